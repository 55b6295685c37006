"""Which of a table's columns is which of its schema's, and in what unit it is."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ramplab.arrays import Floats
from ramplab.cases.columns import UNITS, Column
from ramplab.cases.schema import REMARKS, SCHEMAS, Schema
from ramplab.cases.settings import Settings
from ramplab.errors import suggestion
from ramplab.problems import SHOWN, Problems, listed, quoted, warn
from ramplab.tabular.headers import header_key
from ramplab.tabular.table import Table

PROFILE = Column("profile", "MW", "")
IGNORE = "If the study has no use for it, list it under ignore_columns in case.toml."
_CARRY = "If a plugin needs it, list it under extra_columns."
_UNIT_LIKE = re.compile(
    r"(?!\W*\d)\S*(\b([kmg]wh?|cents?|thousands?)\b|[%$€£¢]|utc|gmt)(\S*|/.*)", re.IGNORECASE
)
_UNIT_IN_PROSE = re.compile(r"(?<![\w/])(?<!\d )[^\s\d(]*[kMG]W[\w/]*")
_SPELT = {quantity: {header_key(unit): unit for unit in units} for quantity, units in UNITS.items()}


def known_unit(spec: Column, text: str) -> str | None:
    return _SPELT.get(spec.quantity, {}).get(header_key(text))


def _converts(spec: Column, unit: str | None) -> bool:
    return bool(unit) and (UNITS[spec.quantity][unit or ""] != (1, 1) or "%/" in (unit or ""))


def _bare(cell: str) -> str:
    """The unit in a cell such as `Ramp (MW per h)`."""
    inner = re.search(r"[(\[](.*)[)\]]", cell[:100])
    unit = inner[1] if inner else cell[:100]
    return re.sub(r"\s*/\s*|\s+per\s+", "/", unit).strip("- ").removeprefix("in ")


def _stem(header: str) -> str:
    return header_key(re.sub(r"[(\[].*", "", header)[:100])


def _examples(spec: Column) -> str:
    by_factor = {factor: unit for unit, factor in reversed(list(UNITS[spec.quantity].items()))}
    return ", ".join([unit for unit in UNITS[spec.quantity] if unit in by_factor.values()][:3])


class Headings:
    """A table bound to its schema. A column with a problem is marked, so that no other follows from it."""

    def __init__(self, table: Table, schema: Schema, settings: Settings, problems: Problems) -> None:
        self.table, self.schema, self.settings, self.problems = table, schema, settings, problems
        self.name = table.name
        self.stated_units: dict[str, str] = {}
        """By header."""
        self.further: list[str] = []
        """The headers that are not the schema's."""
        self.extra: dict[str, str] = self._find_extra() if schema.name == "units" else {}
        """The header of each of the user's `extra_columns`."""
        self._faulty: frozenset[str] = frozenset()
        table.problems = problems
        found = self._match()
        self._take_units_row(
            {header: schema.columns[name] for name, headers in found.items() for header in headers}
            | dict.fromkeys(self.further if schema.wide else (), PROFILE)
        )
        if "block_mw" in schema.columns:
            self._drop_block_numbers(found)
            self._stack_blocks(found)
        self.headers = {name: headers[0] for name, headers in found.items()}
        for name, (first, *others) in found.items():
            if others:
                self.complain(
                    f"the columns {listed([first, *others])} both mean {name}. Rename or remove one."
                )
        missing = [each for each in schema.own if each.required and each.name not in self]
        if not schema.wide:
            self._report_unknown("" if missing else f"{IGNORE} {_CARRY * (schema.name == 'units')}")
        for column in missing:
            self.complain(f"there is no column {column.name!r}. Add it. {column.help}", column.name)

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def sound(self, *columns: str) -> bool:
        """Whether these columns have had no problem."""
        return self._faulty.isdisjoint(columns)

    def distrust(self, column: str) -> None:
        self._faulty |= {column}

    def complain(self, message: str, column: str = "") -> None:
        """Report a problem with the table as a whole."""
        self.distrust(column)
        self.problems.append(f"{self.name}: {message}")

    def _find_extra(self) -> dict[str, str]:
        """A header may add a unit in brackets to the name that is listed."""
        found, columns = {}, self.table.columns
        for name in self.settings.extra_columns:
            whole = [each for each in columns if header_key(each) == header_key(name)]
            headers = whole or [each for each in columns if _stem(each) == header_key(name)]
            if len(headers) == 1:
                found[name] = headers[0]
            else:
                what = "more than one column" if headers else "no column"
                hint = "Rename one." if headers else suggestion(name, columns)
                self.problems.append(f"{self.name}: {what} is {quoted(name)}, of extra_columns. {hint}")
        return found

    def _match(self) -> dict[str, list[str]]:
        ignored = {header_key(header) for header in self.settings.ignore_columns}
        found: dict[str, list[str]] = defaultdict(list)
        for header in self.table.columns:
            match, key = self.schema.match(header), header_key(header)
            if header in self.extra.values():
                continue
            if key in ignored and match and match[0].since > 1:
                warn(f"{self.name}: {quoted(header)} is in ignore_columns, so it is not read.")
            if key in ignored or (key in REMARKS and not self.schema.wide) or self._counts_rows(header):
                continue
            if match is None or (self.schema.wide and match[0].name in found):
                self.further.append(header)
            else:
                found[match[0].name].append(header)
                self.stated_units[header] = match[1]
        for header in self.extra.values():
            if (match := self.schema.match(header)) and match[0].name not in found:
                warn(f"{self.name}: {quoted(header)} is in extra_columns, so is not read as {match[0].name}.")
        return dict(found)

    def _plain_numbers(self, header: str) -> Floats:
        return np.asarray(pd.to_numeric(self.table.text(header), errors="coerce"), float)

    def _counts_rows(self, header: str) -> bool:
        """Whether this is a first column without a header that counts the rows, as pandas and R save one."""
        rows = np.arange(len(self))
        return header == "unnamed 1" and any((self._plain_numbers(header) == rows + n).all() for n in (0, 1))

    def _take_units_row(self, specs: Mapping[str, Column]) -> None:
        """Read a row of units, such as `MW` and `$/MWh`, above the header or under it."""
        measured = {header: specs[header] for header in self.table.columns if header in specs}
        measured = {header: spec for header, spec in measured.items() if spec.quantity in UNITS}

        def units_in(cells: Mapping[str, str], *, labelled: bool) -> dict[str, str]:
            cells = {header: cell for header, cell in cells.items() if cell != header}  # Merged downward.
            units = {header: _bare(cells.get(header, "")) for header in measured}
            fits = any(known_unit(measured[header], unit) for header, unit in units.items())
            # A title such as `Fleet (MW)` may stand over any column.
            alone = (unit for header, unit in units.items() if "/" in unit or cells.get(header) == unit)
            return units if fits or (not labelled and any(map(_UNIT_LIKE.fullmatch, alone))) else {}

        for cells in self.table.above():
            self._state(units_in(cells, labelled=bool(cells.get(self.table.columns[0]))), measured, "above")
        under = {header: self.table.cells(header).at(0) for header in specs}
        numeric = (cell for header, cell in under.items() if specs[header].quantity not in ("name", "text"))
        units = {} if any(re.match(r"\W*\d", cell) for cell in numeric) else units_in(under, labelled=False)
        if units or re.fullmatch(r"[\[(]?-[-()\[\]]*", "".join(under.values())):
            self._state(units, measured, "under")
            self.table.keep(np.arange(len(self)) > 0)
        for unit in _UNIT_IN_PROSE.findall(" ".join(cell[:500] for row in self.table.titles for cell in row)):
            for header, spec in measured.items():
                stated = self._has_unit(header) or known_unit(spec, unit) in self.stated_units.values()
                if _converts(spec, known_unit(spec, unit)) and not stated:
                    warn(
                        f"{self.name}: its title mentions {unit}, but {quoted(header)} has no unit, so it "
                        f"is read in {spec.quantity}. If that is wrong, put ({unit}) in its header."
                    )
                    break

    def _has_unit(self, header: str) -> bool:
        return bool(self.stated_units.get(header) or re.search(r"[kmg]wh?$", header_key(header)))

    def _state(self, units: Mapping[str, str], specs: Mapping[str, Column], side: str) -> None:
        beside = None
        for header, text in units.items():
            spec, own = specs[header], self.stated_units.get(header)
            unit, place = known_unit(spec, text), f"the cell {side} the header {quoted(header)}"
            if unit and own and UNITS[spec.quantity][unit] != UNITS[spec.quantity][own]:
                self.complain(f"{place} says {unit}, but it is already in {own}. Correct one.", spec.name)
            elif unit:
                self.stated_units[header] = unit
            elif _UNIT_LIKE.fullmatch(text) or (text and side == "under" and spec.quantity != "time"):
                self.complain(
                    f"{place}, {quoted(text)}, is not a unit for it. Use {_examples(spec)}.", spec.name
                )
            elif not text and beside and known_unit(spec, beside) and not self._has_unit(header):
                self.complain(f"{place} is blank, so the {beside} beside it may cover it. Give its unit.")
            beside = unit if _converts(spec, unit) else None

    def _drop_block_numbers(self, found: dict[str, list[str]]) -> None:
        """A column headed `block` may hold each block's size, or its number in its curve."""
        headers = found.get("block_mw", [])
        header = next((each for each in headers if header_key(each) == "block"), None)
        if header is None or self.stated_units[header] or "unit" not in found:
            return
        keys = (name for name in found if self.schema.columns[name].quantity not in ("MW", "$/MWh"))
        curve = [self.table.text(found[name][0]) for name in keys]
        numbers = pd.Series(self._plain_numbers(header))
        places = (numbers.groupby(curve).rank(method="first"), numbers.rank(method="first"))
        counts = any((numbers == place - less).all() for place in places for less in (0, 1))
        if not (counts and numbers.any()):
            return
        if len(headers) > 1:
            headers.remove(header)
        elif found.keys() & {"up_to_mw", "quantity"}:
            del found["block_mw"]
        else:
            self.complain(
                f"the column {quoted(header)} counts 1, 2, …, so it looks like block numbers and not MW. "
                "Add each block's size as block_mw. If these are sizes, head them block_mw."
            )

    def _stack_blocks(self, found: dict[str, list[str]]) -> None:
        """Turn blocks that stand side by side, as `price1, mw1, price2, mw2`, into rows."""
        numbered = {
            name: {int(number[0][:9]): header for header in headers if (number := re.search(r"\d+", header))}
            for name, headers in found.items()
        }
        groups = {name: each for name, each in numbered.items() if len(each) == len(found[name]) > 1}
        if not groups:
            return
        found |= {name: found[name][:1] for name in groups}
        shapes = {tuple(sorted(group)) for group in groups.values()}
        units = [{self.stated_units[header] for header in group.values()} for group in groups.values()]
        if len(groups) < 2 or len(shapes) > 1 or max(map(len, units)) > 1:
            self.complain("each numbered block needs a price and a size, in the same units as the others.")
            return
        stacked = {}
        for name, group in groups.items():
            header = f"{group[min(group)]} to {group[max(group)]}"
            stacked[header] = [group[number] for number in sorted(group)]
            self.stated_units[header], found[name] = self.stated_units[found[name][0]], [header]
        self.table.stack(stacked)
        used = [~self.table.cells(header).blank & (self._plain_numbers(header) != 0) for header in stacked]
        self.table.keep(np.any(used, axis=0) | (np.diff(self.table.row_numbers, prepend=0) > 0))

    def _report_unknown(self, last_resort: str) -> None:
        known = {header_key(header): each for each in self.schema.columns.values() for header in each.headers}
        for header in self.further[:SHOWN]:
            stem = _stem(header)
            close = [known[each] for each in difflib.get_close_matches(stem, known, n=1)]
            if header.startswith("unnamed "):
                hint = "Its cells have no header: give it one, or quote the cells that hold a separator."
            elif stem in known and close[0].quantity in UNITS:
                hint = f"If it is {close[0].name}, the units it can state include: {_examples(close[0])}."
            elif self.schema.name == "units" and re.search(r"\d", header) and SCHEMAS["offers"].match(header):
                hint = "Move the units' blocks to a table named offers."
            else:
                hint = f"Did you mean {close[0].name!r}?" if close else suggestion("", self.schema.columns)
                hint = f"{hint} {last_resort}".strip()
            column = close[0].name if close else ""
            self.complain(f"{quoted(header)} is not a column of {self.schema.name}. {hint}", column)
        if len(self.further) > SHOWN:
            self.complain(f"{len(self.further) - SHOWN:,} more columns are unknown.")
