"""Adds the generated pages to `mkdocs build` and `mkdocs serve` in a checkout, without writing in `site/`."""

import logging
import os
import shutil
import warnings
from functools import lru_cache
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

from ramplab.cases import bundled
from ramplab.errors import RamplabError
from ramplab.pages.compose.find_results import Runs
from ramplab.pages.mkdocs_build import Sanitiser
from ramplab.pages.render import Project, own_files

_MOST_JOBS = 4
_log = logging.getLogger("mkdocs.plugins.ramplab")
on_page_content = Sanitiser().on_page_content


@lru_cache(maxsize=1)
def _project(build: Path, written: Path, stamps: object) -> Project:
    """Kept between the rebuilds of `mkdocs serve`, until the stamps change."""
    shutil.rmtree(build / "pages", ignore_errors=True)
    runs = Runs(build / "results", jobs=min(os.cpu_count() or 1, _MOST_JOBS), announce=_log.info)
    return Project(build / "pages", runs, written)


def _stamps(written: Path) -> object:
    """What changes when a study is edited, or a page is added or removed."""
    folders = sorted({path.parent for path in bundled.studies().values()})
    edited = [(path, path.stat().st_mtime_ns) for folder in folders for path in sorted(folder.rglob("*"))]
    return (*edited, *own_files(written))


def on_config(config: MkDocsConfig) -> None:
    # `!relative` in mkdocs.yml loses its meaning when that file inherits from another.
    config.mdx_configs["pymdownx.snippets"]["base_path"] = [config.docs_dir]


@event_priority(100)
def on_files(files: Files, config: MkDocsConfig) -> Files:
    build, written = Path(config.config_file_path).parent / "build", Path(config.docs_dir)
    pages = build / "pages"
    try:
        with warnings.catch_warnings(record=True) as caught:
            rendered = _project(build, written, _stamps(written)).render()
    except RamplabError as error:
        raise PluginError(str(error)) from None
    for warning in caught:
        _log.info("%s", warning.message)
    for name in rendered.missing:
        _log.warning("The study %s is not on the site. `make install` installs what it needs.", name)
    config.nav = rendered.menu
    for path in sorted(path for path in pages.rglob("*") if path.is_file()):
        uri = path.relative_to(pages).as_posix()
        if replaced := files.get_file_from_path(uri):
            files.remove(replaced)
        files.append(File(uri, str(pages), config.site_dir, config.use_directory_urls))
    return files
