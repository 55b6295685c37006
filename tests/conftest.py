import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest file goes first, or it would run alone at the end."""
    items.sort(key=lambda item: item.path.name != "test_bundled_site.py")


@pytest.fixture(scope="session")
def public_data():
    """Finds a public test file by its path. Without it a test skips, or fails under CI."""
    root = Path(os.environ.get("RAMPLAB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))

    def find(name):
        if not (root / name).exists():
            reason = f"{name} is not in {root}; set RAMPLAB_TEST_DATA to the folder of public test data"
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
        return root / name

    return find


@pytest.fixture(params=["highs", "clarabel"])
def solver(request):
    return request.param
