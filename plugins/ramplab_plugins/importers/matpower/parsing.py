"""The matrices of a MATPOWER case file. The file is read as data, never run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import Floats, InputError, read_text
from ramplab_plugins.importers.inventory import Account
from ramplab_plugins.importers.matpower.attributes import COLUMNS
from ramplab_plugins.importers.sources import MAX_TEXT_BYTES

_LEAST_COLUMNS = {"bus": 7, "gen": 10, "branch": 11, "gencost": 5, "dcline": 11, "baseMVA": 1}
_COMMENT = re.compile(r"('[^'\n]*')|[%#].*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
_FIELD = re.compile(r"\bmpc\.(\w+)[\w.]*\s*(?:[({][^=\n]*)?=")
_CHANGE = re.compile(
    r"""(?:^|;|\)[ \t,])[ \t]*(
        mpc[ \t]*=(?![ \t]*(struct\b[ \t]*(\(\))?|\[\])[ \t]*(;|$))  # The whole case, from a function.
        | mpc\.(bus|gen|branch|gencost|dcline)[ \t]*(
            \([^=\n]*=  # Some cells.
            | =[ \t]*[^\[\s]  # A matrix, from an expression.
            | =\s*\[[^\]]*\][ \t]*[-+*/.'^]  # A matrix, and then an operator.
        )
    ).*""",
    re.MULTILINE | re.VERBOSE,
)


class CaseFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = read_text(path, MAX_TEXT_BYTES)
        code = _COMMENT.sub(lambda match: match[1] or "", _BLOCK_COMMENT.sub("", self._text))
        self._code = re.sub(r"\.\.\..*\n", " ", code)
        if change := _CHANGE.search(self._code):
            line = " ".join(change[0].lstrip(";), ").split())
            raise InputError(
                f"{path}: the line `{line[:80]}` computes part of the case, and ramplab runs no "
                "MATLAB. Load the case in MATPOWER, write it with `savecase`, and import that file."
            )
        self.fields = list(dict.fromkeys(_FIELD.findall(self._code)))

    def where(self, name: str, row: int) -> str:
        return f"{self.path}, mpc.{name} row {row}"

    def account_for(self, name: str, rows: pd.DataFrame, members: pd.Series, account: Account) -> None:
        """Account for each column that is not zero in these rows of a `frame`."""
        for column, is_set in (rows != 0).items():
            if is_set.any():
                where = self.where(name, is_set.idxmax())
                account.add(COLUMNS[name], column, where, list(members[is_set]), f"mpc.{name}")

    def _count(self, name: str) -> int:
        return len(re.findall(rf"\bmpc\.{name}\s*=", self._code))

    def matrix(self, name: str) -> Floats:
        from matpowercaseframes.reader import search_file

        if self._count(name) > 1:
            raise InputError(f"{self.path}: mpc.{name} is set more than once. Keep one.")
        body = search_file(
            name,
            re.sub(
                r"(?<=[\d\]])[ \t]*$" if name == "baseMVA" else r"(?<=\])",
                ";",
                self._code,
                flags=re.MULTILINE,
            ),
        )
        if body is None:
            raise InputError(
                f"{self.path}: there is no complete mpc.{name}. "
                "Give a MATPOWER case file (.m, version 2) with buses, generators, branches and costs."
            )
        rows = [cells for row in re.split(r"[;\n]", body) if (cells := row.replace(",", " ").split())]
        width = max(len(rows[0]) if rows else 0, _LEAST_COLUMNS[name])
        numbers = [self._row(name, number, cells, width) for number, cells in enumerate(rows, start=1)]
        return np.array(numbers).reshape(len(rows), width)

    def _row(self, name: str, number: int, cells: list[str], width: int) -> list[float]:
        where = self.where(name, number)
        if len(cells) != width:
            raise InputError(f"{where}: it has {len(cells)} values, not {width}. Make the rows equally long.")
        try:
            values = [float(cell) for cell in cells]
        except ValueError as error:
            raise InputError(f"{where}: {error}. Write plain numbers.") from None
        if np.isnan(values).any():
            raise InputError(f"{where}: it holds NaN. Write a number.")
        return values

    def frame(self, name: str) -> pd.DataFrame:
        """A matrix under MATPOWER's column names, rows numbered from 1. Columns left off are zero."""
        from matpowercaseframes.constants import COLUMNS as NAMES

        matrix = self.matrix(name)
        names = NAMES[name] + [f"column {each + 1}" for each in range(len(NAMES[name]), matrix.shape[1])]
        frame = pd.DataFrame(matrix, index=range(1, len(matrix) + 1))
        frame = frame.reindex(columns=range(len(names)), fill_value=0.0)
        return frame.set_axis(names, axis="columns")

    def labels(self, name: str) -> list[list[str]]:
        """The quoted texts in each row of a cell array."""
        match = re.search(rf"\bmpc\.{name}\s*=\s*\{{([^}}]*)\}}", self._code)
        rows = re.split(r"[;\n]", match[1]) if match else []
        return [cells for row in rows if (cells := re.findall(r"'([^']*)'", row))]

    def copyright(self) -> str:
        """The comment paragraph that begins with a copyright notice, if there is one."""
        match = re.search(r"^%[ \t]*Copyright.*(\n%[ \t]*\w.*)*", self._text, re.MULTILINE)
        return " ".join(match[0].replace("%", " ").split()) if match else ""
