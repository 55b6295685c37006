"""Compare real-time electricity pricing rules on the same dispatch.

The names here are the whole public API. Each is imported on first use, so `ramplab --help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ramplab._public import *  # noqa: F403
