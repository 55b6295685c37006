"""The checks, on a user's own case."""

import pytest

import ramplab
from ramplab.authoring.checking import check
from ramplab.authoring.checks import Check
from ramplab.cli import main
from support.fleets import FEATURES, random_case
from support.papers import background, demand

pytestmark = pytest.mark.slow


def flat(demand_mw):
    units = {"unit": ["A", "B"], "price": [20, 60], "max_mw": 100}
    return ramplab.case_from_tables(units=units, demand=demand(demand_mw))


def pricer(price, **members):
    members |= {"__module__": __name__, "name": "own", "price": lambda self, clearing: price(clearing)}
    return type(ramplab.Pricer)("Own", (ramplab.Pricer,), members)


def failed(plugin, case):
    return [failure.check for failure in check(plugin, case=case).failures]


def test_a_fault_that_only_the_users_case_shows():
    plugin = pricer(lambda clearing: float("nan") if clearing.index == 5 else 1.0)

    assert failed(plugin, flat([50] * 5)) == []
    with pytest.raises(AssertionError, match="interval 6: it returned nan"):
        ramplab.check_plugin(plugin, case=flat([50] * 6))


def test_row_order_and_foresight_are_checked_on_it():
    assert failed(pricer(lambda clearing: float(clearing.output_mw[0])), background()) == [Check.ROW_ORDER]
    assert failed(pricer(lambda clearing: clearing.case.demand_mw[-1]), background()) == [Check.NO_FORESIGHT]


def test_a_restated_price_may_use_its_own_period_and_no_later_one():
    def restating(price):
        return pricer(lambda clearing: 1.0, restate_minutes=15, restate=lambda self, period: price(period))

    case = flat([50, 60, 70, 80, 90, 110, 120])

    assert failed(restating(lambda period: period.case.demand_mw[period.indices].mean()), case) == []
    assert failed(restating(lambda period: period.case.demand_mw.mean()), case) == [Check.NO_FORESIGHT]


@pytest.mark.parametrize("without", ["network", "contingencies"])
def test_sound_methods_pass_on_a_case_with_everything(without):
    case = random_case(7, *(each for each in FEATURES if each != without), "regulation ranges")

    for method in ("hoep", "ordc"):
        ramplab.check_plugin(method, case=case)


def test_the_command_takes_a_folder_and_names_a_missing_one(tmp_path, capsys):
    def command(*words):
        with pytest.raises(SystemExit) as stop:
            main(["plugins", "check", *map(str, words)])
        return stop.value.code, "".join(capsys.readouterr())

    code, said = command("1x", "--case", ramplab.write_case(background(), tmp_path / "mine"))
    assert code == 0 and "passed  method 1x, on the case mine" in said
    code, said = command("recorded", "--case", tmp_path / "mine")
    assert code == 1 and "has no schedule called" in said
    code, said = command("1x", "--case", tmp_path / "absent")
    assert code == 2 and "no such folder" in said
