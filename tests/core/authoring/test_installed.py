"""Ramplab and a generated plugin, installed by pip into an environment of their own."""

import html
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("git"), reason="there is no git on PATH")]

ROOT = Path(__file__).parents[3]
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--quiet")


def call(*command, folder, check=True):
    clean = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(command, cwd=folder, env=clean, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done.stdout if check else done.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as git would carry it, so that a file which git ignores is missed here too."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("core", "plugins", "studies", "site"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in filter(Path.is_file, ROOT.iterdir()):
        if path.name != ".git":
            shutil.copy(path, folder)
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for words in (("init",), ("add", "."), (*identity, "commit", "--message", "Copy")):
        call("git", *words, folder=folder)
    return folder


class Environment:
    """A new environment that borrows the running one's third-party packages, and nothing of ramplab."""

    def __init__(self, folder):
        self.folder, self._bin = folder / "work", folder / "venv" / "bin"
        self.folder.mkdir()
        venv.create(folder / "venv", symlinks=True)
        (borrowed := folder / "borrowed").mkdir()
        for path in Path(sysconfig.get_path("purelib")).iterdir():
            if "ramplab" not in path.name and path.suffix != ".pth":
                (borrowed / path.name).symlink_to(path)
        self.packages = Path(self.python("import sysconfig; print(sysconfig.get_path('purelib'))"))
        (self.packages / "borrowed.pth").write_text(str(borrowed))
        missing = call(self._bin / "python", "-c", "import ramplab", folder=self.folder, check=False)
        assert "No module named 'ramplab'" in missing

    def python(self, code):
        return call(self._bin / "python", "-c", code, folder=self.folder).strip()

    def install(self, requirement):
        call(self._bin / "python", "-m", "pip", "install", *OFFLINE, requirement, folder=self.folder)

    def ramplab(self, line):
        return " ".join(call(self._bin / "ramplab", *line.split(), folder=self.folder).split())

    def page(self, name):
        return (self.folder / "public" / name).read_text(encoding="utf-8")


def test_a_generated_plugin_beside_the_built_wheel_is_compared_and_published(repository, tmp_path):
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, ".", folder=repository)
    there = Environment(tmp_path)
    there.install(next(tmp_path.glob("ramplab-*.whl")))
    assert Path(there.python("import ramplab; print(ramplab.__file__)")).is_relative_to(there.packages)
    assert (there.packages / "ramplab" / "_site" / "examples" / "tutorial" / "my_rule.py").is_file()

    there.ramplab("plugins new damped")
    there.install("./damped")
    study = (
        (there.folder / "damped" / "study.toml").read_text().replace('plugins = ["ramplab_damped.py"]', "")
    )
    (there.folder / "study.toml").write_text(study)
    shutil.move(there.folder / "damped" / "findings.md", there.folder)
    shutil.rmtree(there.folder / "damped")

    # 1x leaps from $60 to $200, and the plugin allows a move of $50.
    assert "Interval 3 200.00 110.00" in there.ramplab("compare background-rising --methods 1x,damped")
    there.ramplab("site study.toml")
    assert "methods/damped/index.html" in there.page("index.html")
    page = html.unescape(there.page("methods/damped/index.html"))
    assert all(
        each in page for each in ("never further than a set amount", "damped.max_move", "The largest change")
    )


def test_ramplab_from_a_git_url_compares_and_publishes(repository, tmp_path):
    there = Environment(tmp_path)
    there.install(f"git+{repository.as_uri()}")

    assert "Interval 3 60.00 200.00" in there.ramplab("compare background-rising")
    there.ramplab("site background")
    assert "methods/high-slice/index.html" in there.page("index.html")
    assert (there.folder / "public" / "assets" / "ramplab" / "plotly.min.js").is_file()
