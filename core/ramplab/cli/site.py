"""`ramplab site`."""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ramplab.cli.output import plain
from ramplab.errors import RamplabError
from ramplab.paths import user_path

_LOOPBACK = "127.0.0.1"


def site(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY | RESULT]...",
            help="Study files, bundled studies or result folders. With none: ramplab's own site.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the site goes. Other files there are kept.")
    ] = Path("public"),
    title: Annotated[str, typer.Option(help="The site's title. By default, a lone study's.")] = "",
    results: Annotated[
        Path, typer.Option(metavar="DIR", help="Where studies are solved, and kept for the next build.")
    ] = Path("build/results"),
    plugin: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.py", help="A plugin file that a result was made with. It runs with your rights."
        ),
    ] = None,
    jobs: Annotated[
        int, typer.Option(min=1, metavar="N", help="Solve large studies on this many local workers.")
    ] = 1,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files of your own that are in the site's way.")
    ] = False,
    serve: Annotated[bool, typer.Option("--serve", help="Then serve the site on this computer.")] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port for --serve; 0 picks a free one.")
    ] = 8000,
) -> None:
    """Publish studies as a static website."""
    from ramplab.pages.compose.find_results import Runs
    from ramplab.pages.mkdocs_build import build_site

    out, plugins = user_path(out), [user_path(each) for each in plugin or []]
    runs = Runs(user_path(results), plugins, jobs, lambda said: print(plain(said), file=sys.stderr))
    build_site([str(user_path(each)) for each in sources or []], out, runs, title, force=force)
    print(plain(f"The site is in {out}. Open {out / 'index.html'}."), flush=True)
    if serve:
        _serve(out, port)


def _serve(folder: Path, port: int) -> None:
    from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

    try:
        server = ThreadingHTTPServer((_LOOPBACK, port), partial(SimpleHTTPRequestHandler, directory=folder))
    except OSError as error:
        raise RamplabError(
            f"Port {port} cannot be used ({error.strerror}). Choose another with --port."
        ) from None
    print(
        f"Serving it at http://{_LOOPBACK}:{server.server_port}/. Press Ctrl+C to stop.",
        file=sys.stderr,
        flush=True,
    )
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()


def register(app: typer.Typer) -> None:
    app.command()(site)
