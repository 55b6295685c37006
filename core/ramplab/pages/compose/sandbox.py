"""Runs someone's template. Jinja's sandbox keeps it from Python; an allowance keeps it from running away."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from jinja2 import nodes
from jinja2.runtime import Context
from jinja2.sandbox import ImmutableSandboxedEnvironment
from jinja2.visitor import NodeTransformer

from ramplab.errors import InputError

_ALLOWANCE = 50_000_000
"""In characters or items made."""
_TURN, _CALL = 50, 250
"""What a turn of a loop and a call each cost."""
_MOST_BITS = 10_000
_PADDING = re.compile("center|[lr]just|zfill|expandtabs|indent|batch|slice|round|tojson|to_bytes")
"""The filters and methods that take a size."""


class Sandbox(ImmutableSandboxedEnvironment):
    """For one rendering."""

    intercepted_binops = frozenset(["*", "**", "+"])

    def __init__(self, **options: Any) -> None:
        super().__init__(optimized=False, **options)
        self._left = _ALLOWANCE
        self.filters["metered"] = self._metered
        del self.globals["lipsum"]

    def fill(self, source: str, names: Mapping[str, Any]) -> str:
        return self.from_string(_Meter().visit(self.parse(source)).set_environment(self)).render(names)

    def concat(self, pieces: Iterable[str]) -> str:
        return "".join(map(self._metered, pieces))

    def call(self, context: Context, called: Any, /, *given: Any, **named: Any) -> Any:
        self._spend(_CALL)
        return self._metered(super().call(context, called, *map(self._metered, given), **named))

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        if isinstance(left, int) and isinstance(right, int):
            bits = left.bit_length() * right if operator == "**" else left.bit_length() + right.bit_length()
            if bits > _MOST_BITS:
                raise InputError("this number is too large.")
        elif operator == "*":
            count, repeated = (left, right) if isinstance(left, int) else (right, left)
            self._spend(max(count, 0) * _size(repeated) if isinstance(count, int) else 0)
        return self._metered(super().call_binop(context, operator, left, right))

    def _metered(self, value: Any, each: int = 1, is_size: bool = False) -> Any:
        self._spend(abs(value) if is_size and isinstance(value, int) else each * _size(value))
        return value

    def _spend(self, cost: int) -> None:
        self._left -= cost
        if self._left < 0:
            raise InputError("the template does too much for one page. Loop over less, or repeat less.")


def _size(value: Any) -> int:
    return len(value) if isinstance(value, str | bytes | list | tuple | range) else 0


class _Meter(NodeTransformer):
    """Passes through the allowance whatever Jinja would loop over, join or pad without asking the sandbox."""

    def generic_visit(self, node: nodes.Node, *args: Any, **kwargs: Any) -> nodes.Node:
        node = super().generic_visit(node)
        if isinstance(node, nodes.For):
            node.iter = _filtered(_filtered(node.iter, "list"), "metered", _TURN)
        if isinstance(node, nodes.Filter | nodes.Call):
            name = node.name if isinstance(node, nodes.Filter) else getattr(node.node, "attr", "")
            if _PADDING.fullmatch(name):
                node.args = [_filtered(each, "metered", 1, True) for each in node.args]
                for keyword in node.kwargs:
                    keyword.value = _filtered(keyword.value, "metered", 1, True)
        return _filtered(node, "metered") if isinstance(node, nodes.Concat | nodes.Filter) else node


def _filtered(node: nodes.Node, name: str, *arguments: int) -> nodes.Filter:
    return nodes.Filter(node, name, [*map(nodes.Const, arguments)], [], None, None, lineno=node.lineno)
