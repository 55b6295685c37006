"""The study of gaming: its page against its own cube."""

import pytest

import ramplab
from support.sites import publish
from support.study_pages import rows_of, text_of

pytestmark = pytest.mark.slow


def dollars(cell):
    return float(cell.replace("−", "-").replace("$", "").replace(",", ""))


def test_the_page_has_each_rules_best_reply_and_who_pays_adds_up(tmp_path):
    assert publish(tmp_path, "gaming") == 0
    page = tmp_path / "public" / "index.html"
    assert "one group's best reply on a grid, not an equilibrium" in text_of(page)
    cube = ramplab.open_result(tmp_path / "results" / "gaming")
    profit = cube["total_profit"].where(cube["unit_group"] == "coal").sum("unit")
    truth = profit.sel(scenario="declare.groups.coal.markup=0.0, declare.groups.coal.ramp=1.0")
    for method in cube["methodology"].values:
        gains, pays = [row for row in rows_of(page) if row[0] == method][:2]
        best = (profit - truth).sel(methodology=method).max().item()
        assert dollars(gains[4]) == dollars(pays[2]) == pytest.approx(best, abs=0.51)
        assert dollars(pays[1]) == pytest.approx(sum(map(dollars, pays[2:])), abs=2.5)
