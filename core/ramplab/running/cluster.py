"""Does a run's tasks on Dask workers, which share the result's folder and exchange nothing else."""

import logging
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from graphlib import TopologicalSorter
from pathlib import Path
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any

import cloudpickle
import distributed

from ramplab.errors import InputError, RamplabError
from ramplab.running.store.code_digest import Code, installed_code
from ramplab.running.store.scratch import write_whole
from ramplab.running.task_graph import Agenda, Task
from ramplab.running.worker import Work

CONNECT_SECONDS = 20
WORKER_SECONDS = 120
"""How long a cluster may be without a worker."""
POLL_SECONDS = 5
LIVE_RUNS = 8
"""How many compiled schedules a worker keeps, in case their next stage comes to it."""
_AGAIN = "Finished days are kept: run the same command again to go on."
_LOST = f"The connection to the cluster was lost. {_AGAIN}"

_one_at_a_time = threading.Lock()  # cvxpy keeps global state, so a process does one task at a time.
_loaded: dict[Path, Work] = {}


def run_on_workers(
    work: Work,
    agenda: Agenda,
    code: Code,
    folder: Path,
    workers: int | str,
    advance: Callable[[int], None],
) -> None:
    """Do the pending tasks on this many local workers, or on the cluster at this address."""
    brief = folder / f"brief-{uuid.uuid4().hex}"
    write_whole(brief, pickle.dumps((code.packages, code.installed, cloudpickle.dumps(work))), folder)
    order = {task: position for position, task in enumerate(agenda.pending)}
    sorter = TopologicalSorter({task: agenda.waits_for(task) for task in order})
    sorter.prepare()
    running: dict[Any, Task] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    with _client(workers) as client:
        while sorter.is_active():
            for task in sorter.get_ready():
                key = f"ramplab-{task.verb}-{uuid.uuid4().hex}"
                future = client.submit(_do, brief, task, key=key, priority=-order[task])
                running[future] = task
                future.add_done_callback(finished.put)
            future = _next_finished(finished, client)
            _raise_failure(future)
            task = running.pop(future)
            future.release()
            agenda.finish(task)
            sorter.done(task)
            advance(agenda.intervals(task))


def _next_finished(finished: SimpleQueue[Any], client: Any) -> Any:
    deserted = 0
    while deserted < WORKER_SECONDS:
        try:
            return finished.get(timeout=POLL_SECONDS)
        except Empty:
            try:
                deserted = 0 if client.nthreads() else deserted + POLL_SECONDS
            except (OSError, RuntimeError):
                raise RamplabError(_LOST) from None
    raise RamplabError(f"The cluster has had no worker for {WORKER_SECONDS} seconds. Start one. {_AGAIN}")


def _raise_failure(future: Any) -> None:
    try:
        failure = future.result()
    except distributed.KilledWorker:
        raise RamplabError(
            f"Worker after worker died on one task, perhaps short of memory. {_AGAIN}"
        ) from None
    except CancelledError:
        raise RamplabError(_LOST) from None
    if failure is not None:
        raise failure


@contextmanager
def _client(workers: int | str) -> Iterator[Any]:
    with ExitStack() as stack:
        target = workers
        if isinstance(workers, int):
            stack.enter_context(_main_hidden())
            target = stack.enter_context(_local_cluster(workers))
        yield stack.enter_context(_connect(target))


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from running the user's script again. What they need of it travels by value."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _local_cluster(count: int) -> Any:
    return distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard the scheduler serves HTTP, on a fixed port unless it is told otherwise.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _connect(target: Any) -> Any:
    try:
        return distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"{target} is not a scheduler's address ({error}). Write it as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise RamplabError(
            f"No Dask scheduler answers at {target}. Check the address that `dask scheduler` printed."
        ) from None


def _do(brief: Path, task: Task) -> Exception | None:
    """Runs on a worker. A failure meant for the user is returned, so that Dask does not log it as a crash."""
    with _one_at_a_time:
        try:
            if brief not in _loaded:
                _loaded.clear()
                _loaded[brief] = _load(brief)
            work = _loaded[brief]
            work.do(task)
        except (RamplabError, OSError) as error:
            return error
        for stale in list(work.live)[:-LIVE_RUNS]:
            del work.live[stale]
        return None


def _load(brief: Path) -> Work:
    if not brief.exists():
        raise RamplabError(
            f"A worker cannot see {brief.parents[3]}. The result's folder must be on storage that every "
            "worker mounts at the same path."
        )
    packages, expected, packed = pickle.loads(brief.read_bytes())
    try:
        found = installed_code(packages)
    except ImportError as error:
        raise RamplabError(f"A worker lacks the package {error.name}. Install it on every worker.") from None
    if differing := [name for name in expected if found[name] != expected[name]]:
        raise RamplabError(
            f"A worker has other code for {', '.join(differing)}, so its results could differ. "
            "Install the same versions everywhere, and restart the workers."
        )
    work: Work = pickle.loads(packed)
    return work
