"""The manual's tables of what a cube holds, from the declarations."""

from collections.abc import Iterable

from ramplab.results.coordinates import COORDINATES
from ramplab.results.variables import ATTRIBUTES, VARIABLES


def cube_tables() -> dict[str, str]:
    """Markdown, under the names by which the manual places it."""
    variables = (
        (name, ", ".join(each.dims), each.units, each.long_name, each.when.phrase)
        for name, each in sorted(VARIABLES.items(), key=lambda item: item[1].when.phrase)
    )
    coordinates = ((name, each.dim, each.meaning, each.when.phrase) for name, each in COORDINATES.items())
    return {
        "variable_table": markdown_table(
            "Variable | Further dimensions | Units | Meaning | Only with", variables
        ),
        "coordinate_table": markdown_table("Coordinate | Dimension | Meaning | Only with", coordinates),
        "attribute_table": markdown_table("Attribute | Meaning", ATTRIBUTES.items()),
    }


def markdown_table(header: str, rows: Iterable[tuple[str, ...]]) -> str:
    lines = (
        f"| `{name}` | {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |" for name, *cells in rows
    )
    return "\n".join([f"| {header} |", "|---" * (header.count("|") + 1) + "|", *lines])
