"""Text files, in whatever encoding they were saved."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from ramplab.errors import InputError
from ramplab.paths import user_path
from ramplab.problems import warn
from ramplab.size_caps import MAX_TOML_BYTES, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK_BYTES = 1 << 20


def check_file(path: Path, limit_bytes: int) -> None:
    """Raise `InputError` unless this is a readable file within the limit."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'this is not a file' if path.exists() else 'there is no such file'}.")
        check_limit(path.stat().st_size, limit_bytes, str(path), "bytes")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}).") from None


def find_encoding(path: Path, stated: str | None = None, *, remedy: str = "Save it as UTF-8") -> str:
    """The file's encoding: what its mark says, else UTF-8, else the stated or the likeliest code page."""
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if (sample := _first_not_utf8(path)) is None:
        return "utf-8"
    if stated:
        return stated
    lines = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:200])
    example = max(re.split(rb"[,;\t\n\"]", lines)[:2000], key=lambda cell: sum(byte > 127 for byte in cell))[
        :40
    ]
    if page := _code_page(lines):
        reading = example.decode(page, "replace")
        warn(
            f"{path} is not UTF-8, so it was read as {page}, giving {reading!r}. If that is wrong: {remedy}."
        )
        return page
    readings = ", ".join(f"{page} gives {example.decode(page, 'replace')!r}" for page in _likely_pages(lines))
    raise InputError(
        f"{path}: it is not UTF-8 throughout, and its code page is in doubt ({readings}). {remedy}."
    )


def _first_not_utf8(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            try:
                decoder.decode(chunk, final=len(chunk) < _CHUNK_BYTES)
            except UnicodeDecodeError:
                return chunk
    return None


def _code_page(lines: bytes) -> str | None:
    """Western or Cyrillic Windows, if the text is plainly one of them."""
    words = re.findall(rb"[\x80-\xff]{4,}|[\x81\x8d\x8f\x90\x9d]", lines.replace(b"\xa0", b" "))
    if not words:
        return "cp1252" if lines.decode("utf-8", "ignore").isascii() else None
    cyrillic = all(re.fullmatch(rb"[\xc0-\xdf\xa8]?[\xe0-\xff\xb8]+|[\xc0-\xdf]+", word) for word in words)
    return "cp1251" if cyrillic else None


def _likely_pages(lines: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    pages = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "gbk", "cp949", "cp950"]
    return [match.encoding for match in from_bytes(lines, cp_isolation=pages)][:4] or ["cp1252"]


def read_text(path: Path, limit_bytes: int = MAX_TOML_BYTES) -> str:
    """A small text file, with plain line endings."""
    check_file(path := user_path(path), limit_bytes)
    encoding = find_encoding(path)
    try:
        return path.read_text(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{path}: this is not text in {encoding}. Save it as UTF-8.") from None


def parse_toml(text: str, where: str) -> dict[str, Any]:
    # No-break spaces come with text that is copied from a web page.
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = str(error)[:200] if isinstance(error, ValueError) else "it is nested too deeply"
    if any(quote in text for quote in "“”‘’"):
        remedy = 'Replace any curly quotes around a value with straight ones (").'
    elif "\\" in text and ("scape" in reason or "hex" in reason):
        remedy = "Write a Windows path with forward slashes, or in single quotes."
    else:
        remedy = 'Each line is key = value, with text in "quotes" and a point in decimals.'
    raise InputError(f"{where}: this is not valid TOML: {reason}. {remedy}")


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file, as any editor saves it."""
    return parse_toml(read_text(Path(path)), str(path))
