"""Array types and the tolerances that decide when two numbers are the same."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

TOLERANCE_MW = 1e-6
"""Quantities closer than this are equal."""

TOLERANCE_PRICE = 1e-6
"""Prices closer than this, in $/MWh, are equal."""
