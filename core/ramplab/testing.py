"""Helpers for a plugin's own tests."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ramplab.authoring.checking import check
from ramplab.cases.model import Case
from ramplab.plugins.registry import Extra


def check_plugin(
    plugin: Extra | Sequence[Extra],
    options: Mapping[str, Any] | None = None,
    case: Case | str | os.PathLike[str] | None = None,
) -> None:
    """Run a plugin over the hard cases, as `ramplab plugins check` does.

    Args:
        plugin: The path of a `.py` file or its project; the name of an installed plugin, method or
            component; or a module, a component or a `Method`, or a list of those.
        options: Values by dotted key, such as `{"my-rule.share": 0.5}`.
        case: Your own case, or its path or bundled name, to check it on in place of the hard cases.

    Raises:
        AssertionError: With each check that failed, and the smallest case on which it does.
    """
    __tracebackhide__ = True
    report = check(plugin, options, case=case)
    if report.failures:
        raise AssertionError(f"The plugin failed its checks.\n\n{report}")
