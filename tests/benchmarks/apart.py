"""Does one job in a process of its own, and prints its time and its peak memory as JSON."""

import json
import resource
import sys
import time
from pathlib import Path

from ramplab import compare, open_result, scorecard


def solve(case, out, *methods):
    compare(case, methods, out=out, progress=False)


def summarise(result, out):
    scorecard(open_result(result)).to_csv(out)


def render(result, out):
    from ramplab.cli import build_app

    build_app()(["site", result, "--out", out], standalone_mode=False)


def peak_bytes():
    """On Linux, `ru_maxrss` starts from the parent process's size, so the peak is read from /proc."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status["VmHWM"].split()[0])


if __name__ == "__main__":
    job = {"solve": solve, "summarise": summarise, "render": render}[sys.argv[1]]
    start = time.perf_counter()
    job(*sys.argv[2:])
    print(json.dumps({"seconds": time.perf_counter() - start, "peak_gb": peak_bytes() / 1e9}))
