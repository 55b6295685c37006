"""One look per method across a site, and the colours of everything that is not a method."""

from collections.abc import Iterable
from dataclasses import dataclass

# Each pair is for the light theme, then the dark. The colours of a row share a line pattern, and stay apart
# under the common kinds of colour blindness. The first row is Okabe and Ito's palette.
METHOD_ROWS = {
    "solid": (
        ("#30343b", "#e8eaee"),
        ("#d55e00", "#e0620d"),
        ("#0072b2", "#2b7fd4"),
        ("#56b4e9", "#7ccbf7"),
        ("#e69f00", "#f5c23d"),
        ("#009e73", "#10a87e"),
        ("#cc79a7", "#e08fc0"),
    ),
    "dash": (
        ("#882255", "#d1497a"),
        ("#999933", "#b8b832"),
        ("#332288", "#7d6bf0"),
        ("#44aa99", "#5fe0cb"),
        ("#b05ce0", "#dcb3ff"),
        ("#6b4a12", "#a8702e"),
        ("#f07f72", "#ffc490"),
    ),
    "dot": (
        ("#e7298a", "#ff5fae"),
        ("#3d8f1f", "#8fd860"),
        ("#3b6ff5", "#5f8fff"),
        ("#5c2d0a", "#f0e2c8"),
    ),
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")
_SLOTS = [(dash, colours) for dash, row in METHOD_ROWS.items() for colours in row]
_SPARE = len(METHOD_ROWS["dot"])

# Fills are softer than the methods' lines, so that a fuel is not taken for a method.
_FILLS = {
    "blue": "#6f9fcf",
    "sand": "#e3b778",
    "plum": "#9c7bb0",
    "green": "#86c2a4",
    "brick": "#c4705e",
    "yellow": "#eedd77",
    "slate": "#69707d",
    "pink": "#eab4c4",
    "olive": "#8d9450",
    "ice": "#b5dcec",
    "brown": "#85624a",
}
_FUELS = {
    "hydro": "blue",
    "gas": "sand",
    "nuclear": "plum",
    "wind": "green",
    "oil": "brick",
    "solar": "yellow",
    "coal": "slate",
}
INK, MUTED, FAINT = "ink", "muted", "faint"


@dataclass(frozen=True)
class Look:
    """How a method is drawn. The colour names a CSS variable, so that it follows the theme."""

    colour: str
    dash: str = "solid"
    symbol: str = "circle"


class Palette:
    """Installed methods keep their looks from site to site. Any other takes the next spare one."""

    def __init__(self, installed: Iterable[str]) -> None:
        self._slots = dict(zip(installed, range(len(_SLOTS) - _SPARE), strict=False))
        self._others = 0

    def keep(self, method: str) -> None:
        """Give a method its look, if it has none yet."""
        if method not in self._slots:
            self._slots[method] = len(_SLOTS) - _SPARE + self._others
            self._others += 1

    def __getitem__(self, method: str) -> Look:
        self.keep(method)
        slot = self._slots[method]
        dash = _SLOTS[slot][0] if slot < len(_SLOTS) else "dashdot"
        return Look(f"method-{slot % len(_SLOTS)}", dash, _SYMBOLS[slot % len(_SYMBOLS)])


def fills(names: Iterable[str]) -> dict[str, str]:
    """A colour for each of some groups, settlements or the like. A fuel gets its customary one."""
    chosen: dict[str, str] = dict.fromkeys(names, "")
    for fuel, fill in _FUELS.items():
        if name := next((name for name in chosen if fuel in name.casefold() and not chosen[name]), None):
            chosen[name] = fill
    spare = [fill for fill in _FILLS if fill not in chosen.values()]
    for position, name in enumerate(name for name, fill in list(chosen.items()) if not fill):
        chosen[name] = spare[position % len(spare)]
    return {name: f"fill-{fill}" for name, fill in chosen.items()}


def stylesheet() -> str:
    """The colours as CSS variables. Print is always light."""

    def methods(theme: int) -> str:
        return "".join(f"--rl-method-{slot}:{pair[theme]};" for slot, (_, pair) in enumerate(_SLOTS))

    shared = "".join(f"--rl-fill-{name}:{colour};" for name, colour in _FILLS.items())
    return f':root{{{shared}{methods(0)}}}\n@media screen{{[data-md-color-scheme="slate"]{{{methods(1)}}}}}\n'
