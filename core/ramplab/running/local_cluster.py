"""A Dask cluster on the loopback address, in a process that can load its libraries while a case is read.

That process hears no Ctrl-C, never runs the user's script, and closes when its standard input does. Where the
system allows, its workers are forked from one copy of the libraries.
"""

import logging
import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ramplab.errors import RamplabError

CLOSING_SECONDS = 20
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_waiting: list[subprocess.Popen[str]] = []


@contextmanager
def expecting(jobs: int) -> Iterator[None]:
    """Get ready for a run in this block, which may turn out to need no workers."""
    if isinstance(jobs, int) and jobs > 1 and not _waiting:
        _waiting.append(_launch())
    try:
        yield
    finally:
        while _waiting:
            with _waiting.pop() as unused:
                _kill(unused)


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """The address of its scheduler."""
    with _waiting.pop() if _waiting else _launch() as host:
        assert host.stdin and host.stdout
        try:
            with suppress(OSError):
                print(workers, file=host.stdin, flush=True)
            if not (address := host.stdout.readline().strip()):
                raise RamplabError("The workers could not be started. Run again without --jobs.")
            yield address
        finally:
            try:
                with suppress(OSError, subprocess.TimeoutExpired):
                    host.stdin.close()
                    host.wait(CLOSING_SECONDS)
            finally:
                if host.poll() is None:
                    _kill(host)


def _launch() -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as host; host.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _kill(host: subprocess.Popen[str]) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(host.pid, signal.SIGKILL)
    host.kill()


def serve() -> None:
    """Reads how many workers to start, and answers with the address."""
    answer = os.dup(1)
    os.dup2(2, 1)
    if forks := sys.platform == "linux":
        from multiprocessing import forkserver

        multiprocessing.set_forkserver_preload(["ramplab.running.preload"])
        forkserver.ensure_running()
    import dask
    import distributed

    if not (workers := sys.stdin.readline()):
        return
    dask.config.set({"distributed.worker.multiprocessing-method": "forkserver" if forks else "spawn"})
    with distributed.LocalCluster(
        n_workers=int(workers),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard the scheduler serves HTTP, on a fixed port unless it is told otherwise.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    ) as cluster:
        with suppress(OSError):
            os.write(answer, f"{cluster.scheduler_address}\n".encode())
        sys.stdin.read()
