"""A deliberately wrong plugin for each check."""

import itertools

import numpy as np
import pytest

import ramplab
from ramplab import Method, Prices, Use
from ramplab.authoring import checking
from ramplab.authoring.checks import Check
from ramplab.authoring.hard_cases import hard_cases
from ramplab.cli import main

CALLS = itertools.count()


@pytest.fixture
def only(monkeypatch):
    """Keeps to one hard case, which is all that it takes to show a fault."""
    cases = {case.name: case for case in hard_cases()}
    return lambda name: monkeypatch.setattr(checking, "hard_cases", lambda: [cases[name]])


def component(base, **members):
    return type(base)("Wrong", (base,), {"__module__": __name__, "name": "wrong", **members})


def pricer(price, market="myopic", **members):
    cls = component(ramplab.Pricer, price=lambda self, clearing: price(clearing), **members)
    return Method(name="wrong", dispatch=market, pricer=cls)


def settlement(settle):
    cls = component(ramplab.Settlement, settle=lambda self, ledger: settle(ledger))
    return Method(name="wrong", dispatch="myopic", pricer="marginal", settlements=[cls])


def dispatch(clear):
    cls = component(ramplab.Scheduler, clear=lambda self, market: clear(market))
    return Method(name="wrong", dispatch=cls, pricer="marginal")


def metric(measure):
    return component(ramplab.Metric, measure=lambda self, result: measure(result))


def raised_offers(clearing):
    clearing.window.blocks.price[:] += 1


def hidden_shortage(clearing):
    clearing.shortage_mw = 0 * clearing.shortage_mw
    return 1.0


def renamed_cap(clearing):
    object.__setattr__(clearing.case, "price_cap", 1999.0)
    return 1.0


def doubled_price(ledger):
    ledger.price = 2 * ledger.price
    return np.zeros(ledger.price.shape)


def lopsided_buses(clearing):
    prices = clearing.prices(per_bus=True)
    return prices.replace(
        buses=prices.buses and prices.buses._replace(congestion=prices.buses.congestion + 5)
    )


def zeroed(result):
    result.price.values[:] = 0
    return 0.0


def next_demand_mw(case, index):
    return float(case.demand_mw[min(index + 1, case.clock.count - 1)])


RISING, NETWORK = "rising demand", "a congested network"
WRONG = {
    "raises": (pricer(lambda c: 1 // (c.index - 1)), RISING, {Check.RUNS}, "ZeroDivisionError"),
    "no generator running": (
        pricer(lambda c: float(c.last_offer[c.output_mw > 0].max())),
        "a price on a step",
        {Check.RUNS},
        "zero-size array",
    ),
    "assumes one day": (
        settlement(lambda ledger: ledger.price * ledger.case.demand_mw[:, None]),
        "two days of long intervals",
        {Check.RUNS},
        "broadcast",
    ),
    "infinite in a shortage": (
        pricer(lambda c: float(c.next_offer.min())),
        "shortage",
        {Check.VALUES},
        "inf",
    ),
    "credit's shape": (settlement(lambda ledger: ledger.price[:, 0]), RISING, {Check.VALUES}, "shape"),
    "metric's NaN": (metric(lambda result: np.nan), RISING, {Check.VALUES}, "nan"),
    "outside its range": (
        pricer(lambda c: Prices(5.0, 1.0, 2.0)),
        RISING,
        {Check.RANGE},
        "outside its range",
    ),
    "beyond ramp": (dispatch(lambda m: m.clear(ramp_multiplier=12)), RISING, {Check.FEASIBLE}, "can ramp"),
    "beyond capacity": (
        dispatch(lambda m: m.record(np.full(len(m.case.units), 500.0), 1.0)),
        RISING,
        {Check.FEASIBLE},
        "outside its limits",
    ),
    "needlessly short": (
        dispatch(lambda m: m.record(np.zeros(len(m.case.units)), 1.0)),
        "a price on a step",
        {Check.FEASIBLE},
        "short of demand",
    ),
    "no network": (
        dispatch(lambda m: m.record(m.clear().output_mw, 1.0)),
        NETWORK,
        {Check.FEASIBLE},
        "network",
    ),
    "pays another price": (settlement(doubled_price), RISING, {Check.BOOKS, Check.UNTOUCHED}, "ledger.price"),
    "lopsided bus prices": (pricer(lopsided_buses), NETWORK, {Check.BOOKS}, "average zero"),
    "writes to offers": (pricer(raised_offers), RISING, {Check.UNTOUCHED}, "Work on a copy"),
    "changes the clearing": (
        pricer(hidden_shortage),
        "shortage",
        {Check.UNTOUCHED, Check.BOOKS},
        "shortage_mw",
    ),
    "changes the case": (pricer(renamed_cap), RISING, {Check.UNTOUCHED}, "case.price_cap"),
    "changes the cube": (metric(zeroed), "a price on a step", {Check.UNTOUCHED}, "result.price"),
    "state in its module": (pricer(lambda c: next(CALLS) / 100), RISING, {Check.REPEATABLE}, "Run twice"),
    "first unit": (pricer(lambda c: float(c.output_mw[0])), RISING, {Check.ROW_ORDER}, "rows reversed"),
    "first of a tie": (
        settlement(lambda ledger: np.eye(len(ledger.case.units))[ledger.dispatch_mw.argmin(axis=1)]),
        "a price on a step",
        {Check.ROW_ORDER},
        "credit at settlement wrong",
    ),
    "reads later demand": (
        pricer(lambda c: next_demand_mw(c.case, c.index)),
        RISING,
        {Check.NO_FORESIGHT},
        "same forecast",
    ),
    "reads the peak": (
        pricer(lambda c: float(c.case.demand_mw.max())),
        RISING,
        {Check.NO_FORESIGHT},
        "price",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("plugin", "case", "checks", "message"), WRONG.values(), ids=WRONG)
def test_a_wrong_plugin_fails_the_check_for_its_fault(only, plugin, case, checks, message):
    only(case)
    report = checking.check(plugin)

    assert {failure.check for failure in report.failures} == checks
    assert message in str(report) and "The smallest failing case" in str(report)


def test_every_check_has_a_wrong_plugin():
    assert {check for _, _, checks, _ in WRONG.values() for check in checks} == set(Check)


def test_reading_the_forecast_is_not_foresight(only):
    only(RISING)
    ramplab.check_plugin(pricer(lambda clearing: float(clearing.window.demand_mw.max()), market="mio"))


def test_only_the_wrong_one_of_several_is_blamed(only):
    only(RISING)
    sound = Method(name="sound", dispatch="myopic", pricer="marginal")
    report = checking.check([sound, pricer(hidden_shortage, uses=("no-such",))])

    assert {str(verdict.subject): bool(verdict.failures) for verdict in report.verdicts} == {
        "method sound": False,
        "method wrong": True,
    }


def test_a_method_that_runs_on_no_case_fails(only):
    only(RISING)
    with pytest.raises(AssertionError, match=r"could run on no case.*Did you mean 'cmsc'"):
        ramplab.check_plugin(Method(name="typo", pricer="marginal", settlements=[Use("cmcs")]))


@pytest.mark.slow
def test_the_command_shows_and_saves_the_smallest_case_and_exits_1(only, tmp_path, capsys):
    only("reserve")
    (file := tmp_path / "peek.py").write_text(
        "import ramplab\n"
        "class Peek(ramplab.Pricer):\n"
        "    name = 'peek'\n"
        "    def price(self, clearing):\n"
        "        return float(clearing.case.demand_mw[-1])\n"
    )
    with pytest.raises(SystemExit) as stop:
        main(["plugins", "check", str(file), "--out", str(tmp_path / "failing"), "--set", "dispatch=myopic"])

    assert stop.value.code == 1
    assert "FAILED  method peek: no use of later actual demand" in capsys.readouterr().out
    case = ramplab.load_case(tmp_path / "failing" / "method-peek-no-foresight")
    assert (len(case.units), case.clock.count, case.features) == (1, 2, frozenset())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["high-slise"], "Did you mean 'high-slice'"),
        (["gone.py"], "no plugin file"),
        (["1x", "--set", "a=1"], "no option"),
    ],
)
def test_the_command_refuses_what_it_cannot_find(arguments, message, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["plugins", "check", *arguments])

    assert stop.value.code == 2
    assert message in capsys.readouterr().err
