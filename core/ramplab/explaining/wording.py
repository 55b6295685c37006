"""Numbers and lists as a sentence has them."""

from collections.abc import Iterable, Sequence

MOST_NAMED = 4


def amount(value: float, digits: int = 2) -> str:
    """With no more decimals than it needs."""
    text = f"{abs(value):,.{digits}f}".rstrip("0").rstrip(".")
    return f"−{text}" if value < 0 and text != "0" else text


def dollars(value: float) -> str:
    """Such as $45, $19.10 or −$960."""
    text = f"{abs(value):,.2f}".removesuffix(".00")
    return f"−${text}" if value < 0 and text != "0" else f"${text}"


def megawatts(value: float) -> str:
    return f"{amount(value, 2 if abs(value) >= 0.1 else 4)} MW"


def series(items: Sequence[str], most: int = MOST_NAMED) -> str:
    """Such as "A, B and C", or "A, B, C, D and 7 more"."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def addition(values: Iterable[float]) -> str:
    """Such as "$20 + $20 − $1,000"."""
    first, *rest = values
    return " ".join([dollars(first), *(f"{'−' if each < 0 else '+'} {dollars(abs(each))}" for each in rest)])
