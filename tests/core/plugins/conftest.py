import sys
import textwrap

import pytest

RULE = '''
import ramplab

class Rule(ramplab.Pricer):
    """The marginal price, plus an adder."""

    name = "{name}"
    adder: float = 7.0
    """In $/MWh."""

    def price(self, clearing):
        return clearing.prices().price + self.adder
'''


@pytest.fixture
def rule():
    """The source of a sound pricer, followed by any further lines."""
    return lambda name="mine", more="": RULE.format(name=name) + textwrap.dedent(more)


@pytest.fixture
def write(tmp_path):
    def write(source, name="rule.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a one-module distribution as pip would leave it, for this test alone."""
    modules = []

    def install(name, source, point=None, distribution=None):
        folder, module = tmp_path / f"site-{name}", f"installed_{name}"
        (info := folder / f"{name}-1.2.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {distribution or name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[ramplab]\n{point or name} = {module}\n")
        (folder / f"{module}.py").write_text(source)
        monkeypatch.syspath_prepend(folder)
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)
