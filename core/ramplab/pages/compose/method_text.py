"""What a method's page says of it, from a result's record or else from the installed plugin."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from ramplab.authoring.reference import options_of
from ramplab.components import Use
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.markup import one_paragraph, prepare
from ramplab.plugins.registry import Registry
from ramplab.study.options import spelt

_PRICE = "Price"


@dataclass(frozen=True)
class Piece:
    """A component, in the part that it plays."""

    role: str
    name: str
    doc: Markup
    options: Sequence[tuple[str, str, Markup]]
    """Each one's key, value and help."""


@dataclass(frozen=True)
class Description:
    name: str
    title: str
    text: Markup
    plugin: str
    pieces: Sequence[Piece]
    lineage: Sequence[Any] = ()
    """The variants that define it, itself first."""
    question: str = ""

    @property
    def gist(self) -> Markup:
        """What it does, in the first paragraph of its description or of its pricer's."""
        return one_paragraph(self.text or next(piece.doc for piece in self.pieces if piece.role == _PRICE))

    def names(self, *roles: str) -> str:
        return ", ".join(piece.name for piece in self.pieces if piece.role in roles)

    @property
    def schedule(self) -> str:
        """What its price is read from."""
        own = next((each for each in self.pieces if each.role in ("Market schedule", "Dispatch")), None)
        if own is None or own.role == "Dispatch":
            return "The dispatch"
        options = {key.partition(".")[2]: value for key, value, _ in own.options}
        times = float(options.get("ramp_multiplier", 1))
        pace = (
            "no ramp limits" if options.get("ramp_limits") == "false" else f"{times:g} × ramp" * (times != 1)
        )
        return ", ".join(filter(None, [own.name, pace]))


def _roles(
    market: Any, dispatch: Any, products: Any, pricer: Any, settlements: Any, day_ahead: Any
) -> list[tuple[str, str, Any]]:
    found = [
        ("Day-ahead price", "day-ahead pricer", day_ahead),
        ("Market schedule" if market else "Dispatch", "scheduler", market or dispatch),
        *(("Product", "product", each) for each in products),
        (_PRICE, "pricer", pricer),
        *(("Credit", "settlement", each) for each in settlements),
    ]
    return [(role, kind, use) for role, kind, use in found if use]


def recorded_description(result: Result, name: str, built_on: Sequence[str] = ()) -> Description:
    """No plugin's code is run. `built_on` names the pricers that its own starts from."""
    method = result.definitions[name]
    roles = _roles(*map(method.get, ("market", "dispatch", "products", "pricer", "settlements", "day_ahead")))
    after_price = [role for role, _, _ in roles].index(_PRICE) + 1
    roles[after_price:after_price] = [
        ("It builds on", "pricer", {"name": each, "options": {}}) for each in built_on
    ]
    pieces = []
    for role, kind, use in roles:
        known = result.component(kind, use["name"])
        options = [
            (f"{use['name']}.{key}", spelt(value), _help(known["options"].get(key, {}).get("help", "")))
            for key, value in use["options"].items()
        ]
        pieces.append(Piece(role, use["name"], Markup(prepare(known["doc"])), options))
    text = Markup(prepare(method["description"]))
    return Description(
        name,
        method["title"] or name,
        text,
        method["plugin"],
        pieces,
        _lineage(result, name),
        method.get("question", ""),
    )


def installed_description(registry: Registry, name: str) -> Description:
    """For a method that no result on the site holds."""
    entry, pieces = registry.get("method", name), []
    method = entry.item
    for role, kind, use in _roles(
        method.market, method.dispatch, method.products, method.pricer, method.settlements, method.day_ahead
    ):
        known = registry.get(kind, getattr(use, "name", use))
        fixed = (
            {f"{known.name}.{key}": spelt(each) for key, each in use.options.items()}
            if isinstance(use, Use)
            else {}
        )
        options = [
            (each.key, fixed.get(each.key, each.default), _help(each.help)) for each in options_of(known)
        ]
        pieces.append(Piece(role, known.name, Markup(prepare(inspect.cleandoc(known.text))), options))
    text = Markup(prepare(inspect.cleandoc(method.description)))
    return Description(name, method.title or name, text, entry.plugin, pieces, (), method.question)


def _help(text: str) -> Markup:
    return Markup(" ".join(prepare(text).split()))


def _lineage(result: Result, name: str) -> list[Any]:
    variants, found = dict(result.study["variants"]), []
    while variant := variants.pop(name, None):
        found.append(variant)
        name = variant["like"]
    return found
