"""Does a run's tasks on Dask workers, which share the result's folder and exchange nothing else."""

import ctypes
import hashlib
import math
import pickle
import platform
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import cloudpickle
import distributed

from ramplab.errors import InputError, RamplabError, RamplabWarning
from ramplab.running.guessing import do_job
from ramplab.running.local_cluster import local_cluster
from ramplab.running.spans import Spans
from ramplab.running.store.code_digest import Code, installed_code
from ramplab.running.store.plugin_reads import PluginReads
from ramplab.running.store.scratch import DiskScratch, write_whole
from ramplab.running.task_graph import Agenda, Job, Task
from ramplab.running.worker import Work

CONNECT_SECONDS = 20
WORKER_SECONDS = 120
"""How long a cluster may be without a worker."""
POLL_SECONDS = 5
SHARED = ("pandas", "pydantic", "numcodecs", "cloudpickle", "daqp", "dask", "distributed")
"""Besides the solvers, the libraries that must be the same on every machine."""
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_AGAIN = "Finished days are kept: run the same command again to go on."
_LOST = f"The connection to the cluster was lost. {_AGAIN}"
_DESERTED = f"The cluster has had no worker for {WORKER_SECONDS} seconds. Start one. {_AGAIN}"

_one_at_a_time = threading.Lock()  # cvxpy keeps global state, so a process does one task at a time.
_loaded: dict[Path, tuple[Work, PluginReads]] = {}


class _Brief(NamedTuple):
    """Where a worker finds the run, and what it must have before it reads it."""

    path: Path | None
    """None for the scheduler, which reads nothing."""
    packages: set[str]
    expected: Mapping[str, str]
    checksum: bytes = b""
    key: bytes = b""


class _Call:
    """A call that is made by unpickling it.

    A worker that cannot unpickle a task shuts down. Sent as `pickle.loads` and bytes, the task merely fails.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def run_on_workers(
    work: Work,
    agenda: Agenda,
    code: Code,
    reads: PluginReads,
    workers: int | str,
    advance: Callable[[int], None],
) -> None:
    """Do the pending tasks on this many local workers, or on the cluster at this address."""
    scratch = work.scratch
    assert isinstance(scratch, DiskScratch)
    content = cloudpickle.dumps((work.plan, work.layout, scratch.known, work.sink, reads))
    write_whole(path := scratch.folder / f"brief-{uuid.uuid4().hex}", content, scratch.folder)
    expected = _environment(code.packages, {*SHARED, *code.libraries})
    brief = _Brief(path, code.packages, expected, hashlib.sha256(content).digest(), scratch.key)
    spans = Spans(work.plan, work.layout.stages, agenda)
    with _client(workers) as client:
        if isinstance(workers, str):
            _check(client, brief)
        _share_out(client, brief, spans, lambda task: advance(agenda.intervals(task)))
        with suppress(OSError, RuntimeError):  # The work is done, whatever has become of the cluster.
            client.run(pickle.loads, _sealed(_release), on_error="ignore")
    for sentence in spans.sentences():
        warnings.warn(sentence, RamplabWarning, stacklevel=1)


def _share_out(client: Any, brief: _Brief, spans: Spans, report: Callable[[Task], None]) -> None:
    running: dict[Any, Job] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    workers, counted_at, deserted = 0, -math.inf, 0
    while True:
        if time.monotonic() - counted_at >= POLL_SECONDS:
            workers, counted_at = _count_workers(client), time.monotonic()
            if (deserted := 0 if workers else deserted + POLL_SECONDS) > WORKER_SECONDS:
                raise RamplabError(_DESERTED)
        while job := spans.take(len(running), max(workers, 1)):
            key = f"ramplab-{job.verb if isinstance(job, Task) else 'guess'}-{uuid.uuid4().hex}"
            running[future := client.submit(pickle.loads, _sealed(_do, brief, job), key=key)] = job
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=POLL_SECONDS)
        except Empty:
            continue
        if isinstance(outcome := _outcome(future), ImportError):
            _check(client, brief)  # A worker has joined since.
        if isinstance(outcome, Exception):
            raise outcome
        spans.finish(job := running.pop(future), outcome, workers)
        future.release()
        if isinstance(job, Task):
            report(job)


def _sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    return pickle.dumps(_Call(function, *arguments))


def _check(client: Any, brief: _Brief) -> None:
    """Refuse a cluster whose scheduler or any of whose workers lacks what the run needs."""
    try:
        basics = _sealed(_fault, _Brief(None, set(), _environment(set(), set(SHARED))))
        faults = {
            f"The scheduler at {client.scheduler.address}": client.run_on_scheduler(pickle.loads, basics)
        }
    except Exception as error:
        faults = {f"The scheduler at {client.scheduler.address}": error}
    try:
        if not any(faults.values()):
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        answers = client.run(pickle.loads, _sealed(_fault, brief), on_error="return")
    except TimeoutError:
        raise RamplabError(_DESERTED) from None
    except OSError:
        raise RamplabError(_LOST) from None
    faults |= {f"The worker at {address}": fault for address, fault in sorted(answers.items())}
    if lines := [f"{machine} {_worded(fault)}" for machine, fault in faults.items() if fault]:
        more = [f"The other {len(lines) - 5:,} with a fault are not listed."] if len(lines) > 5 else []
        raise RamplabError("\n".join(["This cluster cannot do the run.", *lines[:5], *more]))


def _worded(fault: str | Exception) -> str:
    if isinstance(fault, str):
        return fault
    package = (isinstance(fault, ImportError) and fault.name) or "ramplab"
    return f"cannot import {package.partition('.')[0]} ({fault}). Install the version that is here."


def _count_workers(client: Any) -> int:
    try:
        return len(client.nthreads())
    except (OSError, RuntimeError):
        raise RamplabError(_LOST) from None


def _outcome(future: Any) -> Any:
    try:
        return future.result()
    except distributed.KilledWorker:
        return RamplabError(f"Worker after worker died on one task, perhaps short of memory. {_AGAIN}")
    except CancelledError:
        return RamplabError(_LOST)
    except ImportError as error:
        return error


@contextmanager
def _client(workers: int | str) -> Iterator[Any]:
    address = nullcontext(workers) if isinstance(workers, str) else local_cluster(workers)
    with address as found, _connect(found) as client:
        yield client


def _connect(target: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=distributed.versions.VersionMismatchWarning):
            return distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"{target} is not a scheduler's address ({error}). Write it as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise RamplabError(
            f"No Dask scheduler answers at {target}. Check the address that `dask scheduler` printed."
        ) from None


def _environment(packages: set[str], libraries: set[str]) -> dict[str, str]:
    return {"Python": ".".join(platform.python_version_tuple()[:2]), **installed_code(packages, libraries)}


def _fault(brief: _Brief) -> str:
    """Runs on another machine. What keeps it from doing the run, as the rest of a sentence."""
    try:
        found = _environment(brief.packages, brief.expected.keys() - {"Python", *brief.packages})
    except ImportError as error:
        return _worded(error)
    if differing := [
        f"other code for {name}"
        if name in {"ramplab", *brief.packages}
        else f"{name} {found[name]}, not {ours}"
        for name, ours in brief.expected.items()
        if found[name] != ours
    ]:
        return f"has {'; '.join(differing)}. Install the same versions everywhere, and restart it."
    if brief.path and not brief.path.exists():
        return (
            f"cannot see {brief.path.parents[3]}. The result's folder must be on storage that every worker "
            "mounts at the same path."
        )
    return ""


def _release() -> None:
    """Runs on a worker, which may outlive the run and should not go on holding it."""
    _loaded.clear()


def _keep_freed_memory() -> None:
    """Dask has glibc hand back freed memory at once. A third of a window's time then goes on page faults."""
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        tune(_TRIM_THRESHOLD, 2**27)
        tune(_MMAP_THRESHOLD, 2**25)


def _do(brief: _Brief, job: Job) -> int | Exception:
    """Runs on a worker. A failure meant for the user is returned, so that Dask does not log it as a crash."""
    assert brief.path
    with _one_at_a_time:
        try:
            if (loaded := _loaded.get(brief.path)) is None:
                _loaded.clear()
                _keep_freed_memory()
                if fault := _fault(brief):
                    raise RamplabError(f"A worker on {platform.node()} {fault}")
                if hashlib.sha256(content := brief.path.read_bytes()).digest() != brief.checksum:
                    raise RamplabError(f"{brief.path} is damaged. {_AGAIN}")
                plan, layout, known, sink, reads = pickle.loads(content)
                scratch = DiskScratch(brief.path.parent, known, brief.key)
                _loaded[brief.path] = loaded = Work(plan, layout, scratch, sink), reads
            work, reads = loaded
            with reads.watching(work.scratch):
                return do_job(work, job)
        except (RamplabError, OSError) as error:
            return error
