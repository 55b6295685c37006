import json
from pathlib import Path

import pytest

from ramplab.errors import InputError, RamplabError
from ramplab.pages.publish import MANIFEST, check_folder, publish


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_rebuild_removes_its_own_stale_files_and_no_others(tmp_path):
    out = fill(tmp_path / "out", {"CNAME": "mine", ".git/HEAD": "mine"})
    first = {"index.html": "1", "gone/a.html": "1", "shared/b.html": "1", "edited.html": "1"}
    publish(fill(tmp_path / "first", first), out)
    fill(out, {"shared/notes.txt": "mine", "edited.html": "mine"})
    publish(fill(tmp_path / "second", {"index.html": "2"}), out)
    mine = dict.fromkeys(["CNAME", ".git/HEAD", "shared/notes.txt", "edited.html"], "mine")
    assert contents(out) == {"index.html": "2", **mine}
    assert not (out / "gone").exists()


@pytest.mark.parametrize("mine", ["assets/a.css", "assets", "assets/a.css/inside"])
def test_a_file_in_the_way_stops_the_build_before_any_change(tmp_path, mine):
    out = fill(tmp_path / "out", {mine: "mine"})
    with pytest.raises(InputError, match=r"in the way of assets/a\.css"):
        publish(fill(tmp_path / "built", {"index.html": "1", "assets/a.css": "1"}), out)
    assert contents(out) == {mine: "mine"}


def test_an_edited_list_or_a_link_leads_nowhere_outside_the_folder(tmp_path):
    out, elsewhere = tmp_path / "out", fill(tmp_path / "elsewhere", {"a.html": "1"})
    publish(fill(tmp_path / "first", {"index.html": "1"}), out)
    (out / "link").symlink_to(elsewhere)
    digest = json.loads((out / MANIFEST).read_text())["files"]["index.html"]
    names = ["index.html", "../elsewhere/a.html", "link/a.html", str(elsewhere / "a.html")]
    (out / MANIFEST).write_text(json.dumps({"files": dict.fromkeys(names, digest)}))
    publish(tmp_path / "first", out)
    with pytest.raises(InputError, match=r"link/a\.html"):
        publish(fill(tmp_path / "second", {"link/a.html": "2"}), out)
    assert contents(elsewhere) == {"a.html": "1"}


@pytest.mark.parametrize(("out", "message"), [(".", "did not write"), ("index.html/site", "is a file")])
def test_a_hopeless_folder_is_refused_before_anything_is_solved(tmp_path, out, message):
    with pytest.raises(InputError, match=message):
        check_folder(fill(tmp_path, {"index.html": "mine"}) / out)


def test_force_replaces_a_file_in_the_way_but_never_a_folder(tmp_path):
    out, built = fill(tmp_path / "out", {"a.css": "mine", "b/c": "mine"}), tmp_path / "built"
    with pytest.raises(InputError, match="--force"):
        publish(fill(built, {"a.css": "1"}), out)
    publish(built, out, force=True)
    with pytest.raises(InputError, match="in the way of b"):
        publish(fill(built, {"a.css": "2", "b": "2"}), out, force=True)
    assert contents(out) == {"a.css": "1", "b/c": "mine"}


@pytest.mark.parametrize("step", range(7))
@pytest.mark.parametrize(("fault", "raised"), [(PermissionError, RamplabError), (KeyboardInterrupt,) * 2])
def test_a_build_stopped_at_any_step_leaves_the_old_site(tmp_path, monkeypatch, step, fault, raised):
    out, old = tmp_path / "out", {"index.html": "1", "data/a.csv": "1"}
    publish(fill(tmp_path / "first", old), out)
    listed, replace, steps = (out / MANIFEST).read_text(), Path.replace, iter(range(99))

    def failing(source, target):
        if next(steps) == step:
            raise fault
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(raised):
        publish(fill(tmp_path / "second", {"index.html": "2", "new/b.html": "2", "c.html": "2"}), out)
    assert (contents(out), (out / MANIFEST).read_text()) == (old, listed)
