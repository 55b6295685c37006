"""The studies of whole systems. The site's own test builds their pages at full size."""

import re
import shlex
import shutil

import numpy as np
import pytest

import ramplab
from ramplab.cases import bundled
from ramplab.plugins.registry import Registry
from ramplab.study.check import prepare
from ramplab.study.study_file import load_study
from ramplab_plugins.released import NAMES
from support.sites import publish
from support.study_pages import rows_of, text_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")]

SYSTEMS = ["synthetic-ontario", "rts-gmlc", "rts-gmlc-network", "flagship", "flagship-rts-gmlc"]
FLAGSHIP = bundled.studies()["flagship"].parent


def quick(case, methods, **options):
    """A day with a dispatch of one interval at a time."""
    return ramplab.compare(case, methods, {"mio.horizon": 1, **options}, progress=False).isel(scenario=0)


def test_a_study_that_shares_a_name_with_a_case_runs_that_case():
    shared = bundled.studies().keys() & bundled.cases().keys()
    assert shared
    assert {name: load_study(name).case for name in shared} == {name: name for name in shared}


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_rule_for_ramp_is_compared_under_the_same_minimums(name):
    prepared = prepare(load_study(name))
    compared = {recipe.like or each for each, recipe in prepared.recipes.items()}
    assert compared == {*NAMES["ramplab-methods"]["method"]} - {"recorded"}
    plan = prepared.plan
    dispatches = {
        plan.schedules[method.dispatch].spec.scheduler.minimum for method in plan.scenarios[0].methods
    }
    assert len(dispatches) == 1


def test_the_synthetic_day_has_the_morning_that_its_page_describes():
    cube = ramplab.compare("synthetic-ontario", ["12x", "1x", "mio-incremental"], progress=False).isel(
        scenario=0
    )
    assert 60 < np.diff(cube.demand_mw[0]).argmax() < 90
    morning = cube.price.sel(interval=slice(49, 120))
    gap = morning - morning.sel(methodology="12x")
    assert gap.sel(methodology="mio-incremental").min() < -1
    assert 1 < gap.sel(methodology="mio-incremental").sum() < gap.sel(methodology="1x").sum()


def test_the_rts_days_are_as_their_pages_describe_them():
    calm = quick("rts-gmlc", ["12x", "1x"])
    assert abs(calm.price.mean("interval").diff("methodology")) < 0.1
    jumpy = quick(FLAGSHIP / "variations" / "rts-gmlc-7-july", ["12x", "1x"])
    assert (jumpy.market_shortage_mw.max("interval") > 0).values.tolist() == [False, True]


def test_the_network_day_has_cmsc_for_both_congestion_and_ramp():
    parts = quick("rts-gmlc-network", ["12x"]).credit_part.sum("interval").squeeze()
    assert abs(parts.sel(part="cmsc.congestion")) > 1000
    assert abs(parts.sel(part="cmsc.ramp")) > 100


@pytest.fixture(scope="module")
def flagship(tmp_path_factory):
    """The flagship's page, with rising demand in place of one system and falling demand of the other."""
    folder = tmp_path_factory.mktemp("flagship")
    study = shutil.copytree(FLAGSHIP, folder / "study")
    sweep = '[sweep]\n"mio.horizon" = [12]\n"forecast.error" = [0.0, 0.01]\n"forecast.seed" = [1, 2]\n'
    for file, case in (("study.toml", "background-rising"), ("rts_gmlc.toml", "background-falling")):
        text = (study / file).read_text(encoding="utf-8").partition("[sweep]")[0] + sweep
        (study / file).write_text(re.sub("(?m)^case = .*", f'case = "{case}"', text), encoding="utf-8")
    side = study / "minimums.toml"
    side.write_text(side.read_text(encoding="utf-8").replace("synthetic-ontario", "background-rising"))
    assert publish(folder, study) == 0
    return folder / "public" / "index.html"


def test_the_flagships_verdicts_follow_the_cube_either_way(flagship):
    verdicts = {row[0]: row[1:] for row in rows_of(flagship) if len(row) == 3}
    assert verdicts["1X prices above 12X"] == ["Holds: true in 2, false in 0", "Fails: true in 0, false in 2"]
    assert verdicts["The high slice prices above 12X"][1] == "Fails: true in 0, false in 2"
    assert ["60 min", "0%", "+43.33", "0.00", "−16.67", "no"] in rows_of(flagship)
    assert (
        "Across 4 settings of two systems, real ramp rates (1X) put the mean price above 12X in 2"
        in text_of(flagship)
    )


def test_the_commands_for_a_year_name_a_study_and_an_importer_that_take_them():
    prose = (FLAGSHIP / "findings.md").read_text(encoding="utf-8")
    commands = [shlex.split(line)[1:] for line in re.findall("(?m)^ramplab .*", prose)]
    assert [words[0] for words in commands] == ["import", "run"] * 2
    for importing, running in zip(commands[::2], commands[1::2], strict=True):
        flags = {
            key.removeprefix("--"): value for key, value in zip(importing[2::2], importing[3::2], strict=True)
        }
        assert running[running.index("--case") + 1] == flags.pop("out")
        assert Registry().get("importer", importing[1]).build(flags).days >= 365
        assert load_study(running[1]).sweep
