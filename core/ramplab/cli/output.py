"""Writing to a terminal, so that users' text stays text."""

import codecs
import io
import sys
import unicodedata

_STAND_INS = str.maketrans({"−": "-", "–": "-", "—": "--", "∞": "inf", "…": "...", "×": "x", "±": "+/-"})


def suit_encoding() -> None:
    """Have a character that the terminal's code page lacks be spelt out, where it would stop the command."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        lacking = error.object[error.start : error.end].translate(_STAND_INS)
        return lacking.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("ramplab", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ramplab")


def plain(text: object) -> str:
    """The text with its control characters spelt out, line breaks and tabs apart."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") and char not in "\n\t" else char
        for char in str(text)
    )


def complain(*problems: str) -> None:
    for problem in problems:
        print(f"error: {plain(problem)}", file=sys.stderr)


def show_warning(message: object, *_where: object, **_more: object) -> None:
    print(f"warning: {plain(message)}", file=sys.stderr)
