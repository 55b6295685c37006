"""Text files, in whatever encoding they were saved."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from ramplab.cases.limits import MAX_TOML_BYTES, check_limit
from ramplab.cases.problems import warn
from ramplab.errors import InputError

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
    encoding = _code_page(sample)
    words = [
        word for word in sample.decode(encoding, "replace").replace(";", ",").split(",") if not word.isascii()
    ]
    example = next((line.strip() for word in words for line in word.splitlines() if not line.isascii()), "")
    warn(
        f"{path} is not UTF-8, so it was read as {encoding}, giving {example[:40]!r}. {remedy} if that is wrong."
    )
    return encoding


def _first_not_utf8(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            try:
                decoder.decode(chunk, final=len(chunk) < _CHUNK_BYTES)
            except UnicodeDecodeError:
                return chunk
    return None


def _code_page(sample: bytes) -> str:
    """Western Windows, unless whole words lie outside ASCII: a few accents are too little to detect by."""
    lines = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:200])
    if b"\x80" * 4 not in bytes(min(byte, 0x80) for byte in lines):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1252"]
    best = from_bytes(lines, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def read_text(path: Path, limit_bytes: int = MAX_TOML_BYTES) -> str:
    """A small text file, with plain line endings."""
    check_file(path, limit_bytes)
    encoding = find_encoding(path)
    try:
        return path.read_text(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{path}: this is not text in {encoding}. Save it as UTF-8.") from None


def parse_toml(text: str, where: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = str(error)[:200] if isinstance(error, ValueError) else "it is nested too deeply"
    if any(quote in text for quote in "“”‘’"):
        remedy = 'Replace any curly quotes around a value with straight ones (").'
    elif "\\" in text and ("scape" in reason or "hex" in reason):
        remedy = "Write a Windows path with forward slashes, or in single quotes."
    elif "\xa0" in text:
        remedy = "It holds no-break spaces: replace them with plain ones."
    else:
        remedy = 'Each line is key = value, with text in "quotes" and a point in decimals.'
    raise InputError(f"{where}: this is not valid TOML: {reason}. {remedy}")


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file, as any editor saves it."""
    return parse_toml(read_text(Path(path)), str(path))
