"""All that a MATPOWER case can hold, and what the importer makes of it."""

from ramplab_plugins.importers.inventory import Inventory, Unsupported, words

_NOTED, _REFUSED = Unsupported(0), Unsupported(0, refused=True)

FIELDS = Inventory(
    used=words("baseMVA bus gen branch gencost gen_name genfuel dcline"),
    harmless=words("version areas bus_name branch_name gentype order et success f x mu var lin"),
    unsupported={
        # MATPOWER applies these only when they are switched on.
        **dict.fromkeys(("reserves", "softlims", "dclinecost"), _NOTED),
        # Interface limits, and the user's own constraints, costs and variables.
        **dict.fromkeys(words("if A l u N Cw H fparm z0 zl zu userfcn"), _REFUSED),
    },
)
"""The fields of `mpc`."""

COLUMNS = {
    "bus": Inventory(
        used=words("BUS_I BUS_TYPE PD GS BUS_AREA"),
        harmless=words("QD BS VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    ),
    "gen": Inventory(
        used=words("GEN_BUS GEN_STATUS PMAX PMIN RAMP_AGC RAMP_10 RAMP_30"),
        harmless=words("""PG QG QMAX QMIN VG MBASE PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_Q APF
            MU_PMAX MU_PMIN MU_QMAX MU_QMIN"""),
    ),
    "branch": Inventory(
        used=words("F_BUS T_BUS BR_R BR_X RATE_A RATE_C TAP BR_STATUS ANGMIN ANGMAX"),
        harmless=words("BR_B RATE_B PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX"),
        unsupported={"SHIFT": Unsupported(0, remedy="A case has no phase shifts.")},
    ),
    "dcline": Inventory(
        used=words("F_BUS T_BUS BR_STATUS PMIN PMAX LOSS0 LOSS1"),
        harmless=words("""PF PT QF QT VF VT QMINF QMAXF QMINT QMAXT MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT
            MU_QMAXT"""),
    ),
}
"""A DC optimal power flow has no voltages and no reactive power."""
