"""The manual's page on explanations, run as it is written."""

import re
import shlex
from pathlib import Path

import pytest

import ramplab
from ramplab.cli import main

PAGE = (Path(__file__).parents[3] / "site" / "manual" / "explain.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "110")


def test_the_commands_print_what_the_page_shows(capsys):
    for line in blocks("sh")[0].splitlines():
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line)[1:])
        assert stopped.value.code == 0
        printed = capsys.readouterr().out
    assert printed == blocks("text")[0]


def test_a_pricers_own_account_builds_on_the_marginal_one():
    class Markup(ramplab.Pricer):
        """The marginal price and a fee."""

        name = "markup"

        def price(self, clearing):
            return clearing.prices().price + 7

        def explain(self, inquiry):
            return inquiry.marginal().plus("The fee", 7).saying("A fee is added to the marginal price.")

    method = ramplab.Method(name="with-fee", pricer=Markup)
    ramplab.compare("background-rising", [method], out="fee")
    (told,) = ramplab.explain("fee", 1, plugins=[method])
    assert list(told.parts) == [("Interval 1: A runs 1 MW more at $20", 20), ("The fee", 7)]
