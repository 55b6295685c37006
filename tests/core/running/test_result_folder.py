"""What a run may replace, and what it makes of a folder that is damaged or that someone sent."""

import errno
import os
import pickle
import shutil
from pathlib import Path

import pytest
import xarray as xr

import ramplab
from ramplab.running import worker
from ramplab.running.store import cube_layout
from ramplab.running.store.scratch import CODEC
from support.running import command, contents, long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
MYOPIC = {"dispatch": "myopic"}
HARMS = {
    "emptied": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "missing": Path.unlink,
}


def compare(out, method="1x", **more):
    return ramplab.compare(rising(), [method], MYOPIC, out=out, **more)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    compare(out := tmp_path_factory.mktemp("whole"))
    return out


@pytest.fixture
def result(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "result")


@pytest.fixture
def days(monkeypatch):
    """Runs six days, each a stage but the first half day. It can be interrupted before a stage is settled."""
    monkeypatch.setattr(cube_layout, "STAGE_DAYS", 1)
    case, do = long_case(5 * 24), worker.Work.do

    def run(out, stop=None, **more):
        def stopping(work, task, advance):
            if (task.verb, task.stage) == ("settle", stop):
                raise KeyboardInterrupt
            do(work, task, advance)

        monkeypatch.setattr(worker.Work, "do", stopping)
        try:
            return ramplab.compare(case, ["1x"], MYOPIC, out=out, **more)
        except KeyboardInterrupt:
            return None

    run.first_intervals = [day.start for day in case.clock.days]
    return run


@pytest.mark.parametrize(
    ("file", "harm", "again"),
    [
        *(("result/cube.zarr/price/0.0.1", harm, {2, 5}) for harm in HARMS),
        ("scratch/day-0-4", "truncated", {4, 5}),
        ("scratch/receipt-0-2", "emptied", {3, 5}),
        ("scratch/carry-settle-0-2", "missing", {3, 5}),
        ("scratch/carry-solve-0-3", "zeroed", {5}),
    ],
)
def test_a_resumed_run_solves_again_the_day_that_was_damaged(file, harm, again, days, tmp_path, solves):
    plain = days(None)
    days(tmp_path, stop=3)
    HARMS[harm](next(tmp_path.glob(f".ramplab-partial/*/{file}")))
    solves.clear()
    xr.testing.assert_equal(days(tmp_path), plain)
    assert {days.first_intervals.index(day.start) for day in solves} == again


@pytest.mark.parametrize(
    ("file", "harm", "is_solved"),
    [
        *(("cube.zarr/price/0.0.0", harm, True) for harm in HARMS),
        ("cube.zarr/.zmetadata", "emptied", True),
        ("result.json", "emptied", True),
        ("result.json", "missing", True),
        ("summary.csv", "truncated", False),
        ("case/units.csv", "zeroed", False),
        ("case/demand.csv", "truncated", False),
    ],
)
def test_a_damaged_result_is_made_whole_and_not_reused(file, harm, is_solved, result, whole, solves):
    HARMS[harm](result / file)
    assert compare(result).price.values.tolist() == [[[20, 60, 200]]]
    assert contents(whole).items() <= contents(result).items()
    assert bool(solves) == is_solved


def test_a_result_is_on_the_disk_before_it_replaces_the_old_one(result, monkeypatch):
    synced, before_swap, rename = set(), [], Path.rename
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.add(os.fstat(getattr(file, "fileno", lambda: file)()).st_ino)
    )
    monkeypatch.setattr(Path, "rename", lambda *paths: before_swap.append(set(synced)) or rename(*paths))
    compare(result, "12x")
    assert {(result / name).stat().st_ino for name in contents(result)} <= before_swap[0]


@pytest.mark.parametrize("name", ["summary.csv", "case", "result.json"])
def test_a_file_that_is_open_elsewhere_leaves_the_old_result_whole(name, result, monkeypatch, solves):
    before, rename = contents(result), Path.rename

    def refuse(path, target):
        if path == result / name:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(ramplab.RamplabError, match=f"{name} cannot.*Excel"):
        patch.setattr(Path, "rename", refuse)
        compare(result, "12x")
    assert contents(result) == before
    solves.clear()
    assert compare(result, "12x").price.values.tolist() == [[[45, 45, 60]]] and not solves


@pytest.mark.slow
def test_force_solves_again(result, solves, capsys, tmp_path):
    compare(result)
    assert not solves
    compare(result, force=True)
    assert solves and not list(result.glob("replaced-*"))
    ramplab.write_case(rising(), tmp_path / "case")
    (study := tmp_path / "study.toml").write_text('case = "case"\nmethods = ["1x"]\n')
    for words in (["run", study], ["compare", tmp_path / "case", "--methods", "1x"]):
        command(capsys, *words, "--out", result)
        solves.clear()
        assert "Nothing was solved" not in command(capsys, *words, "--out", result, "--force").err and solves


def test_a_forced_run_that_stops_is_resumed_in_place_of_the_old_result(days, tmp_path, solves):
    days(tmp_path)
    days(tmp_path, stop=3, force=True)
    solves.clear()
    days(tmp_path)
    assert {day.start for day in solves} == set(days.first_intervals[5:])


def test_a_case_is_not_taken_for_the_results_folder(tmp_path):
    ramplab.write_case(rising(), tmp_path / "case")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(ramplab.InputError, match=r"is a case.*--force"):
        compare(tmp_path / "case")
    assert sorted(tmp_path.rglob("*")) == before


def test_force_sets_aside_the_case_of_a_studys_folder(tmp_path):
    ramplab.write_case(rising([150]), tmp_path / "case")
    mine = contents(tmp_path)
    with pytest.raises(ramplab.InputError, match=r"holds case/.*--force"):
        compare(tmp_path)
    with pytest.warns(ramplab.RamplabWarning, match="What the result replaced is in"):
        compare(tmp_path, force=True)
    assert contents(next(tmp_path.glob("replaced-*"))) == mine


def test_an_edit_to_the_saved_case_is_never_lost(result):
    demand = result / "case/demand.csv"
    demand.write_text(edited := demand.read_text().replace("190", "99"))
    compare(result)
    with pytest.raises(ramplab.InputError, match=r"case/demand\.csv"):
        ramplab.compare(result / "case", ["1x"], out=result)
    assert demand.read_text() == edited


def test_a_tilde_means_one_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert compare("~/r").price.values.tolist() == [[[20, 60, 200]]]
    assert [path.name for path in tmp_path.iterdir()] == ["home"] and (tmp_path / "home/r/cube.zarr").is_dir()


def test_litter_anywhere_in_a_result_is_ignored(result, solves):
    def litter():
        for folder in ("case", "cube.zarr", "cube.zarr/price", ".ramplab-partial", "."):
            for name in (
                "._units.csv",
                "._0.0.0",
                "~$units.xlsx",
                ".~lock.units.csv#",
                ".DS_Store",
                "a.csv~",
            ):
                (result / folder / ".ipynb_checkpoints").mkdir(parents=True, exist_ok=True)
                (result / folder / name).write_text("litter")
                (result / folder / ".ipynb_checkpoints/units-checkpoint.csv").write_text("litter")

    litter()
    assert compare(result).price.values.tolist() == [[[20, 60, 200]]] and not solves
    assert compare(result, "12x").price.values.tolist() == [[[45, 45, 60]]]


class Marker:
    """Makes a folder if it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize("keeps_signature", [False, True])
def test_a_pickle_that_this_user_did_not_write_is_never_opened(keeps_signature, days, tmp_path):
    days(out := tmp_path / "out", stop=2)
    for path in out.glob(".ramplab-partial/*/scratch/*"):
        signature = path.read_bytes()[:32] if keeps_signature else b""
        path.write_bytes(signature + CODEC.encode(pickle.dumps(Marker(tmp_path / "opened"))))
    xr.testing.assert_equal(days(out), days(None))
    assert not (tmp_path / "opened").exists()


def test_another_users_days_are_solved_again(days, tmp_path, monkeypatch, solves):
    with monkeypatch.context() as patch:
        patch.setattr("platformdirs.user_state_path", lambda name: tmp_path / "their-home")
        days(tmp_path / "out", stop=2)
    solves.clear()
    days(tmp_path / "out")
    assert {day.start for day in solves} == set(days.first_intervals)


@pytest.mark.parametrize("name", [".ramplab-partial", ".ramplab-partial/run", ".ramplab-lock"])
def test_a_link_among_the_unfinished_files_is_not_followed(name, tmp_path):
    (mine := tmp_path / "mine/work").mkdir(parents=True)
    (link := tmp_path / "sent" / name).parent.mkdir(parents=True)
    link.symlink_to(mine.parent)
    with pytest.raises(ramplab.InputError, match="is a link"):
        compare(tmp_path / "sent")
    assert list(mine.parent.iterdir()) == [mine]
