"""Writing to a terminal, so that users' text stays text."""

import sys
import unicodedata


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
