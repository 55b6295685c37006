from importlib.metadata import version

import pytest

from ramplab.cli import main
from support.startup import heavy_imports


@pytest.mark.parametrize("command", [(), ("compare",), ("site",)], ids=" ".join)
def test_help_imports_no_solver_or_plotting_library(command):
    text, libraries = heavy_imports(*command, "--help")
    assert "Usage" in text
    assert not libraries


def test_a_command_that_solves_is_seen_to_import_a_solver():
    _, libraries = heavy_imports("compare", "background-rising", "--methods", "ny-lbmp")
    assert "highspy" in libraries


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ramplab {version('ramplab')}\n"
