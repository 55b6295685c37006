"""What a run's figures depend on, beyond the processor that pytest-benchmark names."""

import os
from importlib.metadata import PackageNotFoundError, version

import psutil

PACKAGES = (
    "ramplab",
    "numpy",
    "cvxpy",
    "highspy",
    "clarabel",
    "nempy",
    "mip",
    "pypsa",
    "linopy",
    "gridx-egret",
    "pyomo",
)


def describe():
    return {
        "memory_gb": psutil.virtual_memory().total / 1e9,
        "pinned": hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) == 1,
        "load": psutil.getloadavg()[1],
        "versions": {name: _version(name) for name in PACKAGES},
    }


def _version(name):
    try:
        return version(name)
    except PackageNotFoundError:
        return None
