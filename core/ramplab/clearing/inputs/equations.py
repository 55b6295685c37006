"""A case's constraints as matrices."""

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.model import Case


class Equations:
    def __init__(self, case: Case) -> None:
        constraints, terms = case.constraints, case.constraint_terms
        assert constraints is not None
        assert terms is not None

        def factors(member: Ints, sign: Floats) -> sp.csc_array:
            own = member >= 0
            places = member[own], terms.constraint[own]
            return sp.csc_array((terms.factor[own] * sign[member[own]], places), (len(sign), len(sense)))

        self._rhs_mw, sense = constraints.rhs_mw, np.array(constraints.sense)
        self._has_side = np.column_stack([sense != "<=", sense != ">="])
        self.by_unit = factors(terms.unit, case.units.sign)
        """[unit, constraint], on output."""
        self.by_link = factors(terms.link, np.ones(len(case.links.name) if case.links else 0))
        self.has_link: Bools = np.diff(self.by_link.indptr) > 0

    def beyond_mw(self, indices: Ints, output_mw: Floats, link_mw: Floats | None) -> Floats:
        """[step, constraint, side]: how far each is broken, below and above. NaN where it has no limit."""
        above_mw = output_mw @ self.by_unit - self._rhs_mw.at(indices)
        if link_mw is not None:
            above_mw += link_mw @ self.by_link
        return np.where(self._has_side, above_mw[..., None] * [-1, 1], np.nan)
