"""Holds every benchmark to one core, and makes the cases and the windows that they share."""

import os
from typing import NamedTuple

import pytest

from benchmarks.ratios import terminal_lines

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")


class Size(NamedTuple):
    days: int
    network_days: int
    method_days: int
    year_days: int
    rounds: int
    windows: int
    """How many the baseline solves. Slower rivals solve a share of them."""


SIZES = {"full": Size(7, 2, 3, 366, 3, 96), "quick": Size(1, 1, 1, 20, 1, 12)}


def pytest_addoption(parser):
    parser.addoption("--size", choices=list(SIZES), default="full", help="How much each benchmark solves.")


def pytest_configure():
    # Libraries size their thread pools as they load, so nothing in this file imports one at the top.
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def pytest_benchmark_update_json(config, output_json):
    from benchmarks.machine import describe

    output_json["ramplab"] = describe() | {
        "size": config.getoption("size"),
        "failures": config.pluginmanager.get_plugin("session").testsfailed,
    }


def pytest_terminal_summary(terminalreporter, config):
    records = [each.as_dict(include_data=False) for each in config._benchmarksession.benchmarks if each]
    terminalreporter.section("per interval")
    for line in terminal_lines(records):
        terminalreporter.line(line)


@pytest.fixture(scope="session", autouse=True)
def kernels_compiled():
    """Numba does that once for each installation."""
    import ramplab.running.preload  # noqa: F401


@pytest.fixture(scope="session")
def size(request):
    return SIZES[request.config.getoption("size")]


@pytest.fixture(scope="session")
def rts(size):
    from benchmarks.work import rts_gmlc

    return rts_gmlc(size.days)


@pytest.fixture(scope="session")
def rts_network(size):
    from benchmarks.work import rts_gmlc

    return rts_gmlc(size.network_days, network=True, reserves=True)


@pytest.fixture(scope="session")
def ferc(public_data):
    from benchmarks.work import imported

    return imported("pglib-uc", public_data("pglib/uc_ferc_2015-01-01_lw.json"))


@pytest.fixture
def measure(benchmark):
    """Times `work`, which covers some intervals, and files the measurement under a name."""

    def timed(name, work, intervals, rounds=1):
        benchmark.extra_info.update(name=name, intervals=intervals)
        return benchmark.pedantic(work, rounds=rounds)

    return timed
