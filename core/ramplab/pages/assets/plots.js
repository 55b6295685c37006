// Draws one view (see kit/chart_data.py) with Plotly.
"use strict";

window.ramplabPlots = (() => {
  const FEW = 48;
  const DAY_MS = 86400000;
  const KNEE = 10; // $/MWh below which the compressed scale is close to linear
  const DASHES = { solid: "solid", dash: "7px,3px", dot: "2px,2px", dashdot: "8px,3px,2px,3px" };

  // Plotly reads tags and entities in any text that it shows.
  const text = (value) => String(value).replace(/[&<>%]/g, (char) => `&#${char.charCodeAt(0)};`);
  const clipped = (value, most) => (value.length > most ? `${value.slice(0, most - 1)}…` : value);
  const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--rl-${name}`).trim();
  const faded = (hex, alpha) => `rgba(${[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16))},${alpha})`;
  const known = (values) => values.filter((value) => value !== null);
  const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

  function number(value, digits) {
    if (value === null) return "–";
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    return Number(value.toFixed(digits + 3)).toLocaleString("en-US", options).replace("-", "−");
  }

  function brief(value, digits, largest) {
    const [size, letter] = largest < 1e9 ? [1e6, "M"] : [1e9, "B"];
    return largest < 1e6 || value === null ? number(value, digits) : number(value / size, 2) + letter;
  }

  const placed = (axis, at) => (axis.type === "date" ? new Date(at).toISOString().slice(0, 19) : at);

  function places(axis, series) {
    if (series.x) return axis.type === "category" ? series.x.map(text) : series.x;
    return series.y.map((_, index) => placed(axis, axis.start + index * axis.step));
  }

  function hover(series, digits) {
    const customdata = series.y.map((value, index) => {
      const [low, high] = series.low ? [series.low[index], series.high[index]] : [null, null];
      const range = low === high ? "" : ` (${number(low, digits)} to ${number(high, digits)})`;
      return `${text(clipped(series.name, 40))}: <b>${number(value, digits)}</b>${range}`;
    });
    return { customdata, hovertemplate: "%{customdata}<extra></extra>" };
  }

  function lines(series, view, { scale, faint, alone }) {
    const ink = colour(faint ? "faint" : series.look.colour);
    const x = places(view.x, series);
    const y = series.y.map(scale);
    const isStep = series.kind === "step";
    const shape = !isStep ? "linear" : view.x.type === "date" ? "hv" : "hvh";
    // A numbered interval is drawn half a step either side of its number.
    const widened = isStep && view.x.type === "interval" && x.length <= FEW;
    const along = widened ? [x[0] - 0.5, ...x, x.at(-1) + 0.5] : x;
    const stretched = (values) => (widened ? [values[0], ...values, values.at(-1)] : values);
    const quiet = { type: "scatter", mode: "lines", x: along, hoverinfo: "skip" };
    const line = { color: ink, width: x.length > FEW ? 1.5 : 2.25, shape, dash: DASHES[faint || alone ? "solid" : series.look.dash] };
    if (faint) return [{ ...quiet, y: stretched(y), line }];

    const marked = series.markers || (isStep && x.length <= (widened ? 16 : FEW));
    const marker = { color: ink, symbol: series.look.symbol, size: 7 };
    const main = { type: "scatter", x, y, line, marker, ...hover(series, view.y.digits) };
    const traces = widened
      ? [{ ...quiet, y: stretched(y), line }, { ...main, mode: "markers", marker: { ...marker, opacity: +marked } }]
      : [{ ...main, mode: marked ? "lines+markers" : "lines" }];
    if (!series.low) return traces;
    // A band of extremes has an outline, so that a spike narrower than a pixel still shows.
    const edge = { ...quiet, line: { width: isStep && view.whole_band && !widened ? 0.75 : 0, color: faded(ink, 0.45), shape } };
    const band = { fill: "tonexty", fillcolor: faded(ink, !alone && !isStep && view.series.length > 3 ? 0.11 : 0.22) };
    return [{ ...edge, y: stretched(series.low.map(scale)) }, { ...edge, ...band, y: stretched(series.high.map(scale)) }, ...traces];
  }

  function area(series, view) {
    const fill = colour(series.look.colour);
    const shared = { x: places(view.x, series), y: series.y, ...hover(series, view.y.digits) };
    if (series.y.length <= FEW) return [{ ...shared, type: "bar", marker: { color: fill } }];
    const stackgroup = least(known(series.y)) < 0 ? "below" : "above";
    return [{ ...shared, type: "scatter", mode: "lines", stackgroup, fillcolor: fill, line: { width: 0, color: fill } }];
  }

  function bar(series, view) {
    const y = series.y.map((_, index) => index);
    const marker = { color: colour(series.look.colour) };
    return [{ type: "bar", orientation: "h", x: series.y, y, marker, ...hover(series, view.x.digits) }];
  }

  function point(series, view) {
    const marker = { color: colour(series.look.colour), symbol: series.look.symbol, size: 12 };
    const where = `${text(view.x.title)}: ${number(series.x[0], view.x.digits)}<br>${text(view.y.title)}: ${number(series.y[0], view.y.digits)}`;
    const hovertemplate = `<b>${text(series.name)}</b><br>${where}<extra></extra>`;
    return [{ type: "scatter", mode: "markers", x: series.x, y: series.y, marker, hovertemplate }];
  }

  function block(series, view, { scale, range, width }) {
    const customdata = series.labels.map(
      (label, at) => `<b>${text(label)}</b><br>${number(series.width[at], 1)} MW at ${number(series.y[at], 2)} $/MWh`,
    );
    // A block offered at nothing still needs some height to be seen.
    const sliver = (range[1] - range[0]) * 0.012;
    const y = series.y.map(scale).map((height) => (Math.abs(height) < sliver ? sliver : height));
    const marker = { color: colour(series.look.colour), line: { color: colour("paper"), width: y.length > 30 ? 0 : 1 } };
    const hovertemplate = "%{customdata}<extra></extra>";
    const pixelsPerMw = (width - 60) / view.series.flatMap((each) => each.width ?? []).reduce((a, b) => a + b);
    const fitting = series.labels.map((label, at) => (series.width[at] * pixelsPerMw > 8 * label.length ? text(label) : ""));
    const named = { text: fitting, textangle: 0, textposition: "outside", constraintext: "none", cliponaxis: false };
    return [{ type: "bar", x: series.x, y, width: series.width, offset: 0, marker, customdata, hovertemplate, ...named }];
  }

  function span(series, view) {
    const base = series.x.map((at) => placed(view.x, at));
    const named = { customdata: series.labels.map(text), hovertemplate: "%{customdata}<extra></extra>" };
    const marker = { color: colour(series.look.colour) };
    return [{ type: "bar", orientation: "h", base, x: series.width, y: series.y, width: 0.75, marker, ...named }];
  }

  // A mean with its interval, in the row of the method that it is for, and a hollow mark for the median day.
  function estimate(series, view) {
    const ink = colour(series.look.colour);
    const place = { type: "scatter", mode: "markers", y: [view.y.categories.indexOf(series.name)] };
    const error_x = { array: [series.high[0] - series.y[0]], color: ink, thickness: 2, width: 0 };
    return [
      { ...place, x: series.x, marker: { color: ink, symbol: "diamond-open", size: 10 }, hoverinfo: "skip" },
      { ...place, x: series.y, error_x, marker: { color: ink, size: 9 }, ...hover(series, view.x.digits) },
    ];
  }

  const TRACES = { step: lines, line: lines, area, bar, estimate, point, block, span, rule: () => [] };

  function rules(shown, scale) {
    return shown.filter((series) => series.kind === "rule").map((series) => {
      const line = { color: colour(series.look.colour), width: 2, dash: DASHES[series.look.dash] };
      return series.x
        ? { type: "line", line, x0: series.x[0], x1: series.x[0], yref: "paper", y0: 0, y1: 1 }
        : { type: "line", line, y0: scale(series.y[0]), y1: scale(series.y[0]), xref: "paper", x0: 0, x1: 1 };
    });
  }

  function padded(low, high, share) {
    const room = (high - low || Math.abs(high) || 1) * share;
    return [low - room, high + room];
  }

  // The range of values that panels share. Stacks are left to Plotly.
  function extent(view, shown, scale) {
    if (shown.some((series) => ["area", "bar"].includes(series.kind))) return undefined;
    const values = known(shown.flatMap((series) => series.y ?? [])).concat(view.y.zero ? [0] : []).map(scale);
    if (!values.length) return undefined;
    const ends = known(shown.flatMap((series) => (series.low ? [...series.low, ...series.high] : []))).map(scale);
    const [low, high] = [least(values), most(values)];
    const reach = view.whole_band ? Infinity : (high - low || Math.abs(high) || 1) * 0.3;
    const bottom = Math.max(Math.min(low, least(ends)), low - reach);
    const top = Math.min(Math.max(high, most(ends)), high + reach);
    const range = padded(bottom, top, { point: 0.15, block: 0.1 }[shown[0].kind] ?? 0.06);
    return view.y.zero && bottom === 0 && top > 0 ? [0, range[1]] : range;
  }

  function compressedTicks(range, scale, height) {
    const tickvals = [];
    const ticktext = [];
    for (const size of [0, 100, 1000, 1e4, 1e5, 20, 50, 200, 500, 2000, 5000, 10]) {
      for (const value of new Set([size, -size])) {
        if (tickvals.some((at) => (Math.abs(at - scale(value)) / (range[1] - range[0])) * height < 26)) continue;
        tickvals.push(scale(value));
        ticktext.push(number(value, 0));
      }
    }
    return { tickvals, ticktext };
  }

  function totals(view, shown) {
    const parts = view.y.categories.map((_, row) => known(shown.map((series) => series.y[row])));
    const sums = parts.map((values) => (values.length ? values.reduce((a, b) => a + b) : null));
    const largest = most(sums.map(Math.abs));
    const place = { xref: "paper", x: 1, xanchor: "left", showarrow: false };
    return sums.map((sum, y) => ({ ...place, y, text: `<b>${brief(sum, view.x.digits, largest)}</b>` }));
  }

  // Puts each point's name in the nearest free place.
  function pointLabels(shown, xRange, yRange, width, height) {
    const spots = shown.filter((series) => series.x[0] !== null && series.y[0] !== null).map((series) => ({
      series,
      left: ((series.x[0] - xRange[0]) / (xRange[1] - xRange[0])) * width,
      top: (1 - (series.y[0] - yRange[0]) / (yRange[1] - yRange[0])) * height,
    }));
    const taken = spots.map(({ left, top }) => [left - 7, top - 7, left + 7, top + 7]);
    const isFree = (box) =>
      box[0] > 0 && box[1] > 0 && box[2] < width && box[3] < height &&
      taken.every((other) => box[2] < other[0] || box[0] > other[2] || box[3] < other[1] || box[1] > other[3]);
    return spots.map(({ series, left, top }) => {
      const name = clipped(series.name, 24);
      const size = name.length * 6.5 + 4;
      const boxAt = ([ax, ay]) => [left + ax - (ax < 0 ? size : 0), top + ay - 7, left + ax + (ax < 0 ? 0 : size), top + ay + 7];
      const rises = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((step) => [-16 * step, 16 * step]);
      const offsets = rises.flatMap((ay) => [1, -1].map((side) => [side * (ay ? 22 : 9), ay]));
      const [ax, ay] = offsets.find((offset) => isFree(boxAt(offset))) ?? offsets[0];
      taken.push(boxAt([ax, ay]));
      const arrow = { ax, ay, arrowhead: 0, arrowwidth: 1, arrowcolor: colour("faint"), standoff: 7 };
      const font = { color: colour("ink") };
      return { ...arrow, font, x: series.x[0], y: series.y[0], text: text(name), xanchor: ax < 0 ? "right" : "left" };
    });
  }

  function axisLayout(axis) {
    const shared = { automargin: true, gridcolor: colour("grid"), zerolinecolor: colour("faint"), linecolor: colour("faint") };
    const numeric = { exponentformat: "B", minexponent: 5, separatethousands: true, hoverformat: ",.6~r" };
    const type = axis.type === "interval" ? "linear" : axis.type;
    return { ...shared, ...(type === "linear" ? numeric : {}), type };
  }

  function layoutOf(view, shown, { width, height, range, scale, compressed }) {
    const kind = view.series[0]?.kind;
    const xaxis = { ...axisLayout(view.x), showgrid: false, showline: true, zeroline: false, ticks: "outside", tickcolor: colour("faint"), tickangle: 0 };
    const yaxis = { ...axisLayout(view.y), range, showline: false, fixedrange: true, ticklabelstandoff: 6 };
    const layout = {
      width, height, xaxis, yaxis,
      margin: { l: 40, r: 14, t: 6, b: 24 },
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      barmode: ["block", "span"].includes(kind) ? "overlay" : "relative",
      bargap: 0.3,
      hovermode: ["point", "block", "span"].includes(kind) ? "closest" : "x unified",
      hoverlabel: { bgcolor: colour("paper"), bordercolor: colour("faint"), font: { color: colour("ink") } },
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      shapes: rules(shown, scale),
    };
    Object.assign(xaxis, { spikecolor: colour("faint"), spikethickness: 1, spikedash: "solid" });
    const count = kind === "span" ? Math.round((view.x.end - view.x.start) / view.x.step) : (view.series[0]?.y?.length ?? 0);
    if (view.x.type === "date") {
      const stop = (dtickrange, value) => ({ dtickrange, value });
      const withinDay = view.x.step * count <= 1.05 * DAY_MS;
      const hours = stop([null, DAY_MS - 1], withinDay ? "%H:%M" : "%H:%M<br>%-d %b");
      xaxis.tickformatstops = [hours, stop([DAY_MS, 27 * DAY_MS], "%-d %b"), stop([27 * DAY_MS, null], "%b<br>%Y")];
      xaxis.hoverformat = view.x.step < DAY_MS ? "%-d %b %Y, %H:%M" : "%-d %b %Y";
      xaxis.nticks = Math.floor(width / 48);
    }
    if (view.x.type === "interval" && count <= FEW) {
      const dtick = Math.ceil((count * 34) / width);
      Object.assign(xaxis, { dtick, tick0: view.x.start, range: [view.x.start - 0.5, view.x.start + count - 0.5] });
    }
    if (view.series.some((series) => series.markers) && count <= 8 && view.x.type === "linear") {
      xaxis.tickvals = view.series[0].x;
    }
    if (kind === "line" && view.x.type === "linear" && !view.series[0].markers) {
      xaxis.range = padded(view.series[0].x[0], view.series[0].x.at(-1), 0.015);
    }
    if (compressed && range) Object.assign(yaxis, compressedTicks(range, scale, height));
    if (view.y.categories) {
      const rows = view.y.categories;
      const ticktext = rows.map((name) => text(clipped(name, width < 500 ? 17 : 32)));
      const tickfont = { color: colour("ink") };
      Object.assign(yaxis, { type: "linear", tickvals: rows.map((_, row) => row), ticktext, tickfont, range: [rows.length - 0.5, -0.5], showgrid: false, zeroline: false });
    }
    if (kind === "span") {
      Object.assign(xaxis, { showgrid: true, range: [view.x.start, view.x.end].map((at) => placed(view.x, at)) });
      if (xaxis.dtick) xaxis.tick0 = Math.ceil(view.x.start);
      yaxis.tickfont.size = 10;
    }
    if (kind === "estimate") {
      Object.assign(xaxis, { showgrid: true, zeroline: true, zerolinecolor: colour("muted"), rangemode: "tozero" });
      layout.hovermode = "y";
    }
    if (kind === "bar") {
      Object.assign(xaxis, { showgrid: true, zeroline: true, fixedrange: true });
      Object.assign(layout, { hovermode: "y unified", annotations: totals(view, shown) });
      layout.margin.r = 8 + 8 * most(layout.annotations.map((label) => label.text.length - "<b></b>".length));
    }
    if (kind === "point" && range) {
      const values = known(shown.map((series) => series.x[0]));
      Object.assign(xaxis, { showgrid: true, range: padded(least(values), most(values), 0.12) });
      layout.annotations = pointLabels(shown, xaxis.range, range, width - 70, height - 32);
    }
    return layout;
  }

  // `shown` is what the legend leaves on. A panel draws `only` some of them, on the scale of them all.
  function draw(element, view, shown, { compressed, only }) {
    const scale = (value) => (compressed && value !== null ? Math.asinh(value / KNEE) : value);
    const width = element.clientWidth || 600;
    const range = extent(view, shown, scale);
    const behind = only && shown.find((series) => series.name === view.behind && !only.includes(series));
    const traces = (only || shown).flatMap((series) =>
      TRACES[series.kind](series, view, { scale, range, width, alone: only?.length === 1 }).map((trace) => ({ ...trace, meta: series.name })),
    );
    if (behind) traces.unshift(...lines(behind, view, { scale, faint: true }));
    const rowHeight = view.series[0]?.kind === "span" && view.y.categories.length > 12 ? 13 : 28;
    const tall = view.y.categories ? 36 + rowHeight * view.y.categories.length : width < 500 ? 270 : 330;
    const layout = layoutOf(view, shown, { width, height: only ? 150 : tall, range, scale, compressed });
    const config = { displayModeBar: false, showTips: false, typesetMath: false, doubleClick: "reset" };
    return Plotly.react(element, traces, layout, config);
  }

  function highlight(element, name) {
    const opacity = element.data.map((trace) => (name === null || trace.meta === name ? 1 : 0.15));
    if (opacity.length) Plotly.restyle(element, { opacity });
  }

  return { draw, highlight };
})();
