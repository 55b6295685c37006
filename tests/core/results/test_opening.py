"""An open result gives its own numbers or an error, and opening one is safe."""

import json
import pickle
import shutil

import pytest

import ramplab
from ramplab.results.opening import Manifest, open_cube
from support.running import command, rising

PRICES = [[[20, 60, 200]]]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name, demand_mw in {"first": (155, 170, 190), "second": (150, 150, 150)}.items():
        ramplab.compare(rising(demand_mw), ["1x"], out=folder / name)
        manifest = Manifest.read(folder / name)
        (folder / name / "result.json").write_bytes(
            Manifest.of(folder / name, "", "", manifest.files).encode()
        )
    return folder


@pytest.fixture
def result(originals, tmp_path):
    return shutil.copytree(originals / "first", tmp_path / "r")


@pytest.fixture(params=["checksums", "sizes", "no manifest"])
def any_result(request, result):
    if request.param == "sizes":
        (result / "result.json").write_bytes(Manifest("", "", Manifest.read(result).files).encode())
    elif request.param == "no manifest":
        (result / "result.json").unlink()
    return result


@pytest.mark.parametrize("change", ["replace", "move", "lose a chunk", "empty a chunk", "swap a chunk"])
def test_a_lazy_cube_never_shows_other_numbers(change, any_result, originals):
    cubes = [ramplab.open_result(any_result), ramplab.open_result(any_result, chunks={})]
    chunk = any_result / "cube.zarr/price/0.0.0"
    if change in ("replace", "move"):
        any_result.rename(any_result.with_name("old"))
    else:
        chunk.rename(any_result / "chunk")
    if change == "replace":
        shutil.copytree(originals / "second", any_result)
    elif change == "empty a chunk":
        chunk.touch()
    elif change == "swap a chunk":
        shutil.copy(originals / "second/cube.zarr/price/0.0.0", chunk)
    for cube in cubes:
        with pytest.raises(ramplab.InputError, match="replaced, moved or damaged"):
            float(cube.price.sum())


@pytest.mark.slow
def test_a_second_run_into_the_folder_is_noticed(tmp_path):
    first = ramplab.compare(rising(), ["1x"], out=tmp_path)
    kept = ramplab.open_result(tmp_path).load()
    ramplab.compare(rising([150, 150, 150]), ["1x"], out=tmp_path)
    with pytest.raises(ramplab.InputError, match="Open the result again"):
        first.price.load()
    with pytest.raises(ramplab.InputError, match="Open the result again"):
        ramplab.scorecard(first)
    assert kept.price.values.tolist() == PRICES


def test_a_cube_outlives_a_change_of_directory_and_a_trip_to_another_process(any_result, monkeypatch):
    monkeypatch.chdir(any_result.parent)
    cube = ramplab.open_result("r")
    monkeypatch.chdir(any_result)
    assert pickle.loads(pickle.dumps(cube)).price.values.tolist() == PRICES


@pytest.mark.parametrize("harm", ["missing", "empty", "zeroed"])
def test_a_chunk_harmed_before_opening_is_never_blanks(harm, any_result):
    chunk = any_result / "cube.zarr/price/0.0.0"
    chunk.write_bytes(bytes(chunk.stat().st_size if harm == "zeroed" else 0))
    if harm == "missing":
        chunk.unlink()
    with pytest.raises(ramplab.InputError, match=r"price/0\.0\.0"):
        ramplab.open_result(any_result).price.load()


def test_a_chunk_of_the_right_size_and_other_contents_is_found(result, originals):
    shutil.copy(originals / "second/cube.zarr/price/0.0.0", result / "cube.zarr/price")
    for name in ("summary.csv", "prices.csv"):
        (result / name).write_bytes((result / name).read_bytes().replace(b"\n", b"\r\n"))
    (result / "case/units.csv").write_text("")
    assert Manifest.read(result).damaged(result, thorough=True) == ["case/units.csv", "cube.zarr/price/0.0.0"]
    with pytest.raises(ramplab.InputError, match="damaged"):
        ramplab.open_result(result).price.load()
    assert open_cube(result, checked=False).price.values.tolist() != PRICES


@pytest.mark.parametrize("text", ["", "[]", '{"metadata": {"price/.zarray": 3}}'])
def test_broken_metadata_is_a_message(text, result):
    (result / "cube.zarr/.zmetadata").write_text(text)
    with pytest.raises(ramplab.InputError, match="cannot be read"):
        ramplab.open_result(result)


@pytest.mark.parametrize(
    "change",
    [
        {"compressor": {"id": "pickle"}},
        {"dtype": "|O", "filters": [{"id": "pickle"}]},
        {"zarr_format": 3},
        {"consolidated_metadata": {}},
    ],
)
def test_only_plain_arrays_are_decoded(change, result):
    path = result / "cube.zarr/.zmetadata"
    found = json.loads(path.read_text())
    found["metadata"]["unit/.zarray"] |= change
    path.write_text(json.dumps(found))
    with pytest.raises(ramplab.InputError, match="could run code"):
        ramplab.open_result(result)


@pytest.mark.parametrize(
    "part", ["prices.csv", "result.json", "case", "case/units.csv", "cube.zarr", "cube.zarr/price/0.0.0"]
)
def test_a_link_in_a_result_is_refused(part, result, tmp_path, capsys):
    (result / part).symlink_to((result / part).rename(tmp_path / "elsewhere"))
    for words in (
        ["export", result, tmp_path / "a.csv"],
        ["explain", result, "--interval", "1"],
        ["check", result / "case"],
        ["check", result],
    ):
        ran = command(capsys, *words)
        assert ran.status == 2 and f"{part} is a link" in ran.err, words


def test_check_reads_every_chunk_of_a_result(result, originals, capsys):
    ran = command(capsys, "check", result)
    assert ran.status == 0 and "1x; baseline 1x" in ran.out and "155 to 190 MW" in ran.out
    shutil.copy(originals / "second/cube.zarr/price/0.0.0", result / "cube.zarr/price")
    ran = command(capsys, "check", result)
    assert ran.status == 2 and "price/0.0.0" in ran.err


def test_a_link_to_a_result_or_beside_its_files_is_no_harm(result, tmp_path):
    (tmp_path / "latest").symlink_to(result)
    (result / "notes").symlink_to(tmp_path)
    assert ramplab.open_result(tmp_path / "latest").price.values.tolist() == PRICES


@pytest.mark.slow
def test_a_tilde_is_the_home_folder(result, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(result)
    (tmp_path / "study.toml").write_text('case = "~/r/case"\nmethods = ["1x"]')
    for cube in (
        ramplab.open_result("~/r"),
        ramplab.run("~/study.toml"),
        ramplab.compare("~/r/case", ["1x"], out="~/again"),
    ):
        assert cube.price.values.tolist() == PRICES
    ramplab.export("~/r", "~/a.csv", ["price"])
    ramplab.export("~/r", "~b.csv", ["price"])
    assert (tmp_path / "a.csv").read_bytes() == (result / "~b.csv").read_bytes()
    assert ramplab.explain("~/r", 3)[0].low == 200
    assert (tmp_path / "again/summary.csv").exists() and not (result / "~").exists()
