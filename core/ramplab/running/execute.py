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
from ramplab.paths import user_path
from ramplab.results.export import write_prices, write_table
from ramplab.results.opening import CASE, CUBE, DIFFERENCES, PRICES, SUMMARY, TEXT, Manifest, open_result
from ramplab.results.scorecard import SEED, measure, paired_differences, without_metric_warnings
from ramplab.results.variables import recorded, swept
from ramplab.running.progress import progress_bar
from ramplab.running.stopped_window import saving_failure
from ramplab.running.store import provenance
from ramplab.running.store.code_digest import Code, digest
from ramplab.running.store.cube_layout import Layout, lay_out
from ramplab.running.store.folder import ResultFolder
from ramplab.running.store.plugin_reads import RECORD, PluginReads, unchanged
from ramplab.running.store.scratch import DiskScratch, MemoryScratch, signing_key
from ramplab.running.store.sinks import MemorySink, ZarrSink
from ramplab.running.task_graph import RECEIPT, Agenda
from ramplab.running.worker import Work
from ramplab.study.check import Prepared
from ramplab.study.identity import identity, plan_identity
from ramplab.wording import few

MEMORY_BYTES = 4e9
"""The largest cube that is returned without a folder."""
SMALL_RUN_INTERVALS = 1000
"""Fewer intervals to clear than this, over all schedules, take less time than starting workers."""
_LOAD_BYTES = 64e6


@dataclass(frozen=True)
class Resources:
    """Where the work is done, and whether it is done though a folder holds it already."""

    jobs: int = 1
    cluster: str | None = None
    progress: bool = True
    force: bool = False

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
        if self.jobs == 1 or sum(map(agenda.intervals, solves)) < SMALL_RUN_INTERVALS:
            return None
        return min(self.jobs, len(agenda.pending))


class Run:
    """One run of a study."""

    def __init__(self, prepared: Prepared, command: str, resources: Resources) -> None:
        self.prepared, self.resources = prepared, resources
        self._attributes = provenance.attributes(prepared, command)
        self._summary: pd.DataFrame | None = None
        self.layout: Layout = lay_out(prepared.plan)
        self._code = Code(entry for entry in prepared.entries if entry.kind != "metric")
        self._metric_code = Code(entry for entry in prepared.entries if entry.kind == "metric")
        self._reads = PluginReads([self._code, self._metric_code])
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
            with self.passing() as cube:
                return cube.load()
        work = Work(self.prepared.plan, self.layout, scratch, sink := MemorySink(self.layout))
        with saving_failure(self.prepared.plan, None):
            said, retries = self._finish(work, agenda)
        return _warned(sink.cube({**self._attributes, "warnings": json.dumps(said), "retries": retries}))

    @contextmanager
    def passing(self) -> Iterator[xr.Dataset]:
        """The cube in a temporary folder, which lasts as long as the block."""
        with tempfile.TemporaryDirectory(prefix="ramplab-") as folder:
            with saving_failure(self.prepared.plan, None):
                cube = self._fill(Path(folder))
            yield _warned(cube)

    def into(self, out: str | os.PathLike[str]) -> xr.Dataset:
        """Make `out` hold the result, solving only what it lacks, and open it."""
        out = user_path(out)
        with _room_to_write(out), saving_failure(self.prepared.plan, out):
            return _warned(self._fill(out))

    def summary(self, cube: xr.Dataset) -> pd.DataFrame:
        """The scorecard, with the metrics of this run's plugins."""
        if self._summary is None:
            with self._reads.watching():
                self._summary = measure(_quick(cube), self.prepared.metrics)
        return self._summary

    def _fill(self, out: Path) -> xr.Dataset:
        prepared, force = self.prepared, self.resources.force
        numbers = digest(self._attributes["case_hash"], plan_identity(prepared.plan), self._code.digest)
        words = digest(
            self._attributes, prepared.study.text, identity(*prepared.metrics), self._metric_code.digest
        )
        folder = ResultFolder(out, numbers, force)
        self._reads = PluginReads([self._code, self._metric_code], folder.partial)
        with folder.claimed():
            scratch = DiskScratch(folder.scratch, self._code.loose_classes, signing_key(numbers))
            lost_a_record = any(name.startswith(RECORD) for name in scratch.drop_unsigned())
            begun = scratch.names("day-") or scratch.names("guess-") or scratch.names(RECEIPT)
            resumes = begun and not (force or lost_a_record) and self._reads.resumable(scratch)
            # Days of these same numbers are those of a forced run, which takes the place of the result.
            held = None if force or resumes else Manifest.read(folder.path)
            held = held if held and held.numbers == numbers and unchanged(held.reads) else None
            damaged = set(held.damaged(folder.path, thorough=True)) if held else set()
            held = None if any(name.startswith(CUBE) for name in damaged) else held
            self.reused = held is not None
            if held is None or held.words != words or (damaged and damaged - set(folder.edited())):
                folder.begin(afresh=not resumes)
                self._build(folder, scratch, held, words)
            return open_result(folder.path)

    def _build(self, folder: ResultFolder, scratch: DiskScratch, held: Manifest | None, words: str) -> None:
        """Draft a result and publish it, with the numbers of the one `held` if there is one."""
        sink = ZarrSink(self.layout, folder.draft / CUBE, folder.scratch)
        sink.create()
        self._reads.begin(scratch)
        said, retries = _reuse(folder, held) if held else self._solve(scratch, sink)
        sink.describe({**self._attributes, "warnings": json.dumps(said), "retries": retries})
        cube = _quick(open_result(folder.draft))
        with self._reads.watching(scratch):
            summary = self.summary(cube)
        reads, moved = self._reads.found(scratch)
        if moved:
            said.append(f"{few(moved)} changed while a plugin was using it, so run this study again.")
        said += summary.attrs["warnings"]
        sink.annotate({"metrics": json.dumps(summary.attrs["columns"]), "warnings": json.dumps(said)})
        self._write_companions(folder.draft, cube, summary)
        if aside := folder.publish(words, {**(held.reads if held else {}), **reads}):
            warnings.warn(f"What the result replaced is in {aside}.", RamplabWarning, stacklevel=5)

    def _solve(self, scratch: DiskScratch, sink: ZarrSink) -> tuple[list[str], int]:
        def spoilt() -> list[str]:
            return [name for name in scratch.names(RECEIPT) if not sink.holds(scratch[name])]

        for name in spoilt():
            scratch.drop(name)
        work = Work(self.prepared.plan, self.layout, scratch, sink)
        with _pickled_by_value(self._code):
            outcome = self._finish(work, Agenda(work.plan, self.layout, scratch))
        if spoilt():
            raise RamplabError("Part of the cube was lost as it was written. Run the same command again.")
        return outcome

    def _finish(self, work: Work, agenda: Agenda) -> tuple[list[str], int]:
        """Do what is pending. Returns the run's warnings and its count of retries."""
        total, left = (sum(map(agenda.intervals, tasks)) for tasks in (agenda.every, agenda.pending))
        with progress_bar(total - left, total, self.resources.progress) as advance:
            if workers := self.resources.workers(agenda):
                from ramplab.running.cluster import run_on_workers

                run_on_workers(work, agenda, self._code, self._reads, workers, advance)
            with self._reads.watching(work.scratch):
                for task in list(agenda.pending):
                    work.do(task, advance)
                    agenda.finish(task)
        said, retries = work.outcome()
        said += [
            f"{file} has changed since this process imported it, so these numbers come from its old code. "
            "Reload it or restart Python, and run again."
            for file in dict.fromkeys(self._code.stale + self._metric_code.stale)
        ]
        return said, retries

    def _write_companions(self, draft: Path, cube: xr.Dataset, summary: pd.DataFrame) -> None:
        write_table(summary, draft / SUMMARY)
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


def _reuse(folder: ResultFolder, held: Manifest) -> tuple[list[str], int]:
    """Take the chunks of a result whose words alone have changed. Returns its warnings and retries."""
    for chunk in (folder.path / CUBE).glob("*/[0-9]*.*"):
        if (name := chunk.relative_to(folder.path).as_posix()) not in held.files:
            continue
        copy = folder.draft / name
        copy.unlink(missing_ok=True)
        try:
            os.link(chunk, copy)
        except OSError:
            shutil.copyfile(chunk, copy)
    cube = open_result(folder.path)
    return list(without_metric_warnings(recorded(cube, "warnings"))), cube.attrs["retries"]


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
