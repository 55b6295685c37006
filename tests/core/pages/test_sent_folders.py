"""What a study or a result from someone else can make `site` run, read and show."""

import html
import json
import shutil

import pytest

import ramplab
from ramplab.errors import InputError, RamplabWarning
from ramplab.pages.compose.find_results import Runs, Source
from support.sites import charts_of, publish, render, write_study, write_tables

pytestmark = pytest.mark.slow

SMALL = {"case": "background-rising", "methods": ["1x"]}
TELLING_PLUGIN = """
import pathlib, ramplab
pathlib.Path(__file__).with_name("ran").touch()
class Flat(ramplab.Pricer):
    "Flat."
    name = "flat"
    def price(self, clearing):
        return 7.0
"""


def write_case(folder, ramp=4):
    units = {"unit": ["A", "B"], "price": [20, 45], "max_mw": [125, 50], "ramp": [ramp, 1]}
    write_tables(folder, units=units, demand={"interval": [1, 2], "demand_mw": [120, 122]})
    return folder


def source_of(folder, path, *plugins):
    return Source(str(path), Runs(folder / "results", plugins))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    sweep = '[sweep]\n"scale.offer_price" = [1, 2]'
    study = write_study(folder / "a.toml", "Words.", sweep, case="background-rising", methods=["12x", "1x"])
    ramplab.run(study, out=folder / "result")
    return folder / "result"


@pytest.fixture
def result(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "result")


@pytest.mark.parametrize("named_by", ["study", "flag"])
def test_a_further_studys_plugin_runs_only_once_it_is_named(tmp_path, named_by):
    (tmp_path / "more").mkdir()
    (plugin := tmp_path / "more/flat.py").write_text(TELLING_PLUGIN)
    write_study(tmp_path / "more/b.toml", case="background-rising", methods=["flat"], plugins=["flat.py"])
    top = write_study(tmp_path / "a.toml", '{{ study("more/b.toml").metric("mean_price", "flat") }}', **SMALL)
    with pytest.raises(InputError, match=r"a\.md, line 1: .*would run .*flat\.py.*--plugin"):
        render(tmp_path, top)
    assert not (tmp_path / "more/ran").exists()
    if named_by == "study":
        write_study(top, plugins=["more/flat.py"], **SMALL)
    source = source_of(tmp_path, top, *([plugin] if named_by == "flag" else []))
    assert source.further("more/b.toml", {}, "").cube.price.values.ravel().tolist() == [7, 7, 7]


def test_a_folder_here_cannot_stand_in_for_a_bundled_study_or_case(tmp_path, result, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "background-rising")
    (tmp_path / "new-york").mkdir()
    (tmp_path / "new-york/flat.py").write_text(TELLING_PLUGIN)
    write_study(tmp_path / "new-york/study.toml", plugins=["flat.py"], **SMALL)
    (result / "text.md").write_text('{{ study("new-york", case="background-rising").units }} ran.')
    assert "A, B, C, D and E ran." in render(tmp_path, result)
    assert "<span>E</span>" in (tmp_path / "pages/methods/1x/index.md").read_text()
    assert Source("new-york", Runs(tmp_path), is_bundled=True).title != "new-york"
    assert not (tmp_path / "new-york/ran").exists()


@pytest.mark.parametrize("call", ['"background", case=$case', "case=$case", "$study", '"../a.toml"'])
def test_a_results_prose_reads_nothing_outside_it(tmp_path, result, call):
    paths = {"$case": write_case(tmp_path / "mine"), "$study": write_study(tmp_path / "a.toml", **SMALL)}
    for name, path in paths.items():
        call = call.replace(name, json.dumps(str(path)))
    (result / "text.md").write_text(f"{{{{ study({call}).units }}}}")
    with pytest.raises(InputError, match=r"text\.md, line 1: a result folder holds no other"):
        render(tmp_path, result)


@pytest.mark.parametrize("name", ["prices.csv", "text.md", "case", "cube.zarr/price"])
def test_a_result_with_a_link_is_refused(tmp_path, result, name):
    (result / name).symlink_to((result / name).rename(tmp_path / "elsewhere"))
    with pytest.raises(InputError, match="link"):
        source_of(tmp_path, result)


@pytest.mark.parametrize("name", ["$folder/map.png", "link.png", "a/../map.png", "..%5Csent%5Cmap.png"])
def test_an_image_is_named_from_inside_the_proses_folder(tmp_path, name):
    (folder := tmp_path / "sent").mkdir()
    for each in (tmp_path, folder):
        (each / "map.png").touch()
    (folder / "link.png").symlink_to(tmp_path / "map.png")
    study = write_study(folder / "a.toml", f"![Map]({name.replace('$folder', str(folder))})", **SMALL)
    with pytest.raises(InputError, match="outside the prose's folder"):
        render(tmp_path, study)


def test_each_path_outside_a_study_is_listed(tmp_path, capsys):
    (folder := tmp_path / "sent").mkdir()
    for name in ("first", "second", "third", "fourth"):
        write_case(tmp_path / name)
    write_case(folder / "inside")
    write_study(tmp_path / "other.toml", case="third", methods=["1x"])
    write_study(folder / "near.toml", case="../fourth", methods=["1x"])
    calls = [
        'case="../second"',
        '"../other.toml"',
        '"near.toml"',
        'case="inside"',
        'case="background-falling"',
    ]
    prose = "".join(f"{{% set _ = study({call}) %}}" for call in calls)
    assert publish(tmp_path, write_study(folder / "a.toml", prose, case="../first", methods=["1x"])) == 0
    listed = [line for line in capsys.readouterr().err.splitlines() if "outside" in line]
    names = ["first", "second", "other.toml", "third", "fourth"]
    assert [[name for name in names if str(tmp_path / name) in line] for line in listed] == [
        [n] for n in names
    ]


def test_likely_slips_are_told_for_a_study_and_for_its_result(tmp_path):
    study = write_study(tmp_path / "a.toml", case=write_case(tmp_path / "case", ramp=0).name, methods=["1x"])
    with pytest.warns(RamplabWarning, match="a: The ramp rate of 'A' is 0"):
        result = source_of(tmp_path, study).result()
    with pytest.warns(RamplabWarning, match="a: The ramp rate of 'A' is 0"):
        source_of(tmp_path, result.folder)


def test_sorting_the_summary_changes_no_figure(tmp_path, result):
    before = render(tmp_path, result), (tmp_path / "pages/index.scenario-1.js").read_text()
    head, *rows = (result / "summary.csv").read_bytes().splitlines(keepends=True)
    (result / "summary.csv").write_bytes(b"".join([head, *reversed(rows)]))
    assert (render(tmp_path, result), (tmp_path / "pages/index.scenario-1.js").read_text()) == before


FAILING_METRIC = """
import ramplab
class Odd(ramplab.Metric):
    "Odd."
    name = "odd"
    units = "$/MWh"
    roles = ("uplift",)
    def measure(self, result):
        return 5 / (result["methodology"].item() == "12x")
"""


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
def test_a_metric_that_raised_is_a_blank_and_decides_nothing(tmp_path):
    (tmp_path / "odd.py").write_text(FAILING_METRIC)
    keys = {"case": "background-rising", "methods": ["12x", "1x"], "plugins": ["odd.py"]}
    prose = '{{ metric("odd", "12x") }}; {{ metric("odd", "1x") }}; {{ metric("odd", "1x") | money }}; '
    prose += '{{ difference("odd", "1x") | abs | signed }}.'
    page = html.unescape(render(tmp_path, write_study(tmp_path / "a.toml", prose, **keys)))
    assert "$5.00/MWh; –; –; –." in page
    assert "<td>5.00</td> </tr>" in page and "<td>–</td> </tr>" in page
    (bill,) = (
        each["views"][0]
        for each in charts_of(tmp_path / "pages/money.charts.js")
        if each["views"][0]["label"] == "Whole bill"
    )
    assert {(each["y"][0] is None, each["y"][1] is None) for each in bill["series"]} == {(False, True)}
    for verdict in ('metric("odd", "1x") > 0', 'ranked("odd")', 'metric("odd", "1x") + 1'):
        with pytest.raises(InputError, match="odd has no value for 1x"):
            render(tmp_path, write_study(tmp_path / "a.toml", f"{{{{ {verdict} }}}}", **keys))


def test_an_image_beside_prose_outside_the_study_is_listed(tmp_path):
    (tmp_path / "sent").mkdir()
    (tmp_path / "map.png").touch()
    (tmp_path / "words.md").write_text("![Map](map.png)")
    with pytest.warns(RamplabWarning) as caught:
        render(tmp_path, write_study(tmp_path / "sent/a.toml", text="../words.md", **SMALL))
    assert [str(each.message).rpartition(": ")[2] for each in caught] == [
        str(tmp_path / name) for name in ("words.md", "map.png")
    ]
