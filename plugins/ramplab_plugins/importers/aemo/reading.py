"""Gathers the rows of a period from all the user's files."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pandas as pd

from ramplab import Bools, Floats, InputError, Table
from ramplab_plugins.importers.aemo import archives, period
from ramplab_plugins.importers.aemo.layouts import EQUATIONS, LAYOUTS, TABLES, TEXTS, TIMES, Layout
from ramplab_plugins.importers.aemo.reports import Header, Report, Run, parse, seconds, typed
from ramplab_plugins.importers.inventory import Account, words
from ramplab_plugins.importers.sources import counted, listed

_PRECEDENCE = ("RUNNO", "OFFERDATE", "VERSIONNO", "LASTCHANGED", "issued")
"""Of two rows for the same thing, the later by these replaces the earlier."""
_SLACK_DAYS = 2
"""A month of offers and the same month's dispatch begin and end at different hours."""


class Download:
    """AEMO's tables by name, each with the columns of its layout, and `file` and `row` to cite."""

    def __init__(self, sources: Sequence[Path], span: period.Span, account: Account) -> None:
        self.span, self.account = span, account
        self.seen: set[str] = set()
        """The tables in the files, whether or not they have rows in the period."""
        self.demand_covers = (np.inf, -np.inf)
        self.estimated: set[str] = set()
        """The tables of which some rows are marked as estimates."""
        self._dates, self._named = span.dates(), {str(each) for each in sources}
        self._files: dict[tuple[str, str], int] = {}
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._days: dict[str, set[float]] = defaultdict(set)
        self._others: dict[str, None] = {}
        self._with_equations: dict[Path, None] = {}
        self._intervened: set[float] = set()
        self._cut_short: list[str] = []
        self._constraints: Collection[str] = ()
        passed_over: list[str] = []
        files = archives.files_under(sources, passed_over)
        self._read("Reading", files, LAYOUTS.keys() - EQUATIONS, passed_over)
        self._tables = {name: self._merged(LAYOUTS[name]) for name in LAYOUTS if name not in EQUATIONS}
        # Years of equations are on file, so they are read last, once it is known which are in force.
        self._constraints = self["DISPATCHCONSTRAINT"]["CONSTRAINTID"].unique()
        self._read(
            "Reading equations", list(self._with_equations) * bool(len(self._constraints)), EQUATIONS, []
        )
        self._tables |= {name: self._merged(LAYOUTS[name]) for name in EQUATIONS}
        self._report(passed_over)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[name]

    def where(self, row: pd.Series, column: str = "") -> str:
        place = f"{list(self._files)[int(row['file'])][0]}, row {int(row['row'])}"
        return f"{place}, column {column!r}" if column else place

    def refuse(self, rows: pd.DataFrame, column: str, message: str) -> None:
        """Raise for these rows, if there are any. The message may name their columns, as `{DUID}`."""
        if len(rows):
            shown = [f"{self.where(row, column)}: {message.format(**row)}" for _, row in rows[:5].iterrows()]
            more = [f"{counted(len(rows) - 5, 'more row')} with the same problem."] * (len(rows) > 5)
            raise InputError(*shown, *more)

    def _read(self, label: str, files: list[Path], wanted: Collection[str], passed_over: list[str]) -> None:
        with archives.progress(label, files) as advance:
            for path in files:
                archives.walk(path, partial(self._visit, path, wanted, passed_over), passed_over, advance)

    def _visit(
        self, path: Path, wanted: Collection[str], passed_over: list[str], name: str, stream: IO[str]
    ) -> None:
        report, base = Report(name, stream), PurePosixPath(name.replace("\\", "/")).name
        for run in report:
            if run.header.table in wanted:
                self._keep(run, LAYOUTS[run.header.table])
            elif run.header.is_alone:
                break
        else:
            self._cut_short += [base] * (not report.is_whole and base not in self._cut_short)
        if not report.headers:
            if name in self._named or any(table in base.upper() for table in LAYOUTS):
                raise InputError(
                    f"{name}: it has no I row to head a table, so it is not in AEMO's layout. "
                    "Give the file as AEMO publishes it."
                )
            passed_over.append(base)
        for header in report.headers:
            self.estimated.update([header.table] * report.is_estimate)
            self._account_for(header, path)

    def _account_for(self, header: Header, path: Path) -> None:
        if (layout := LAYOUTS.get(header.table)) is None:
            self._others[header.table] = None
            return
        self.seen.add(layout.name)
        if layout.name in EQUATIONS:
            self._with_equations[path] = None
        if layout.harmless is not None:
            unknown = [each for each in header.cells[4:] if each not in layout.inventory.names]
            self.account.parts(layout.inventory, unknown, header.file, layout.name)

    def _keep(self, run: Run, layout: Layout) -> None:
        clock = next((each for each in TIMES[:3] if each in run.header.cells), "")
        is_demand = layout.name == "DISPATCHREGIONSUM"
        if not run.text.strip(' \n",;\t|') or (
            layout.is_dated and self._dates and not is_demand and run.lacks(clock, self._dates)
        ):
            return
        table = parse(run, layout)
        if "GENCONID" in table:
            table = table.select(pd.Index(table.text("GENCONID")).isin(self._constraints))
        elif "BIDTYPE" in table:
            table = table.select(_is_energy(table))
        if layout.is_dated and len(table):
            end_s, length_s = _ends(table, layout)
            if is_demand:
                first_s, last_s = self.demand_covers
                self.demand_covers = (min(first_s, end_s.min()), max(last_s, end_s.max()))
            inside = self.span.may_hold(end_s, length_s)
            if "INTERVENTION" in table:
                physical = table.numbers("INTERVENTION", blank=0) != 0
                self._intervened.update(end_s[inside & physical].tolist())
                inside &= ~physical
            table, end_s = table.select(inside), end_s[inside]
            self._days[layout.name].update(np.unique(end_s // period.DAY_S).tolist())
            if "BIDTYPE" in table or layout.name in ("DISPATCHLOAD", "DISPATCHCONSTRAINT"):
                period.check_length((len(self._days[layout.name]) - _SLACK_DAYS) * period.DAY_S)
        if len(table):
            rows = typed(table, layout)
            if layout.name == "BIDPEROFFER_D":
                rows["INTERVAL_DATETIME"] = end_s
            file = self._files.setdefault((run.header.file, run.header.issued), len(self._files))
            self._parts[layout.name].append(rows.assign(file=np.int32(file)))

    def _merged(self, layout: Layout) -> pd.DataFrame:
        """One row for each key, though files overlap."""
        parts = self._parts.pop(layout.name, [])
        rows = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"file": [], "row": []})
        del parts
        for column in layout.columns:
            if column in TEXTS:
                rows[column] = rows[column].fillna("") if column in rows else ""
            elif column not in rows:
                rows[column] = np.nan
        keys = words(layout.keys)
        if not (repeated := rows.duplicated(keys, keep=False)).any():
            return rows
        issued = np.array([issued for _, issued in self._files])
        rivals = rows[repeated].assign(issued=issued[rows["file"][repeated]])
        for column in [each for each in _PRECEDENCE if each in rivals and each not in keys]:
            # Where one of the rows does not say, the column cannot choose between them.
            rank = rivals[column].mask(rivals[column] == "").rank(method="dense")
            groups = rank.fillna(np.inf).groupby([rivals[key] for key in keys], dropna=False)
            latest = groups.transform("max")
            rivals = rivals[(rank == latest) | np.isinf(latest)]
        groups = rivals.groupby(keys, dropna=False, as_index=False)
        for column in [each for each in layout.columns if each not in (*keys, *_PRECEDENCE)]:
            if (clash := groups[column].transform("nunique") > 1).any():
                pair = rivals[clash].sort_values(keys, kind="stable").drop_duplicates([*keys, column])
                raise InputError(
                    f"{self.where(pair.iloc[0], column)}: {self.where(pair.iloc[1])} gives another value for "
                    "the same thing, and neither is marked as the later. Keep one of them."
                )
        return pd.concat([rows[~repeated], groups.first().drop(columns="issued")], ignore_index=True)

    def _report(self, passed_over: list[str]) -> None:
        notes = self.account.notes
        for name, layout in LAYOUTS.items():
            for column in layout.unsupported:
                if len(units := self[name]["DUID"][self[name][column] > 0].unique()):
                    self.account.add(layout.inventory, column, name, sorted(units), name)
        unknown = [name for name in self._others if TABLES.rule(name) is TABLES.unknown]
        self.account.parts(TABLES, [name for name in self._others if name not in unknown], "", "tables")
        if unknown:
            notes.append(f"Left out tables that a replay does not use: {listed(unknown, 12)}.")
        if passed_over:
            notes.append(f"Left out files that are not AEMO's tables: {listed(dict.fromkeys(passed_over))}.")
        if self._cut_short:
            notes.append(f"These may be cut short, since they lack END OF REPORT: {listed(self._cut_short)}.")
        if self._intervened:
            notes.append(
                f"AEMO intervened in {counted(len(self._intervened), 'interval')}. The run that set the "
                "price is kept, and the run that directed the units is left out."
            )


def _is_energy(table: Table) -> Bools:
    kinds = pd.Series(table.text("BIDTYPE"), dtype=object)
    odd = [each for each in kinds.unique() if each != "ENERGY" and not each.startswith(("RAISE", "LOWER"))]
    table.bad_cells(kinds.isin(odd), "BIDTYPE", "is neither ENERGY nor a RAISE or LOWER service. Correct it.")
    return np.asarray(kinds == "ENERGY")


def _ends(table: Table, layout: Layout) -> tuple[Floats, float]:
    """When the period of each row ends, and the longest that such a period can be."""
    is_offer = layout.name == "BIDPEROFFER_D"
    clocks = ["INTERVAL_DATETIME"] * is_offer + ["SETTLEMENTDATE", "TRADINGDATE"]
    column = next((each for each in clocks if each in table), clocks[0])
    if column not in table or (is_offer and column != clocks[0] and "PERIODID" not in table):
        raise InputError(
            f"{table.name}: {layout.name} has no column {clocks[0]}. Give it as AEMO publishes it."
        )
    table.problem(table.text(column) == "", column, "the cell is blank. Give a date.")
    time_s = seconds(table, column)
    table.bad_cells(
        time_s % period.STEP_S != 0, column, "is not the end of a five-minute interval. Correct it."
    )
    if layout.name.startswith("DISPATCH") or column == "INTERVAL_DATETIME":
        return time_s, period.HALF_HOUR_S if is_offer else period.STEP_S
    if is_offer:
        return period.period_end(
            time_s, table.numbers("PERIODID"), period.offer_length(time_s)
        ), period.HALF_HOUR_S
    return period.period_end(time_s, np.ones(1), period.DAY_S), period.DAY_S
