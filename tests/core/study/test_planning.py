from collections import UserList
from typing import Any

import numpy as np
import pytest

import ramplab
from ramplab.problems import Problems
from ramplab.results.variables import recorded
from ramplab.running.replan import replan
from ramplab.study.check import prepare
from ramplab.study.options import parse_settings
from ramplab.study.study_file import parse_study
from support.running import rising

SEVEN = ["12x", "1x", "mio-incremental", "modified-mio", "high-slice", "ny-lbmp", "rcsc"]


def planned(case=None, plugins=(), **table):
    problems = Problems()
    return prepare(parse_study(table, None, problems), case or rising(), plugins, problems).plan


def schedulers(plan, method=0):
    chosen = plan.scenarios[0].methods[method]
    return plan.schedules[chosen.market].spec.scheduler, plan.schedules[chosen.dispatch].spec.scheduler


def test_the_seven_default_methods_share_three_schedules():
    plan = planned()
    assert [method.name for method in plan.scenarios[0].methods] == SEVEN
    assert len(plan.schedules) == 3


def test_scenarios_share_what_their_options_do_not_touch():
    assert len(planned(sweep={"cmsc.clawback": [True, False]}).schedules) == 3
    assert len(planned(sweep={"mio.horizon": [2, 3, 4]}).schedules) == 2 + 3
    unused_seed = {"forecast.error": [0.0, 0.01], "forecast.seed": [1, 2, 3]}
    assert len(planned(methods=["ny-lbmp"], sweep=unused_seed).schedules) == 1 + 3


def test_a_shared_schedule_is_cleared_once():
    cleared = []

    class Counting(ramplab.Pricer):
        name = "counting"

        def price(self, clearing):
            cleared.append(clearing.index)
            return 1.0

    methods = [ramplab.Method(name=name, pricer="counting", settlements=["cmsc"]) for name in "ab"]
    ramplab.compare(rising(), methods, plugins=[Counting], sweep={"cmsc.clawback": [True, False]})
    assert cleared == [0, 1, 2]


def test_later_sources_override_earlier_ones(tmp_path):
    ramplab.write_case(rising(options={"mio.horizon": 2}), tmp_path / "case")
    study = tmp_path / "study.toml"

    def horizon(text, **options):
        study.write_text(f'case = "case"\nmethods = ["v"]\n{text}')
        cube = ramplab.run(study, **options)
        return recorded(cube, "methods")["v"]["dispatch"]["options"]["horizon"]

    variant = '[variants.v]\nlike = "1x"\n'
    assert horizon(variant) == 2
    assert horizon(f"[options]\nmio.horizon = 3\n{variant}") == 3
    assert horizon(f"[options]\nmio.horizon = 3\n{variant}", options={"mio.horizon": 4}) == 4
    assert horizon(f'[sweep]\n"mio.horizon" = [6, 7]\n{variant}', options={"mio.horizon": 4}) == 4
    assert horizon(f"{variant}options = {{ mio.horizon = 5 }}", options={"mio.horizon": 4}) == 5


def test_a_method_keeps_what_it_fixes_and_the_user_is_told():
    with pytest.warns(ramplab.RamplabWarning, match="myopic.ramp_multiplier changes nothing"):
        cube = ramplab.compare(rising(), ["12x"], {"myopic.ramp_multiplier": 1})
    assert cube.price.values.ravel().tolist() == [45, 45, 60]


def test_a_variant_of_a_fixed_option_leaves_the_dispatch_alone():
    variants = {"six": {"like": "12x", "options": {"myopic.ramp_multiplier": 6, "myopic.minimum": "enforce"}}}
    market, dispatch = schedulers(planned(methods=["six"], variants=variants, options={"dispatch": "myopic"}))
    assert (market.ramp_multiplier, dispatch.ramp_multiplier) == (6, 1)
    assert market.minimum == dispatch.minimum == "enforce"


def test_a_variant_can_be_built_from_parts_or_from_another():
    variants = {
        "own": {"market": {"name": "myopic", "ramp_multiplier": 3}, "pricer": "marginal"},
        "next": {"like": "own", "settlements": ["cmsc"], "options": {"myopic": {"ramp_multiplier": 12}}},
        "real": {"like": "12x", "market": "dispatch"},
    }
    cube = ramplab.compare(rising(), list(variants), variants=variants)
    assert cube.price.values[0].tolist() == [[45, 60, 60], [45, 45, 60], [20, 20, 60]]
    assert (cube.credit_total.sum("interval").values[0, :, 0] * 12).tolist() == pytest.approx([0, 1500, 0])


def test_a_settlement_reads_the_price_of_a_variant():
    (field,) = [
        name
        for name, value in planned(methods=["rcsc"]).scenarios[0].methods[0].settlements[1]
        if value == "1x"
    ]
    cube = ramplab.compare(rising(), ["rcsc"], {f"rcsc.{field}": "same"}, variants={"same": {"like": "12x"}})
    assert not cube.credit.sel(settlement="rcsc").any()
    with pytest.raises(ramplab.InputError, match=r"'rcsc' reads a price.*Did you mean 'same'"):
        ramplab.compare(rising(), ["rcsc"], {f"rcsc.{field}": "sane"}, variants={"same": {"like": "12x"}})


def test_a_sweep_is_every_combination_and_each_equals_its_own_run():
    sweep = {"scale.demand": np.array([1.0, 0.9]), "at_step": ["last-mw", "next-mw"]}
    cube = ramplab.compare(rising(), ["1x", "ny-lbmp"], sweep=sweep)
    assert cube["scale.demand"].values.tolist() == [1, 1, 0.9, 0.9]
    assert cube.scenario.values[1] == "scale.demand=1.0, at_step=next-mw"
    alone = ramplab.compare(rising([139.5, 153, 171]), ["1x", "ny-lbmp"], {"at_step": "next-mw"})
    for name in alone:
        np.testing.assert_allclose(cube[name][3], alone[name][0], atol=1e-9)
    assert cube.price[:2, 0].values.tolist() == [[20, 60, 200], [45, 60, 500]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"options": {"network.losses": True}}, "network.losses changes nothing: the case has no network"),
        ({"sweep": {"make-whole.period": ["hour", "day"]}, "methods": ["1x"]}, "make-whole.period changes"),
        ({"variants": {"v": {"like": "1x", "options": {"make-whole.period": "day"}}}}, "variant 'v' changes"),
    ],
)
def test_an_option_that_nothing_reads_is_reported(table, message):
    with pytest.warns(ramplab.RamplabWarning, match=message):
        planned(**table)


def test_a_component_may_refuse_the_case_before_anything_is_solved():
    class Fussy(ramplab.Pricer):
        name = "fussy"

        def check(self, case):
            raise ramplab.InputError("It wants a longer case.")

        def price(self, clearing):
            raise AssertionError

    class NoLoads(Fussy):
        name = "no-loads"
        unsupported = ("loads",)

    units = {"unit": ["G", "L"], "kind": ["generator", "load"], "price": [10, 90], "max_mw": [300, 10]}
    with pytest.raises(ramplab.InputError) as raised:
        ramplab.compare(rising(units=units), [Fussy, NoLoads])
    fussy, no_loads = raised.value.problems
    assert "'fussy'" in fussy and "longer case" in fussy
    assert "'no-loads' cannot handle a case with loads" in no_loads


def test_components_go_straight_into_a_method():
    class Flat(ramplab.Pricer):
        name = "flat"
        level: float = 30

        def price(self, clearing):
            return self.level

    dear = ramplab.Method(name="dear", pricer=Flat(level=70), settlements=["make-whole"])
    cube = ramplab.compare(rising(), [Flat, dear], {"flat.level": 40})
    assert cube.price.values[0].tolist() == [[40] * 3, [70] * 3]
    assert ramplab.compare(rising(), plugins=Flat).methodology.values.tolist() == [*SEVEN, "flat"]


def test_components_that_differ_deep_inside_an_option_are_not_shared():
    class Table(UserList):
        def __repr__(self):
            return "Table(...)"

    class Lookup(ramplab.Pricer):
        name = "lookup"
        table: Any = None

        def price(self, clearing):
            return self.table[0]

    tables = [Table([level]) for level in (10, 20)]
    methods = [ramplab.Method(name=f"m{at}", pricer=Lookup(table=each)) for at, each in enumerate(tables)]
    assert ramplab.compare(rising(), methods).price.values[0, :, 0].tolist() == [10, 20]


def test_settings_are_read_as_typed():
    typed = ["a=3", "b=false", "c=1x", "d=[5, 10]", "e=5,10", "f = next-mw", 'g="7"', "h=a=b"]
    assert list(parse_settings(typed).values()) == [3, False, "1x", [5, 10], [5, 10], "next-mw", "7", "a=b"]
    with pytest.raises(ramplab.InputError, match="KEY=VALUE"):
        parse_settings(["mio.horizon"])


def test_a_result_can_be_planned_again_without_running_its_plugins(tmp_path):
    plugin = tmp_path / "rule.py"
    plugin.write_text(
        "import ramplab\nclass Rule(ramplab.Pricer):\n    name = 'rule'\n    level: float = 1\n"
        "    def price(self, clearing):\n        return self.level\n"
    )
    variants = {"six": {"like": "1x", "settlements": [], "options": {"myopic.ramp_multiplier": 6}}}
    sweep = {"rule.level": [1, 2], "mio.horizon": [2, 3]}
    ramplab.compare(
        rising(), ["six", "rule"], plugins=[plugin], variants=variants, sweep=sweep, out=tmp_path / "r"
    )
    plan = replan(tmp_path / "r", ["six"]).plan
    assert [plan.schedules[each.methods[0].dispatch].spec.scheduler.horizon for each in plan.scenarios] == [
        2,
        3,
    ] * 2
    assert schedulers(plan)[0].ramp_multiplier == 6
    with pytest.raises(ramplab.InputError, match=r"made with rule\.py"):
        replan(tmp_path / "r")
    assert len(replan(tmp_path / "r", plugins=[plugin]).plan.scenarios[0].methods) == 2


class Bonus(ramplab.Settlement):
    name = "bonus"

    def settle(self, ledger):
        return np.ones(ledger.price.shape)


def test_a_given_settlement_that_no_method_uses_gets_a_warning(recwarn):
    planned(plugins=[Bonus], variants={"paid": {"like": "1x", "settlements": ["bonus"]}})
    planned(plugins=[ramplab.Method(name="paid", pricer="marginal", settlements=[Bonus])], methods=["1x"])
    assert not recwarn.list
    with pytest.warns(ramplab.RamplabWarning, match="No method here uses the settlement 'bonus'"):
        planned(plugins=[Bonus])


def test_seeds_without_an_error_get_a_warning(recwarn):
    planned(sweep={"forecast.seed": [1, 2], "forecast.error": [0, 0.01]})
    assert not recwarn.list
    with pytest.warns(ramplab.RamplabWarning, match="no error to draw"):
        planned(sweep={"forecast.seed": [1, 2]})


def test_a_swept_number_in_quotes_is_that_number():
    plan = planned(sweep={"mio.horizon": ["3", 12]})
    assert [each.values for each in plan.scenarios] == [{"mio.horizon": 3}, {"mio.horizon": 12}]
    with pytest.raises(ramplab.InputError, match="lists 3 twice"):
        planned(sweep={"mio.horizon": ["3", 3]})


@pytest.mark.parametrize(
    ("setting", "hint"),
    [
        ("price_cap=500", "put it in case.toml"),
        ("mio.horizon=3,6", r"\[sweep\]"),
        ("mio.steps=5", "in brackets"),
    ],
)
def test_a_misplaced_value_is_told_where_it_goes(setting, hint):
    with pytest.raises(ramplab.InputError, match=hint):
        planned(options=parse_settings([setting]))
