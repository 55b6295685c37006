"""Opens a built site as a visitor would: in Chromium, from a loopback server, under a sub-path."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest

SUB_PATH = "/someone/project"
PATIENCE_MS = 180_000
# No other host can be reached. Stopping each request from Python would do that too, but turns off the cache.
_FLAGS = [
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
    "--disable-software-rasterizer",
]


class _Handler(SimpleHTTPRequestHandler):
    def translate_path(self, path):
        return super().translate_path(
            path.removeprefix(SUB_PATH) if path.startswith(SUB_PATH) else "/outside"
        )

    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}/"
        server.shutdown()


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        browser.close()


class Visitor:
    """A tab that notes all that goes wrong in it."""

    def __init__(self, browser, base, width=1280, **options):
        self.base, self.faults = base, []
        self.page = page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on(
            "response",
            lambda reply: reply.status >= 400 and self.faults.append(f"{reply.status} {reply.url}"),
        )
        # The first base stays allowed, since a page may ask for its icon after the tab has moved on.
        page.on(
            "request",
            lambda sent: (
                sent.url.startswith((base, self.base, "data:"))
                or self.faults.append(f"outside request: {sent.url}")
            ),
        )

    def open(self, path):
        self.page.goto(self.base + path)
        if self.page.locator(".rl-chart").count():
            self.page.wait_for_selector("body[data-drawn]")
        return self.page

    def undrawn(self):
        """The titles of the figures that show no mark."""
        return self.page.locator("figure:has(.rl-chart)").evaluate_all("""(all) => all.filter((figure) => {
            const plots = [...figure.querySelectorAll(".rl-plot")];
            return !plots.length || plots.some((plot) => !plot.querySelector(".trace path"));
        }).map((figure) => figure.querySelector("strong").textContent)""")

    def overflow(self):
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")


class _Links(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.links, self.ids = [], set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        self.links += [(tag, found[name]) for name in ("href", "src") if found.get(name)]


def pages_of(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.html"))


def broken_links(folder):
    """Links to a missing file or anchor, or out of the folder, and anything loaded from another host."""
    parsed = {path.resolve(): _Links(path.read_text(encoding="utf-8")) for path in folder.rglob("*.html")}
    broken = []
    for path, page in parsed.items():
        for tag, link in page.links:
            url = urlsplit(link)
            if url.scheme or url.netloc:
                is_sound = tag == "a" or url.scheme == "data"
            else:
                target = (path.parent / unquote(url.path)).resolve() if url.path else path
                target = target / "index.html" if target.is_dir() else target
                is_sound = target.is_file() and target.is_relative_to(folder.resolve())
                is_sound = is_sound and (not url.fragment or unquote(url.fragment) in parsed[target].ids)
            if not is_sound:
                broken.append(f"{path.relative_to(folder.resolve())}: {link}")
    return broken
