"""The cells of an `.xls` file with an error or an uncalculated formula, which Calamine reads as blank."""

import struct
from collections.abc import Iterator
from pathlib import Path

from ramplab.tabular.cells import UNCALCULATED

_SHEET, _END, _FORMULA, _FLAG_OR_ERROR, _CALCULATED_BY = 0x85, 0x0A, 0x06, 0x205, 0x1C1
_NO_RESULTS = (bytes(8), b"\3\0\0\0\0\0\xff\xff")
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    kind = None
    while kind != _END:
        kind, size = struct.unpack_from("<HH", stream, start)
        yield kind, stream[start + 4 : (start := start + 4 + size)]


def cells_without_values(path: Path) -> list[dict[tuple[int, int], str]]:
    """For each sheet: what each such cell shows, by its row and column from 0.

    A formula may truly give 0 or nothing. It was never calculated if no formula in the workbook gives
    anything else, and no spreadsheet program has left its mark.
    """
    import olefile

    with olefile.OleFileIO(str(path)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    book = list(_records(stream, 0))
    calculated = any(kind == _CALCULATED_BY for kind, _ in book)
    sheets = []
    for start in (int.from_bytes(data[:4], "little") for kind, data in book if kind == _SHEET):
        found = {}
        for kind, data in _records(stream, start):
            result = data[6:14]
            if kind == _FLAG_OR_ERROR and result[1:2] == b"\1":
                found[struct.unpack_from("<HH", data)] = _ERRORS.get(result[0], "#N/A")
            elif kind == _FORMULA and result[:1] + result[6:] == b"\2\xff\xff":
                found[struct.unpack_from("<HH", data)] = _ERRORS.get(result[2], "#N/A")
            elif kind == _FORMULA and result in _NO_RESULTS:
                found[struct.unpack_from("<HH", data)] = UNCALCULATED
            elif kind == _FORMULA:
                calculated = True
        sheets.append(found)
    real = UNCALCULATED if calculated else None
    return [{place: shown for place, shown in found.items() if shown != real} for found in sheets]
