"""All that a PyPSA network can hold, and what the importer makes of it."""

from math import inf, nan

from ramplab_plugins.importers.inventory import Inventory, Unsupported, words

VERSION = (1, 4)
"""The release of PyPSA that these lists describe."""

_ZERO = Unsupported(0)
_SIZE = "{0} {0}_extendable {0}_opt {0}_set {0}_min {0}_max"
_INVESTMENT = words(
    "capital_cost overnight_cost discount_rate fom_cost build_year lifetime capital_cost_piecewise_opt"
)
"""Sizes are fixed, and there is one investment period."""
_POWER_FLOW = words("control type q q_set")
_DUALS = words("mu_upper mu_lower")
_BRANCH = words(f"name bus0 bus1 active type x r x_pu x_pu_eff s_max_pu v_ang_max {_SIZE.format('s_nom')}")
_BRANCH_HARMLESS = _INVESTMENT + _DUALS
_BRANCH_HARMLESS += words(
    "g b num_parallel s_nom_mod v_ang_min sub_network p0 q0 p1 q1 r_pu g_pu b_pu r_pu_eff"
)
_SHIFTER = Unsupported(0, refused=True, remedy="A case has no phase shifters.")

ATTRIBUTES = {
    "buses": Inventory(
        used=words("name v_nom carrier"),
        harmless=_POWER_FLOW
        + words("""x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max generator sub_network p v_mag_pu
            v_ang marginal_price"""),
    ),
    "loads": Inventory(used=words("name bus active p_set sign"), harmless=[*_POWER_FLOW, "carrier", "p"]),
    "generators": Inventory(
        used=words(f"""name bus carrier active sign {_SIZE.format("p_nom")} p_nom_mod p_min_pu p_max_pu
            p_set p_init e_sum_max marginal_cost marginal_cost_quadratic committable status up_time_before
            down_time_before ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down
            min_up_time min_down_time start_up_cost stand_by_cost"""),
        # Efficiency counts only in global constraints.
        harmless=_INVESTMENT
        + _POWER_FLOW
        + _DUALS
        + words("""start_up shut_down efficiency weight p
            maintenance_duration maintenance_pu maintenance_events maintenance maintenance_start mu_p_set
            mu_ramp_limit_up mu_ramp_limit_down marginal_cost_piecewise_opt"""),
        unsupported={
            "shut_down_cost": _ZERO,
            "e_sum_min": Unsupported(-inf),
            "maintainable": Unsupported(False, refused=True, remedy="Write the outages into p_max_pu."),
        },
    ),
    "storage_units": Inventory(
        used=words(f"""name bus carrier active sign {_SIZE.format("p_nom")} p_min_pu p_max_pu p_set max_hours
            marginal_cost marginal_cost_quadratic efficiency_store efficiency_dispatch state_of_charge_initial
            cyclic_state_of_charge state_of_charge"""),
        harmless=_INVESTMENT
        + _POWER_FLOW
        + _DUALS
        + words("""p_nom_mod state_of_charge_initial_per_period cyclic_state_of_charge_per_period spill_cost p
            p_dispatch p_store spill mu_state_of_charge_set mu_energy_balance marginal_cost_piecewise_opt"""),
        unsupported={
            **dict.fromkeys(words("inflow standing_loss marginal_cost_storage"), _ZERO),
            **dict.fromkeys(words("p_dispatch_set p_store_set state_of_charge_set"), Unsupported(nan)),
        },
    ),
    "links": Inventory(
        used=words(f"name bus0 bus1 active {_SIZE.format('p_nom')} p_min_pu p_max_pu p_set efficiency"),
        # Those of commitment count only for a link that is committable.
        harmless=_INVESTMENT
        + _DUALS
        + words("""type carrier p_nom_mod p_init length terrain_factor p p0 p1 status start_up shut_down
            start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before
            down_time_before ramp_limit_start_up ramp_limit_shut_down cyclic_delay maintenance_duration
            maintenance_pu maintenance_events maintenance maintenance_start mu_p_set mu_ramp_limit_up
            mu_ramp_limit_down marginal_cost_piecewise_opt"""),
        unsupported={
            **dict.fromkeys(words("marginal_cost marginal_cost_quadratic delay"), _ZERO),
            **dict.fromkeys(words("ramp_limit_up ramp_limit_down"), Unsupported(nan)),
            **dict.fromkeys(words("committable maintainable"), Unsupported(False)),
        },
    ),
    "lines": Inventory([*_BRANCH, "carrier"], _BRANCH_HARMLESS + words("length terrain_factor v_nom")),
    "transformers": Inventory(
        used=[*_BRANCH, "tap_ratio"],
        harmless=_BRANCH_HARMLESS + words("model tap_side tap_position phase_shift_opt"),
        unsupported={"phase_shift": _ZERO, "phase_shift_min": _SHIFTER, "phase_shift_max": _SHIFTER},
    ),
}

PARTS = Inventory(
    used=[*ATTRIBUTES, "network", "snapshots"],
    # Shunts are in no optimisation, carriers count only in global constraints, and types are in x and r.
    harmless=words(
        "carriers shapes sub_networks shunt_impedances line_types transformer_types investment_periods"
    ),
    unsupported=dict.fromkeys(words("stores processes global_constraints"), Unsupported()),
)
"""The lists of components, and the network's other tables."""
