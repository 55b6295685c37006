"""`ramplab explain`, its errors, plugins' accounts, and replays deep in a result."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.cli import main
from ramplab.explaining import replay
from support import papers

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

PLUGIN = '''
from pathlib import Path

from ramplab import Method, Pricer, hookimpl

Path(__file__).with_suffix(".ran").touch()


class Markup(Pricer):
    """The marginal price and a fee."""

    name = "markup"

    def price(self, clearing):
        return clearing.prices().price + 7

    def explain(self, inquiry):
        return inquiry.marginal().plus("The fee", 7).saying("A fee is added.")


@hookimpl
def ramplab_pricers():
    return [Markup]


@hookimpl
def ramplab_methods():
    return [Method(name="with-fee", pricer="markup")]
'''


class Smoothed(ramplab.Pricer):
    """Remembers every earlier price, less and less."""

    name = "smoothed"
    weight: float = 0.5
    _last: float | None = None

    def price(self, clearing):
        now = clearing.prices().price
        self._last = now if self._last is None else self.weight * self._last + (1 - self.weight) * now
        return self._last


def run(capsys, *words):
    with pytest.raises(SystemExit) as stopped:
        main(["explain", *map(str, words)])
    said = capsys.readouterr()
    return stopped.value.code, said.out, said.err


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    sweep = {"mio.horizon": [1, 3], "scale.demand": [1.0, 0.9]}
    out = tmp_path_factory.mktemp("swept")
    ramplab.compare(
        "background-rising", ["12x", "rcsc", "modified-mio"], sweep=sweep, out=out, progress=False
    )
    return out


def waves(count, **settings):
    units = {"Slow": (20, 0, 200, 0.02, 100), "Fast": (90, 0, 200, None, 0)}
    return papers.case(units, 100 + 30 * np.sin(np.arange(count) / 2), interval_minutes=240, **settings)


def test_the_command_prints_each_method_once(swept, capsys):
    status, out, _ = run(capsys, swept, "--interval", 3, "--scenario", "scale.demand=1,mio.horizon=3")
    assert status == 0
    assert "Scenario: mio.horizon=3, scale.demand=1.0" in out
    assert "modified-mio: $95/MWh" in out
    assert "25.00  Interval 2: B at $45 displaces 1 MW of A at $20" in out
    assert "rcsc: $60/MWh, for the same reasons as 12x." in out


def test_a_scaled_scenario_is_solved_on_its_own_case(swept):
    (told,) = ramplab.explain(swept, 3, "12x", scenario=1)
    assert (told.price, told.demand_mw, told.agrees) == (45, pytest.approx(171), True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--interval", 0], "intervals 1 to 3"),
        (["--interval", 4], "intervals 1 to 3"),
        (["--interval", 1, "--method", "12X"], "Did you mean '12x'?"),
        (["--interval", 1, "--scenario", "mio.horizon=3"], "2 scenarios match"),
        (["--interval", 1, "--scenario", "mio.horizon=4"], "No scenario matches"),
        (["--interval", 1, "--plugin", "absent.py"], "absent.py"),
    ],
)
def test_bad_input_exits_2(swept, capsys, words, message):
    status, out, err = run(capsys, swept, *words)
    assert (status, out) == (2, "")
    assert message in err


def test_a_cube_in_memory_is_refused_with_the_remedy(swept):
    with pytest.raises(ramplab.InputError, match="out="):
        ramplab.explain(ramplab.open_result(swept), 1)


def test_names_cannot_drive_the_terminal(tmp_path, capsys):
    case = papers.case({"A\u202eB": (20, 0, 100, None, 0)}, [50])
    ramplab.compare(case, ["1x"], out=tmp_path, progress=False)
    assert "A\\u202eB is marginal" in run(capsys, tmp_path, "--interval", 1)[1]


def test_a_plugin_file_runs_only_when_it_is_asked_for(tmp_path, capsys):
    out, file = tmp_path / "result", tmp_path / "fee.py"
    file.write_text(PLUGIN)
    ramplab.compare("background-rising", ["12x", "with-fee"], plugins=[file], out=out, progress=False)
    (out / "fee.py").write_text(PLUGIN)
    file.with_suffix(".ran").unlink()

    status, _, err = run(capsys, out, "--interval", 1)
    assert status == 2
    assert "--plugin" in err
    assert run(capsys, out, "--interval", 1, "--method", "12x")[0] == 0
    assert not list(tmp_path.rglob("*.ran"))

    status, said, _ = run(capsys, out, "--interval", 1, "--plugin", file)
    assert status == 0
    assert "with-fee: $27/MWh" in said
    assert "7.00  The fee" in said


def test_a_pricer_without_an_account_gets_the_general_one(tmp_path):
    ramplab.compare("background-rising", [Smoothed], out=tmp_path, progress=False)
    (told,) = ramplab.explain(
        tmp_path, 3, plugins=[Smoothed, ramplab.Method(name="smoothed", pricer="smoothed")]
    )
    assert [part.price for part in told.parts] == [60, -20]
    assert "$20 below that marginal price" in " ".join(told.lines)


@pytest.mark.parametrize(
    ("account", "message"),
    [
        (lambda inquiry: inquiry.marginal().plus("Extra", 1), "add up to 21, not to 20"),
        (lambda inquiry: "Because.", "Return None, or an Explanation"),
        (lambda inquiry: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_account_is_blamed_on_its_pricer(tmp_path, account, message):
    class Wrong(ramplab.Pricer):
        name = "wrong"

        def price(self, clearing):
            return clearing.prices()

        def explain(self, inquiry):
            return account(inquiry)

    method = ramplab.Method(name="wrongly-told", pricer=Wrong)
    ramplab.compare("background-rising", [method], out=tmp_path, progress=False)
    with pytest.raises(ramplab.PluginError, match="'wrong' failed in interval 1") as raised:
        ramplab.explain(tmp_path, 1, plugins=[method])
    assert message in str(raised.value)


def test_an_edited_case_is_not_passed_off_as_the_result(tmp_path):
    ramplab.compare("background-rising", ["12x"], out=tmp_path, progress=False)
    assert ramplab.explain(tmp_path, 3)[0].agrees
    for path in (tmp_path / "case").glob("*.csv"):
        if "price" in (table := pd.read_csv(path)):
            table.assign(price=table["price"].replace(60, 61)).to_csv(path, index=False)
    with pytest.raises(ramplab.InputError, match="has changed since this result was solved"):
        ramplab.explain(tmp_path, 3)


def test_a_pricer_that_has_changed_is_not_passed_off_as_the_result(tmp_path, monkeypatch):
    ramplab.compare("background-rising", ["12x"], out=tmp_path, progress=False)
    monkeypatch.setattr("ramplab_plugins.pricers.marginal.Marginal.price", lambda self, clearing: 61.0)
    (told,) = ramplab.explain(tmp_path, 3)
    assert not told.agrees
    assert told.lines[0].startswith("The result's price is $60, but solving again gives $61")


def test_late_intervals_are_replayed_across_midnight_from_a_short_way_back(tmp_path, monkeypatch):
    methods = ["1x", "modified-mio", "price-preserving"]
    ramplab.compare(waves(120), methods, {"mio.horizon": 3}, out=tmp_path, progress=False)
    cleared, advance = [], replay.Replayer.advance
    monkeypatch.setattr(
        replay.Replayer,
        "advance",
        lambda self, span, *rest: cleared.extend(span) or advance(self, span, *rest),
    )
    for interval in (103, 104, 120):
        assert all(told.agrees for told in ramplab.explain(tmp_path, interval))
    assert min(index for index in cleared if index) > 70


def test_a_long_memory_is_replayed_further_and_one_too_long_is_reported(tmp_path):
    methods = [
        ramplab.Method(name="fading", pricer=Smoothed(weight=0.4)),
        ramplab.Method(name="lasting", pricer=Smoothed(weight=0.99)),
    ]
    ramplab.compare(waves(90), methods, {"mio.horizon": 2}, out=tmp_path, progress=False)
    assert [told.agrees for told in ramplab.explain(tmp_path, 30, plugins=methods)] == [True, True]
    assert [told.agrees for told in ramplab.explain(tmp_path, 90, plugins=methods)] == [True, False]


def test_a_pricer_that_needs_every_earlier_interval_is_replayed_from_the_start(tmp_path):
    class Lagged(ramplab.Pricer):
        name = "lagged"
        _seen: list[float] = []

        def price(self, clearing):
            self._seen.append(clearing.prices().price)
            return self._seen[max(clearing.index - 1, 0)]

    method = ramplab.Method(name="a-step-late", pricer=Lagged)
    ramplab.compare(waves(20), [method], {"mio.horizon": 2}, out=tmp_path, progress=False)
    assert ramplab.explain(tmp_path, 20, plugins=[method])[0].agrees


def test_a_scheduler_that_plans_by_the_day_is_replayed_from_its_start(tmp_path):
    variants = {"ahead": {"like": "1x", "market": "day-ahead"}}
    ramplab.compare(waves(18), ["ahead"], variants=variants, out=tmp_path, progress=False)
    assert all(ramplab.explain(tmp_path, interval)[0].agrees for interval in (16, 9, 13))


def test_a_plugin_may_import_its_neighbour_while_it_is_explained(tmp_path):
    (tmp_path / "explained_helper.py").write_text("ADDER = 7.0\n")
    (rule := tmp_path / "rule.py").write_text(
        "import ramplab\n"
        "class Rule(ramplab.Pricer):\n"
        "    name = 'rule'\n"
        "    def price(self, clearing):\n"
        "        import explained_helper\n"
        "        return clearing.prices().price + explained_helper.ADDER\n"
        "METHOD = ramplab.Method(name='rule', pricer='rule')\n"
        "@ramplab.hookimpl\n"
        "def ramplab_pricers(): return [Rule]\n"
        "@ramplab.hookimpl\n"
        "def ramplab_methods(): return [METHOD]\n"
    )
    cube = ramplab.compare("background-rising", ["rule"], plugins=[rule], out=tmp_path / "result")
    (told,) = ramplab.explain(tmp_path / "result", 1, plugins=[rule])
    assert told.agrees and told.price == cube.price[0, 0, 0] and told.parts[-1].price == 7
