"""`ramplab audit`"""

from pathlib import Path
from typing import Annotated

import typer

from ramplab.cli.output import plain
from ramplab.wording import counted


def register(app: typer.Typer) -> None:
    app.command()(audit)


def audit(result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result's folder.")]) -> None:
    """Check a result's physics, prices and books against its case. Exits 1 on a breach."""
    from ramplab.auditing.api import audit

    breaches = audit(result)
    if breaches.empty:
        print("No breaches in the checks that apply." if breaches.attrs["skipped"] else "No breaches.")
        return
    print(plain(breaches.to_string(index=False, float_format="{:,.4f}".format)))
    print(f"\n{counted(len(breaches), 'breach', 'breaches')}.")
    raise typer.Exit(1)
