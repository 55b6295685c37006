// Gives each figure its controls and legend, and switches a page's scenario.
"use strict";

(() => {
  const HOUR_MS = 3600000;
  const { charts } = document.currentScript.dataset;
  const states = new Map(); // by block, so that a reader's choices outlast a change of scenario
  let scenario = Object.keys(window.ramplabScenarios)[0];
  const opening = window.ramplabScenarios[scenario];

  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  function swatch({ colour, dash }, kind) {
    const shape = ["area", "bar", "block", "span"].includes(kind) ? "fill" : dash;
    const element = make("span", { className: `rl-swatch rl-${shape}` });
    element.style.color = `var(--rl-${colour})`;
    return element;
  }

  function button(pressed, onclick, ...content) {
    const element = make("button", { type: "button", onclick }, ...content);
    element.setAttribute("aria-pressed", pressed);
    return element;
  }

  function toggle(labels, chosen, choose) {
    const buttons = labels.map((label, at) => button(at === chosen, () => choose(at), label));
    return make("div", { className: "rl-toggle", role: "group" }, ...buttons);
  }

  function picker({ views, picker: name }, chosen, choose) {
    const labels = views.map((view) => view.label);
    if (views[0].look) {
      const chips = views.map((view, at) => button(at === chosen, () => choose(at), swatch(view.look), view.label));
      return make("div", { className: "rl-chips", role: "group" }, ...chips);
    }
    if (labels.length <= 3 && labels.join("").length < 44) return toggle(labels, chosen, choose);
    const options = labels.map((label, at) => make("option", { selected: at === chosen }, label));
    return make("label", {}, name, make("select", { onchange: (event) => choose(event.target.selectedIndex) }, ...options));
  }

  function legend(view, state, isShown, redraw, plots) {
    const entries = [...new Map(view.series.map((series) => [series.name, series])).values()];
    const light = (name) => plots.forEach((plot) => plot.data && ramplabPlots.highlight(plot, name));
    const buttons = entries.map((series) => {
      const { name, look, kind } = series;
      const flip = () => redraw(state.picked.set(name, !isShown(series)));
      const element = button(isShown(series), flip, swatch(look, kind), name);
      element.title = "Show or hide";
      element.onpointerenter = (event) => event.pointerType === "mouse" && isShown(series) && light(name);
      element.onpointerleave = () => light(null);
      return element;
    });
    return make("div", { className: "rl-legend" }, ...buttons);
  }

  function drawFigure(block) {
    const id = block.dataset.block;
    const { figure } = window.ramplabScenarios[scenario][id] ?? opening[id];
    const holder = block.querySelector(".rl-chart");
    if (!figure || !holder) return Promise.resolve();
    if (!states.has(id)) states.set(id, { view: 0, picked: new Map() });
    const state = states.get(id);
    const chosen = Math.min(state.view, figure.views.length - 1);
    const view = figure.views[chosen];
    const panels = "panels" in view && (state.panels ?? view.panels);
    const compressed = "spiky" in view.y && (state.compressed ?? view.y.spiky);
    const isShown = (series) => state.picked.get(series.name) ?? (panels || !series.muted);
    const shown = view.series.filter(isShown);
    const panelOf = (series) => series.panel ?? series.name;
    const groups = [...new Set(shown.map(panelOf))].map((key) => shown.filter((series) => panelOf(series) === key));

    const focusable = () => [...holder.querySelectorAll("button, select")];
    const focused = focusable().indexOf(document.activeElement);
    const redraw = () => drawFigure(block);
    const set = (key, as) => (at) => redraw((state[key] = as(at)));
    const controls = make("div", { className: "rl-controls" });
    if (figure.views.length > 1) controls.append(picker(figure, chosen, set("view", Number)));
    if ("panels" in view) controls.append(toggle(["Together", "Side by side"], +panels, set("panels", Boolean)));
    if ("spiky" in view.y) controls.append(toggle(["Linear", "Compress spikes"], +compressed, set("compressed", Boolean)));
    const unzoom = make("button", { type: "button", className: "rl-unzoom", hidden: true, onclick: redraw }, "Zoom out");

    const plots = (panels ? groups : [view]).map(() => make("div", { className: "rl-plot" }));
    const named = (series) => make("span", {}, swatch(series.look), series.name);
    const panel = (group, at) => make("div", {}, make("div", { className: "rl-panel-title" }, ...group.map(named)), plots[at]);
    const isLong = groups.length < 3 || (view.x.step >= HOUR_MS && view.series[0].y.length > 100);
    const body = panels ? make("div", { className: `rl-panels${isLong ? " rl-long" : ""}` }, ...groups.map(panel)) : plots[0];
    const axisTitle = make("div", { className: "rl-axis-title" }, view.y.title + (compressed ? ", compressed scale" : ""), unzoom);
    const selfLabelled = view.series[0]?.kind === "point" || (view.y.categories && view.series.every((series) => series.look.colour.startsWith("method")));

    holder.style.minHeight = `${holder.offsetHeight}px`;
    holder.querySelectorAll(".js-plotly-plot").forEach(Plotly.purge);
    holder.replaceChildren(controls, selfLabelled ? "" : legend(view, state, isShown, redraw, plots), axisTitle, body, make("div", { className: "rl-axis-foot" }, view.x.title));
    block.querySelectorAll(".rl-notes").forEach((notes, at) => (notes.hidden = at !== chosen));
    focusable()[focused]?.focus({ preventScroll: true });
    const drawn = plots.map((plot, at) => ramplabPlots.draw(plot, view, shown, { compressed, only: panels && groups[at] }));
    plots.forEach((plot) => plot.on("plotly_relayout", () => (unzoom.hidden = false)));
    holder.style.minHeight = "";
    return Promise.all(drawn).then(() => holder.classList.add("rl-drawn"));
  }

  const blocks = () => [...document.querySelectorAll("[data-block]")];

  // One figure at a time, so that the page scrolls meanwhile. A later call takes over from an earlier one.
  let turn = 0;
  async function drawAll() {
    const mine = ++turn;
    delete document.body.dataset.drawn;
    for (const block of blocks()) {
      if (mine !== turn) return;
      await drawFigure(block);
      await new Promise((next) => setTimeout(next));
    }
    if (mine === turn) document.body.dataset.drawn = scenario;
  }

  // A script, since a page opened from a folder may not fetch.
  function load(key) {
    return new Promise((onload, onerror) => {
      if (key in window.ramplabScenarios) onload();
      else document.head.append(make("script", { src: charts.replace(/charts\.js$/, `scenario-${key}.js`), onload, onerror }));
    });
  }

  // The scenario follows the reader among a study's pages, unless the browser forbids storage.
  function remembered(key) {
    const study = `ramplab ${new URL(".", location.href).pathname}`;
    try {
      return key ? sessionStorage.setItem(study, key) : sessionStorage.getItem(study);
    } catch {
      return null;
    }
  }

  function resume(form) {
    const selects = [...form.querySelectorAll("select")];
    const places = remembered()?.split("-") ?? [];
    if (places.length !== selects.length || selects.some((select, at) => !select.options[places[at]])) return false;
    selects.forEach((select, at) => (select.value = places[at]));
    return places.join("-") !== scenario;
  }

  async function switchScenario(form) {
    const chosen = () => [...form.querySelectorAll("select")].map((select) => select.value).join("-");
    const key = chosen();
    const status = form.querySelector("[role=status]");
    try {
      await load(key);
    } catch {
      status.textContent = "That scenario could not be loaded. The page still shows the last one.";
      return;
    }
    if (key !== chosen()) return;
    status.textContent = "";
    scenario = key;
    remembered(key);
    for (const block of blocks()) {
      const replacement = window.ramplabScenarios[key][block.dataset.block];
      if (!replacement?.html) continue;
      block.querySelectorAll(".js-plotly-plot").forEach(Plotly.purge);
      block.innerHTML = replacement.html;
    }
    drawAll();
  }

  const form = document.querySelector(".rl-scenario");
  form?.addEventListener("change", () => switchScenario(form));

  const article = document.querySelector("article");
  const appearance = () => `${article.clientWidth} ${document.body.dataset.mdColorScheme}`;
  let drawnFor = appearance();
  const redrawIfChanged = () => drawnFor !== (drawnFor = appearance()) && drawAll();
  new ResizeObserver(redrawIfChanged).observe(article);
  new MutationObserver(redrawIfChanged).observe(document.body, { attributeFilter: ["data-md-color-scheme"] });
  matchMedia("print").addEventListener("change", () => blocks().forEach(drawFigure));
  if (form && resume(form)) switchScenario(form).then(() => form.querySelector("[role=status]").textContent && drawAll());
  else drawAll();
})();
