"""Every stated limit. Input past one is refused before its arrays are allocated."""

from ramplab.errors import InputError

MAX_UNITS = 5_000
MAX_BLOCKS = 100
"""In one offer curve."""
MAX_INTERVALS = 1_100_000
"""Ten years of five-minute intervals, and a little more."""
MAX_HORIZON = 2_016
"""Intervals in one look-ahead window: a week of five minutes."""
MAX_WINDOW_BLOCKS = 5_000_000
"""Offer blocks × steps, in one window."""
MAX_SCENARIOS = 10_000
MAX_BUSES = 10_000
MAX_BRANCHES = 20_000
MAX_LINKS = 2_000
MAX_CONSTRAINTS = 30_000
MAX_RESERVES = 50
MAX_EXTRA_NAME_BYTES = 60
"""A column of the user's own names a folder of the cube."""
MAX_EXTRA_CHARACTERS = 1_000
MAX_VALUES = 250_000_000
"""In one table, and in one array of [interval, column] made from it."""
MAX_ROWS = 50_000_000
MAX_COLUMNS = 16_384
MAX_MAGNITUDE = 1e9
"""Of any number in a case. Solvers lose their accuracy beyond it."""
MAX_FILE_BYTES = 2_000_000_000
MAX_LINE_BYTES = 1_000_000
MAX_TOML_BYTES = 1_000_000
MAX_WORKBOOK_BYTES = 500_000_000
"""Unpacked."""
MAX_SHEET_CELLS = 20_000_000
"""From A1 to the last cell in use."""


def check_limit(count: float, limit: float, where: str, what: str, remedy: str = "") -> None:
    """Raise `InputError` if there are more of `what` than the limit allows."""
    if count > limit:
        raise InputError(f"{where}: {count:,.0f} {what} is past the limit of {limit:,.0f}. {remedy}".strip())
