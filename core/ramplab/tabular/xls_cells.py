"""What Calamine does not tell of an `.xls` file's cells: errors, uncalculated formulas and percentages."""

import struct
from collections.abc import Iterator
from pathlib import Path

from ramplab.tabular.cells import UNCALCULATED, Findings, shows_percent

_SHEET, _END, _CALCULATED_BY, _FORMAT, _STYLE = 0x85, 0x0A, 0x1C1, 0x41E, 0xE0
_FORMULA, _FLAG_OR_ERROR, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS = 0x06, 0x205, 0x203, 0x27E, 0xBD
_NO_RESULTS = (bytes(8), b"\3\0\0\0\0\0\xff\xff")
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    kind = None
    while kind != _END:
        kind, size = struct.unpack_from("<HH", stream, start)
        yield kind, stream[start + 4 : (start := start + 4 + size)]


def _word(data: bytes, at: int, size: int = 2) -> int:
    return int.from_bytes(data[at : at + size], "little")


def scan_sheets(path: Path) -> list[Findings]:
    """Each sheet's findings, in order.

    A formula may truly give 0 or nothing. It was never calculated if no formula in the workbook gives
    anything else, and no spreadsheet program has left its mark.
    """
    import olefile

    with olefile.OleFileIO(str(path)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    book = list(_records(stream, 0))
    codes = {_word(data, 0): data[5:].decode("latin-1") for kind, data in book if kind == _FORMAT}
    formats = [_word(data, 2) for kind, data in book if kind == _STYLE]
    percent = {style for style, each in enumerate(formats) if shows_percent(each, codes.get(each, ""))}
    calculated = any(kind == _CALCULATED_BY for kind, _ in book)
    sheets = []
    for start in (_word(data, 0, 4) for kind, data in book if kind == _SHEET):
        sheets.append(found := Findings())
        for kind, data in _records(stream, start):
            row, column, result = _word(data, 0), _word(data, 2), data[6:14]
            if kind in (_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS):
                places = range(4, len(data) - 2 if kind == _SHORT_NUMBERS else 5, 6)
                found.percentages += [(row, column + at // 6) for at in places if _word(data, at) in percent]
            if kind == _FLAG_OR_ERROR and result[1:2] == b"\1":
                found.faults[row, column] = _ERRORS.get(result[0], "#N/A")
            elif kind == _FORMULA and result[:1] + result[6:] == b"\2\xff\xff":
                found.faults[row, column] = _ERRORS.get(result[2], "#N/A")
            elif kind == _FORMULA and result in _NO_RESULTS:
                found.faults[row, column] = UNCALCULATED
            elif kind == _FORMULA:
                calculated = True
    for found in sheets if calculated else ():
        found.faults = {place: shown for place, shown in found.faults.items() if shown != UNCALCULATED}
    return sheets
