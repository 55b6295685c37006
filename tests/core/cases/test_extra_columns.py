"""A user's own columns of `units` reach plugins, the saved case, the cube and exports."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.cases.fingerprint import case_hash
from support.case_files import load, problems

UNITS = {"unit": ["A", "B"], "price": [20, 45], "max_mw": [100, 50]}


def case_with(columns, **tables):
    demand = {"interval": [1, 2], "demand_mw": [90, 120]}
    return ramplab.case_from_tables(
        units=UNITS | columns, demand=demand, extra_columns=list(columns), **tables
    )


def test_numbers_and_text_are_read_as_the_file_has_them(tmp_path):
    units = "unit;price;max_mw;CO2 (t/MWh);Owner;code;notes\nA;20,5;200;0,9;Acme;007;old\nB;45;50;;;12;\n"
    extra = load(tmp_path, 'extra_columns = ["co2", "owner", "code", "notes"]', units=units).units.extra
    np.testing.assert_equal(extra["co2"], [0.9, np.nan])
    assert [extra[name].tolist() for name in ("owner", "code", "notes")] == [
        ["Acme", ""],
        ["007", "12"],
        ["old", ""],
    ]
    assert not extra["co2"].flags.writeable
    with pytest.raises(KeyError, match=r"extra_columns in case\.toml"):
        extra["nox"]


def test_a_stray_word_among_numbers_is_pointed_out():
    with pytest.warns(ramplab.RamplabWarning, match="row 2, column 'co2': 'n/a' is not a number"):
        assert case_with({"co2": [0.9, "n/a"]}).units.extra["co2"].tolist() == ["0.9", "n/a"]


@pytest.mark.parametrize(
    ("listed", "cell", "message"),
    [
        ('["c02"]', "1", "no column is 'c02', of extra_columns. Did you mean 'co2'?"),
        ("[]", "1", "list it under extra_columns"),
        ('["co2", "CO2"]', "1", "listed twice"),
        ('["co2", "Max MW"]', "1", "one of ramplab's columns"),
        ('["co2", ""]', "1", "will not do"),
        ('["co2"]', "#DIV/0!", "row 2, column 'co2': '#DIV/0!' is a formula's error"),
        ('["co2"]', "x" * 1001, "past the limit of 1,000 characters"),
    ],
)
def test_what_is_wrong_is_said(tmp_path, listed, cell, message):
    found = problems(tmp_path, f"extra_columns = {listed}", units=f"unit,price,max_mw,co2\nA,20,200,{cell}\n")
    assert message in "\n".join(found)


def test_the_users_column_wins_over_a_spelling_or_a_later_column():
    with pytest.warns(ramplab.RamplabWarning, match="not read as (group|true_cost)") as said:
        case = case_with({"fuel": ["wind", "gas"], "true_cost": ["secret", "known"]})
    assert len(said) == 2
    assert case.units.group == ("generator", "generator")
    assert case.offers.are_true


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_they_are_saved_and_count_in_the_fingerprint(tmp_path, name):
    columns = {"co2": [0.1 + 0.2, None], "owner": ["=A1", "007"], "blank": [None, None]}
    saved = ramplab.load_case(ramplab.write_case(case_with(columns), tmp_path / name))
    assert case_hash(saved) == case_hash(case_with(columns))
    others = [columns | {"co2": [0.3, None]}, columns | {"owner": ["=A1", "008"]}, {}]
    assert len({case_hash(saved), *(case_hash(case_with(each)) for each in others)}) == 4
    assert "." not in case_hash(case_with({}))


@pytest.mark.slow
def test_they_reach_a_plugin_the_cube_and_every_export(tmp_path):
    class Carbon(ramplab.Settlement):
        """A charge of $12 a tonne."""

        name = "carbon"

        def settle(self, ledger):
            return -12 * ledger.case.units.extra["CO2 t/MWh"] * ledger.meter_mw * ledger.hours

    case = case_with({"CO2 t/MWh": [1, 0.5], "area": ["north", "south"]})
    method = ramplab.Method(name="taxed", pricer="marginal", dispatch="myopic", settlements=[Carbon])
    cube = ramplab.compare(case, [method], out=tmp_path / "out")
    for each in (cube, ramplab.open_result(tmp_path / "out")):
        assert each["unit_CO2 t/MWh"].values.tolist() == [1, 0.5]
        assert each["profit"]["unit_area"].values.tolist() == ["north", "south"]
    assert cube["credit_total"].values.ravel() == pytest.approx([-90, -110])
    assert ramplab.audit(tmp_path / "out").empty
    for suffix in ("csv", "xlsx", "nc"):
        ramplab.export(tmp_path / "out", tmp_path / f"all.{suffix}", ["total_profit"])
    for table in (
        pd.read_csv(tmp_path / "all.csv"),
        pd.read_excel(tmp_path / "all.xlsx", "By unit", engine="calamine"),
    ):
        assert table["unit_CO2 t/MWh"].tolist() == [1, 0.5]
    with xr.open_dataset(tmp_path / "all.nc") as exported:
        assert exported.coords["unit_CO2%20t%2FMWh"].values.tolist() == [1, 0.5]
