"""Runs a prepared study to its end, in memory or into a folder."""

import errno
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd
import xarray as xr

from ramplab.cases.write.save import write_case
from ramplab.errors import InputError, RamplabError, RamplabWarning
from ramplab.results.export import write_prices, write_table
from ramplab.results.opening import CASE, CUBE, DIFFERENCES, PRICES, SUMMARY, TEXT, Manifest, open_result
from ramplab.results.scorecard import SEED, paired_differences, scorecard
from ramplab.results.variables import recorded, swept
from ramplab.running.progress import progress_bar
from ramplab.running.store import provenance
from ramplab.running.store.code_digest import Code, digest
from ramplab.running.store.cube_layout import Layout, lay_out
from ramplab.running.store.folder import ResultFolder
from ramplab.running.store.scratch import DiskScratch, MemoryScratch
from ramplab.running.store.sinks import MemorySink, ZarrSink
from ramplab.running.task_graph import Agenda
from ramplab.running.worker import Work
from ramplab.study.check import Prepared
from ramplab.study.identity import identity, plan_identity

MEMORY_BYTES = 4e9
"""The largest cube that is returned without a folder."""
SMALL_RUN_INTERVALS = 1000
"""Fewer intervals to clear than this, over all schedules, take less time than starting workers."""
_LOAD_BYTES = 64e6


@dataclass(frozen=True)
class Resources:
    """Where the work is done."""

    jobs: int = 1
    cluster: str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs!r}. Give the number of workers to start, 1 or more.")
        if self.cluster and self.jobs > 1:
            raise InputError("--jobs starts workers here, and --cluster joins others. Give one of them.")

    def workers(self, agenda: Agenda) -> int | str | None:
        """How many workers to start, or a cluster's address, or None to work in this process."""
        if self.cluster:
            return self.cluster if agenda.pending else None
        solves = [task for task in agenda.pending if task.verb == "solve"]
        chains = {(task.verb, task.subject) for task in agenda.pending}
        if self.jobs == 1 or sum(map(agenda.intervals, solves)) < SMALL_RUN_INTERVALS:
            return None
        return min(self.jobs, len(chains))


class Run:
    """One run of a study."""

    def __init__(self, prepared: Prepared, command: str, resources: Resources) -> None:
        self.prepared, self.resources = prepared, resources
        self._attributes = provenance.attributes(prepared, command)
        self._summary: pd.DataFrame | None = None
        self.layout: Layout = lay_out(prepared.plan)
        self.reused = False
        """Whether the folder already held these numbers."""

    def in_memory(self) -> xr.Dataset:
        """Return the cube, and leave nothing on disk."""
        if self.resources.cluster:
            raise InputError("A run on a cluster needs --out: a folder that every worker can see.")
        if self.layout.nbytes > MEMORY_BYTES:
            raise InputError(
                f"This result takes {self.layout.nbytes / 1e9:,.1f} GB, and the limit for one held in "
                f"memory is {MEMORY_BYTES / 1e9:g} GB. Give `out`, a folder for it."
            )
        agenda = Agenda(self.prepared.plan, self.layout, scratch := MemoryScratch())
        if self.resources.workers(agenda):
            with tempfile.TemporaryDirectory(prefix="ramplab-") as folder:
                return self.into(Path(folder)).load()
        work = Work(self.prepared.plan, self.layout, scratch, sink := MemorySink(self.layout))
        self._finish(work, agenda)
        return _warned(sink.cube({**self._attributes, "warnings": json.dumps(work.warnings())}))

    def into(self, out: Path) -> xr.Dataset:
        """Make `out` hold the result, solving only what it lacks, and open it."""
        prepared = self.prepared
        code = Code(entry for entry in prepared.entries if entry.kind != "metric")
        numbers = digest(self._attributes["case_hash"], plan_identity(prepared.plan), code.digest)
        metric_code = Code(entry for entry in prepared.entries if entry.kind == "metric")
        words = digest(self._attributes, prepared.study.text, identity(*prepared.metrics), metric_code.digest)
        folder = ResultFolder(out, numbers)
        with _room_to_write(out), folder.claimed():
            held = Manifest.read(out)
            self.reused = bool(held and held.numbers == numbers and not held.damaged(out, CUBE))
            if not (held and self.reused and held.words == words and not held.damaged(out)):
                folder.begin()
                sink = ZarrSink(self.layout, folder.draft / CUBE, folder.scratch)
                sink.create()
                said = _reuse(out, folder.draft) if self.reused else self._solve(folder, sink, code)
                if missing := sink.missing():
                    raise RamplabError(
                        f"Part of {missing[0]} has gone. Delete {folder.draft.parents[1]} and run again."
                    )
                sink.describe({**self._attributes, "warnings": json.dumps(said)})
                self._write_companions(folder.draft, sink)
                folder.publish(words)
            return _warned(open_result(out))

    def summary(self, cube: xr.Dataset) -> pd.DataFrame:
        """The scorecard, with the metrics of this run's plugins."""
        if self._summary is None:
            self._summary = scorecard(_quick(cube), self.prepared.metrics)
        return self._summary

    def _solve(self, folder: ResultFolder, sink: ZarrSink, code: Code) -> list[str]:
        work = Work(self.prepared.plan, self.layout, DiskScratch(folder.scratch, code.loose_classes), sink)
        with _pickled_by_value(code):
            self._finish(work, Agenda(work.plan, self.layout, work.scratch), code, folder.scratch)
        return work.warnings()

    def _finish(
        self, work: Work, agenda: Agenda, code: Code | None = None, shared: Path | None = None
    ) -> None:
        total, left = (sum(map(agenda.intervals, tasks)) for tasks in (agenda.every, agenda.pending))
        with progress_bar(total - left, total, self.resources.progress) as advance:
            if code and shared and (workers := self.resources.workers(agenda)):
                from ramplab.running.cluster import run_on_workers

                run_on_workers(work, agenda, code, shared, workers, advance)
            for task in list(agenda.pending):
                work.do(task, advance)
                agenda.finish(task)

    def _write_companions(self, draft: Path, sink: ZarrSink) -> None:
        cube = _quick(open_result(draft))
        write_table(summary := self.summary(cube), draft / SUMMARY)
        sink.annotate({"metrics": json.dumps(summary.attrs["columns"])})
        if SEED in swept(cube):
            write_table(paired_differences(summary), draft / DIFFERENCES)
        write_prices(cube, draft / PRICES)
        write_case(self.prepared.plan.case, draft / CASE)
        if self.prepared.study.text:
            (draft / TEXT).write_text(self.prepared.study.text, encoding="utf-8")


def _quick(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its small variables in memory, where each selection of them costs far less."""
    cube, room = cube.copy(), _LOAD_BYTES
    for name, variable in sorted(cube.variables.items(), key=lambda item: item[1].nbytes):
        if name in cube.coords or (not {"interval", "unit"} <= set(variable.dims) and variable.nbytes < room):
            room -= variable.load().nbytes
    return cube


def _reuse(out: Path, draft: Path) -> list[str]:
    """Take the chunks of a result whose words alone have changed. Returns its warnings."""
    for chunk in (out / CUBE).glob("*/[0-9]*.*"):
        copy = draft / chunk.relative_to(out)
        copy.unlink(missing_ok=True)
        try:
            os.link(chunk, copy)
        except OSError:
            shutil.copyfile(chunk, copy)
    return list(recorded(open_result(out), "warnings"))


def _warned(cube: xr.Dataset) -> xr.Dataset:
    for sentence in recorded(cube, "warnings"):
        warnings.warn(sentence, RamplabWarning, stacklevel=5)
    return cube


@contextmanager
def _pickled_by_value(code: Code) -> Iterator[None]:
    """Have loose code travel inside pickles, since neither a worker nor a later run can import it."""
    already: Any = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in code.loose_modules if module.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _room_to_write(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise RamplabError(
            f"There is no room to write {out} ({error.strerror}). Finished days and any earlier result are "
            "kept: free some space, and run the same command again to go on."
        ) from None
