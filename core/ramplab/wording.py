"""Numbers, money and lists in words, the same in a message, an explanation and a page."""

import math
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal

_ROOMY = Context(prec=400)


def fixed(value: float, digits: int, *, signed: bool = False) -> str:
    """With this many decimals. A half rounds up, as by hand, even if a solver left it a hair short."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    rounded = Decimal(f"{value:.{digits + 6}f}").quantize(Decimal(1).scaleb(-digits), ROUND_HALF_UP, _ROOMY)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{rounded.copy_abs():,f}"


def amount(value: float, digits: int = 2) -> str:
    """With no more decimals than it needs."""
    text = fixed(value, digits)
    return text.rstrip("0").rstrip(".") if digits else text


def dollars(value: float, digits: int | None = None, *, signed: bool = False) -> str:
    """Such as $45, $19.10 or −$960. Without `digits`, it has cents only if there are some."""
    text = fixed(value, 2 if digits is None else digits, signed=signed)
    size = text.lstrip("+−")
    return f"{text.removesuffix(size)}${size.removesuffix('.00') if digits is None else size}"


def megawatts(value: float) -> str:
    return f"{amount(value, 2 if abs(value) >= 0.1 else 4)} MW"


def addition(values: Iterable[float]) -> str:
    """Such as "$20 + $20 − $1,000"."""
    first, *rest = values
    return " ".join([dollars(first), *(f"{'−' if each < 0 else '+'} {dollars(abs(each))}" for each in rest)])


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 unit" or "1,200 buses"."""
    return f"{count:,} {noun if count == 1 else plural or noun + ('es' if noun.endswith('s') else 's')}"


def series(items: Iterable[object], most: int | None = 4) -> str:
    """For a sentence: "A, B and C", or "A, B, C, D and 7 more". With `most=None`, all are named."""
    texts = [str(item) for item in items]
    if most is not None and len(texts) > most + 1:
        return few(texts, most)
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def few(items: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """For a label or a message: "A, B, C", or the first few "and 7 more"."""
    texts = [str(item) for item in items]
    return separator.join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
