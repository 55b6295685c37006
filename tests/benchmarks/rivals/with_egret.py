"""A day's commitment in Egret's `tight` model, solved by the same HiGHS through Pyomo."""

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.contrib.appsi.solvers import Highs


def model_data(path, hours):
    return create_ModelData(path).clone_at_time_indices(range(hours))


def solve(given, mip_gap):
    """The cost of the commitment found, and the least that any could cost."""
    model = create_tight_unit_commitment_model(given, network_constraints="copperplate_power_flow")
    solver = Highs()
    solver.config.mip_gap = mip_gap
    solver.highs_options = {"threads": 1}
    found = solver.solve(model)
    return found.best_feasible_objective, found.best_objective_bound
