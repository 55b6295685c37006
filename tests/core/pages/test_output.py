import json

import pytest

from ramplab.errors import InputError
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
