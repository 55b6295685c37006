"""`ramplab site` as a user runs it, short of opening a browser."""

import subprocess
import sys
import zipfile
from urllib.request import ProxyHandler, build_opener

import pytest
import xarray as xr

import ramplab
from ramplab.cases import bundled
from ramplab.cli import main
from ramplab.errors import RamplabWarning
from ramplab.pages.compose import find_results
from ramplab.pages.render import Project
from ramplab.plugins.registry import Registry
from ramplab.study.find_case import CaseUnavailable
from support.browsing import broken_links, pages_of
from support.sites import publish, render, write_study
from support.study_pages import text_of

pytestmark = pytest.mark.slow

PLUGIN = r'''
from ramplab import Method, Pricer, hookimpl


class Flat(Pricer):
    r"""Charges one tariff, whatever <happens>.

    $$p = \bar p$$
    """

    name = "flat"
    tariff: float = 33.0
    """The price in every interval."""

    def price(self, clearing):
        return self.tariff


@hookimpl
def ramplab_pricers():
    return [Flat]
'''


@pytest.fixture
def study(tmp_path):
    return write_study(
        tmp_path / "mine.toml", title="My own question", case="background-rising", methods=["1x"]
    )


def test_a_users_site_has_their_title_and_only_their_study_and_methods(tmp_path, study, capsys):
    assert publish(tmp_path, study) == 0
    public = tmp_path / "public"
    own = ["404", "dispatch", "index", "methods/1x/index", "methods/index", "money", "prices", "reproduction"]
    assert pages_of(public) == [f"{name}.html" for name in own]
    assert (
        "<title>One times ramp (1X) - My own question</title>"
        in (public / "methods/1x/index.html").read_text()
    )
    assert "ramplab run mine.toml" in (public / "reproduction.html").read_text()
    assert "warning" not in capsys.readouterr().err
    assert not [path for path in public.rglob("*.*") if str(tmp_path).encode() in path.read_bytes()]
    zipfile.ZipFile(public / "data/cube.zarr.zip").extractall(tmp_path)
    assert xr.open_zarr(tmp_path / "cube.zarr").price.values.ravel().tolist() == [20, 60, 200]


def test_mistakes_exit_2_and_leave_the_last_site(tmp_path, study, capsys):
    publish(tmp_path, study)
    before = (tmp_path / "public/index.html").read_bytes()
    write_study(study, prose='\n{{ figure("nothing") }}', case="background-rising", methods=["1x"])
    assert publish(tmp_path, study) == 2
    assert "mine.md, line 2: there is no figure called 'nothing'" in capsys.readouterr().err
    assert publish(tmp_path, "no-such.toml", "nor-this") == 2
    assert capsys.readouterr().err.count("error:") == 2
    assert (tmp_path / "public/index.html").read_bytes() == before


def test_prose_can_run_further_cases_show_an_image_and_withhold_downloads(tmp_path, study, capsys):
    (tmp_path / "map.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    falling = 'study(case="background-falling", set={"scale.offer_price": 2})'
    prose = f"---\nomit: [downloads]\n---\n{{{{ {falling}.values('price', '1x')[2] | number }}}} dollars\n\n"
    write_study(study, prose=prose + "![Map](map.svg)", case="background-rising", methods=["1x"])
    assert publish(tmp_path, study) == 0
    page = text_of(tmp_path / "public/index.html")
    assert "40 dollars" in page
    assert "--case background-falling" in page
    assert broken_links(tmp_path / "public") == []
    assert not (tmp_path / "public/data").exists()
    write_study(study, prose=prose + "![Map](../map.svg)", case="background-rising", methods=["1x"])
    assert publish(tmp_path, study) == 2
    assert "line 6: the image ../map.svg is outside" in capsys.readouterr().err


def test_a_plugin_gets_its_page_from_its_docstring_and_options(tmp_path, capsys):
    (plugin := tmp_path / "flat.py").write_text(PLUGIN)
    ramplab.compare("background-rising", ["1x", "flat"], plugins=[plugin], out=tmp_path / "result")
    page = tmp_path / "public/methods/flat/index.html"
    documented = (
        "Charges one tariff, whatever &lt;happens&gt;.",
        "<math",
        "flat.tariff",
        "The price in every interval.",
    )

    assert publish(tmp_path, tmp_path / "result") == 0
    assert all(text in page.read_text() for text in (*documented, "could not be run"))
    assert "The price of flat is not explained" in capsys.readouterr().err

    assert publish(tmp_path, tmp_path / "result", "--plugin", plugin) == 0
    assert all(text in page.read_text() for text in (*documented, "<td>33.00</td>"))


def test_a_shortage_is_reported_on_the_page_and_in_the_terminal(tmp_path, study, capsys):
    write_study(study, case="background-rising", methods=["1x"], more="[options]\nscale.demand = 3")
    assert publish(tmp_path, study) == 0
    assert "warning: mine: The dispatch is short of demand" in capsys.readouterr().err
    page = (tmp_path / "public/index.html").read_text()
    assert "The dispatch is short of demand" in page.partition('<details class="warning" open')[2]


def test_two_studies_keep_their_own_meanings_of_one_name(tmp_path):
    studies = []
    for multiplier in (2, 6):
        (folder := tmp_path / str(multiplier)).mkdir()
        variant = f'[variants.mine]\nlike = "1x"\noptions = {{ myopic.ramp_multiplier = {multiplier} }}'
        studies.append(
            write_study(folder / "a.toml", case="background-rising", methods=["mine"], more=variant)
        )
    assert publish(tmp_path, *studies, "--title", "Both") == 0
    pages = [path.read_text() for path in sorted(tmp_path.glob("public/methods/mine*/index.html"))]
    assert ["multiplier = 2" in pages[0], "multiplier = 6" in pages[1]] == [True, True]
    assert len(list(tmp_path.glob("public/studies/*/index.html"))) == 2


def test_a_bundled_study_that_cannot_run_is_named_rather_than_lost(tmp_path, study, monkeypatch):
    def run(source, *given, **named):
        if source.name == "big":
            raise CaseUnavailable("Install the rts extra.")
        return ramplab.run(source, *given, **named)

    (tmp_path / "big").mkdir()
    big = write_study(tmp_path / "big/study.toml", title="A big one", case="rts-gmlc")
    monkeypatch.setattr(bundled, "studies", lambda: {"big": big})
    monkeypatch.setattr(find_results, "run", run)
    (tmp_path / "here/big/cube.zarr").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "here")
    (tmp_path / "site/manual").mkdir(parents=True)
    (tmp_path / "site/manual/index.md").write_text("# Manual")
    (tmp_path / "site/a.md").write_text(
        '---\nprose: true\n---\n{{ study("big", optional=true) or "Absent" }}'
    )
    with pytest.warns(RamplabWarning, match="(big is not on the site|is without big). Install the rts extra"):
        rendered = Project(
            tmp_path / "pages", find_results.Runs(tmp_path / "results"), tmp_path / "site"
        ).render()
    assert rendered.missing == ["big", "big"]
    assert "Install the rts extra." in (tmp_path / "pages/studies/index.md").read_text()
    assert "Absent" in (tmp_path / "pages/a.md").read_text()
    monkeypatch.chdir(tmp_path / "site")
    assert publish(tmp_path, "big") == 2
    assert "could not be run" in (tmp_path / "pages/methods/recorded/index.md").read_text()


def test_serve_shows_the_site_on_this_computer(tmp_path, study):
    command = [sys.executable, "-m", "ramplab", "site", study.name, "--serve", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = next(line for line in server.stderr if "Serving" in line).split()[3].rstrip(".")
            assert b"My own question" in build_opener(ProxyHandler({})).open(address).read()
        finally:
            server.terminate()


def test_a_tilde_is_home_and_force_replaces_a_page_of_the_users(tmp_path, study, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (page := tmp_path / "public/index.html").parent.mkdir()
    page.write_text("mine")
    monkeypatch.chdir(page.parent)
    for flags, status in (([], 2), (["--force"], 0)):
        with pytest.raises(SystemExit, match=str(status)):
            main(["site", "~/mine.toml", "--out=~/public", "--results=~/results", *flags])
        assert (page.read_text() == "mine") == (not flags)
    assert not (page.parent / "~").exists()


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
def test_a_later_built_in_never_stands_in_for_a_results_method(tmp_path, monkeypatch):
    (plugin := tmp_path / "flat.py").write_text(PLUGIN)
    ramplab.compare("background-rising", ["flat"], plugins=[plugin], out=tmp_path / "result")
    (info := tmp_path / "later/later-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: ramplab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ramplab]\nramplab-flat = later_flat\n")
    later = PLUGIN.replace("Charges one tariff", "Is built in")
    later += "@hookimpl\ndef ramplab_methods():\n    return [Method(name='flat', pricer='flat')]"
    (info.parent / "later_flat.py").write_text(later)
    monkeypatch.syspath_prepend(info.parent)
    assert Registry().get("method", "flat").built_in
    render(tmp_path, tmp_path / "result")
    page = (tmp_path / "pages/methods/flat/index.md").read_text()
    assert ("Charges one tariff" in page, "Is built in" in page, "not loaded" in page) == (True, False, True)
