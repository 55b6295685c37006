"""Turns rendered pages into a website, with MkDocs."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import StringIO
from pathlib import Path
from typing import Any

import yaml
from mkdocs.commands.build import build
from mkdocs.config.base import LegacyConfig, load_config
from mkdocs.exceptions import MkDocsException
from mkdocs.plugins import BasePlugin
from mkdocs.structure.pages import Page

from ramplab.errors import InputError, RamplabError
from ramplab.pages.compose.find_results import Runs
from ramplab.pages.kit.escaping import escape
from ramplab.pages.kit.markup import as_text
from ramplab.pages.kit.sanitise import clean
from ramplab.pages.publish import check_folder, publish
from ramplab.pages.render import Project, render_studies, written_pages
from ramplab.problems import warn

THEME = Path(__file__).parent / "theme"


def build_site(given: Sequence[str], out: Path, runs: Runs, title: str = "", *, force: bool = False) -> None:
    """Build a site of some studies and results into `out`; with none, ramplab's own."""
    check_folder(out, force=force)
    with tempfile.TemporaryDirectory(prefix="ramplab-") as scratch:
        pages, built = Path(scratch, "pages"), Path(scratch, "built")
        config = yaml.safe_load((THEME / "base.yml").read_text(encoding="utf-8"))
        if given:
            rendered = render_studies(pages, given, runs, title)
            config["plugins"] = []
            # A study's prose may not include the files of the computer that builds it.
            del config["markdown_extensions"]["pymdownx.snippets"]
        else:
            rendered = Project(pages, runs, written_pages()).render(title)
            config["markdown_extensions"]["pymdownx.snippets"]["base_path"] = [str(written_pages())]
        config["theme"]["custom_dir"] = str(THEME)
        config |= {"site_name": str(escape(rendered.title)), "nav": rendered.menu}
        config |= {"docs_dir": str(pages), "site_dir": str(built)}
        with _reported():
            loaded = load_config(StringIO(), config_file_path=str(Path(scratch, "mkdocs.yml")), **config)
            loaded.plugins["ramplab"] = Sanitiser()
            build(loaded)
        publish(built, out, force=force)


class Sanitiser(BasePlugin[LegacyConfig]):  # type: ignore[no-untyped-call]
    """Cleans what Markdown made of each page. Only ramplab's own manual is spared."""

    def on_page_content(self, html: str, /, *, page: Page, **_: Any) -> str:
        if page.file.src_uri.startswith("manual/"):
            return html
        headings = list(page.toc)
        for heading in headings:
            heading.title = str(escape(as_text(heading.title)))
            headings += heading.children
        return clean(html)


class _Warner(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def _reported() -> Iterator[None]:
    """MkDocs's complaints, such as a broken link in the prose, as ramplab's own."""
    logger, handler = logging.getLogger("mkdocs"), _Warner(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    except MkDocsException as error:
        raise RamplabError(f"The site could not be built: {error.message}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"A page's Markdown cannot be read ({error}). Check its links and lists.") from None
    finally:
        logger.removeHandler(handler)
