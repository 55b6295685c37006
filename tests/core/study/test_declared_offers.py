"""True costs, what units declare, and the scaling of a group, against values worked out by hand."""

import numpy as np
import pytest

import ramplab
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.scaling import scaled
from ramplab.study.options import dotted

GAS = "Gas 2.0/CC"
UNITS = {
    "unit": ["A", "B.1", "C"],
    "group": ["base", GAS, "peak"],
    "price": [20, 40, 100],
    "max_mw": [100, 50, 50],
    "ramp": [None, 0.5, None],
    "initial_mw": [100, 0, 0],
}


def system(demand_mw=(120,), units=None, **more):
    demand = {"interval": range(1, len(demand_mw) + 1), "demand_mw": demand_mw}
    return ramplab.case_from_tables(units=UNITS | (units or {}), demand=demand, interval_minutes=60, **more)


def compared(case, method, **arguments):
    return ramplab.compare(case, [method], **arguments).isel(scenario=0, methodology=0)


def test_a_block_takes_its_own_true_cost_then_its_units_then_its_offer(tmp_path):
    offers = {"unit": ["A"] * 2, "block_mw": [60, 40], "price": [20, 30], "true_cost": [25, None]}
    case = system(units={"price": [None, 40, 100], "true_cost": [10, 35, None]}, offers=offers)
    assert case.offers.at_true_cost(range(1)).price.tolist() == [[25, 10, 35, 100]]
    assert case_hash(ramplab.load_case(ramplab.write_case(case, tmp_path / "case"))) == case_hash(case)
    assert case_hash(system(units={"true_cost": [None] * 3})) == case_hash(system())
    cube = compared(case, "1x")
    assert cube["price"].item() == 40
    assert cube["production_cost"].item() == pytest.approx(60 * 25 + 40 * 10 + 20 * 35)
    assert cube["dispatch_cost"].item() == pytest.approx(60 * 20 + 40 * 30 + 20 * 40)
    assert cube["total_profit"].values == pytest.approx([4000 - 1900, 100, 0])


def test_a_guarantee_does_not_see_a_true_loss():
    cube = compared(system(units={"true_cost": [None, 55, None]}), "mio-incremental")
    assert not cube["credit"].any()
    assert not cube["lost_opportunity"].any()
    assert cube["unrecovered_loss"].values == pytest.approx([0, 20 * 15, 0])


def test_cmsc_reads_what_is_declared_and_profit_is_true():
    """B.1 is marginal at $60 in the market schedule. It ramps to 15 MW, and C makes up the other 5."""
    options = {"declare.units.B.1.markup": 0.5, f"declare.groups.{GAS}.ramp": 0.5}
    cube = compared(system(), "12x", options=options)
    assert cube["price"].item() == 60
    assert cube["dispatch_mw"].values[0] == pytest.approx([100, 15, 5])
    assert cube["credit"].values.ravel() == pytest.approx([0, 0, 5 * 40])
    assert cube["total_profit"].values == pytest.approx([4000, 15 * 20, 0])
    assert cube["production_cost"].item() == pytest.approx(2000 + 600 + 500)


def prices_with(markup, prices, **units):
    offers = {"unit": ["A"] * len(prices), "block_mw": [10] * len(prices), "price": prices}
    case = system(units={"price": [None, 40, 100], **units}, offers=offers)
    declared = scaled(case, named=[("declare.groups.base.markup", markup)]).offers
    np.testing.assert_equal(declared.at_true_cost(range(1)).price, case.offers.at(range(1)).price)
    return declared.at(range(1)).price[0, :-2].tolist()


def test_a_markup_is_a_share_of_each_offers_size():
    assert prices_with(0.5, [-40, 0, 10, 1800]) == [-20, 0, 15, 2000]
    assert prices_with(-0.5, [-1800, -40, 10]) == [-2000, -60, 5]
    assert prices_with(2, [-10, -5, 3, 20]) == [10, 10, 10, 60]
    assert prices_with(0.5, [80, 30], kind=["load", None, None]) == [45, 120]
    store = {
        "kind": ["storage", None, None],
        "storage_mwh": [9, None, None],
        "charge_price": [10, None, None],
    }
    assert prices_with(0.5, [30], **store) == [15, 45]


def test_a_markup_follows_offers_that_change_and_comes_after_scaling():
    offers = {"unit": ["A", "A"], "interval": [1, 2], "block_mw": [100, 100], "price": [10, 30]}
    case = system([90, 90], {"price": [None, 40, 100], "true_cost": [None, 35, None]}, offers=offers)
    named = {"declare.groups.base.markup": 0.5, "scale.groups.base.offer_price": 2}
    declared = scaled(case, offer_price=2, named=named.items()).offers
    assert declared.at(range(2)).price.tolist() == [[60, 80, 200], [180, 80, 200]]
    assert declared.at_true_cost(range(2)).price.tolist() == [[40, 70, 200], [120, 70, 200]]


def test_a_units_own_declaration_replaces_its_groups():
    options = {"declare": {"groups": {"all": {"markup": 1}}, "units": {"B.1": {"markup": 0}}}}
    assert compared(system(units={"group": ["all"] * 3}), "1x", options=options)["price"].item() == 40


@pytest.mark.parametrize(("factor", "initial_mw"), [(2, 100), (0.5, 50), (0, 0)])
def test_capacity_scales_as_editing_the_tables_would(factor, initial_mw):
    def tables(by, initial_mw):
        units = {"price": [None, 40, 100], "max_mw": [None, 50, 50], "min_mw": [10 * by, 0, 0]}
        return system(
            [90, 95],
            units | {"initial_mw": [initial_mw, 0, 0], "daily_energy_mwh": [400 * by, None, None]},
            offers={"unit": ["A"], "block_mw": [100 * by], "price": [20]},
            profiles={"interval": [1, 2], "A": [100 * by, 80 * by]},
            reserves={"reserve": ["spin"], "requirement_mw": [5]},
            reserve_offers={
                "unit": ["A", "C"],
                "reserve": ["spin"] * 2,
                "price": [1, 2],
                "block_mw": [8 * by, 9],
            },
            unit_forecasts={"issued": [1], "interval": [2], "unit": ["A"], "max_mw": [70 * by]},
        )

    def figures(case):
        limits = (each.at(range(2)) for each in (case.min_mw, case.max_mw, case.offers.to_mw))
        further = (case.reserves.offer_mw, case.issued_forecasts.mw)
        return [*limits, *further, *(getattr(case.units, name) for name in case.units.columns())]

    found = scaled(tables(1, 100), named=[("scale.groups.base.capacity", factor)])
    np.testing.assert_equal(figures(found), figures(tables(factor, initial_mw)))


def test_keys_may_be_nested_or_quoted():
    flat = {"declare.groups.a.b.ramp": 0.5}
    assert dotted({"declare.groups": {"a.b": {"ramp": 0.5}}}) == flat
    assert dotted({'declare.groups."a.b".ramp': 0.5}) == flat
    assert system(options={"declare": {"groups": {"a.b": {"ramp": 0.5}}}}).options == flat


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("declare.groups.baze.markup", 0, "no group 'baze'. Did you mean 'base'?"),
        ("declare.units.D.ramp", 0.5, "no unit 'D'"),
        ("declare.groups.base.price", 1, "declare.groups.GROUP.markup"),
        ("declare.markup", 1, "declare.units.UNIT.ramp"),
        ("scale.units.A.ramp", 1, "scale.groups.GROUP.capacity"),
        ("declare.groups.base.ramp", 2, "less than or equal to 1"),
        ("declare.groups.base.ramp", 0, "greater than 0"),
        ("declare.groups.base.markup", True, "should be a number"),
        ("scale.groups.base.capacity", -1, "greater than or equal to 0"),
    ],
)
def test_a_bad_option_is_refused(key, value, message):
    with pytest.raises(ramplab.InputError) as raised:
        ramplab.compare(system(), ["1x"], options={key: value})
    assert message in str(raised.value)


def test_slowing_units_that_have_no_ramp_limit_is_pointed_out():
    with pytest.warns(ramplab.RamplabWarning, match="none of its units has a ramp limit"):
        ramplab.compare(system(), ["1x"], options={"declare.groups.base.ramp": 0.5})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Skipped")
def test_a_variant_and_a_sweep_are_saved_explained_and_audited(tmp_path):
    ramplab.write_case(system(), tmp_path / "case")
    (study := tmp_path / "study.toml").write_text(f"""
        case = "case"
        methods = ["1x", "gamed", "gamed-credit"]
        [variants.gamed]
        like = "1x"
        options = {{ declare.groups."{GAS}".markup = 0.5 }}
        [variants.gamed-credit]
        like = "rcsc"
        options = {{ declare.groups."{GAS}".markup = 0.5 }}
        [sweep]
        scale.groups."{GAS}".offer_price = [1, 1.5]
    """)
    out = tmp_path / "out"
    ramplab.run(study, out=out)
    cube = ramplab.open_result(out).load()
    assert cube[f"scale.groups.{GAS}.offer_price"].values.tolist() == [1, 1.5]
    assert cube["price"].values[..., 0].tolist() == [[40, 60, 60], [60, 90, 90]]
    assert cube["total_profit"].values[..., 1] == pytest.approx(np.array([[0, 400, 400], [0, 600, 600]]))
    assert ramplab.audit(out).empty
    (told,) = ramplab.explain(out, 1, "gamed", scenario=1)
    assert (told.agrees, told.price) == (True, 90)
    assert "differ from true cost for B.1 ($90 against $60)" in str(told)
    cube["profit"][0, 1, 0, 1] = 0
    assert ramplab.audit(cube)["rule"].tolist() == ["profit is at true cost"]

    study.write_text(study.read_text().replace("markup = 0.5", "markup = 1"))
    assert ramplab.run(study, out=out)["price"].values[0, :, 0].tolist() == [40, 80, 80]
