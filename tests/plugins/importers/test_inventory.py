import pandas as pd
import pytest

from ramplab import InputError, Table
from ramplab_plugins.importers.inventory import Account, Inventory, Unsupported

PUMPS = Inventory(
    used=["name"],
    harmless=["colour"],
    unsupported={
        "leak": Unsupported(0),
        "reversed": Unsupported(False, refused=True, remedy="Turn it round."),
    },
)


def accounted(leave_out=None, **columns):
    table = Table.from_frame("pumps.csv", pd.DataFrame({"name": ["A", "B"], **columns}))
    account = Account([], leave_out=leave_out)
    account.columns(PUMPS, table, ["A", "B"], "pumps")
    account.close()
    return account.notes


def test_what_is_harmless_blank_or_at_its_default_goes_unsaid():
    assert accounted(Colour=["red", "blue"], leak=["0.0", "NaN"], reversed=["no", ""], spare=["", ""]) == []


def test_what_is_unsupported_or_unknown_is_noted_by_name():
    assert accounted(leak=[0, 0.5], owner=["", "me"]) == [
        "Left out the leak of B, so prices may differ from the source's.",
        "Left out as unknown, in pumps: owner.",
    ]


def test_a_refusal_cites_the_row_and_yields_to_the_flag():
    with pytest.raises(InputError, match=r"pumps.csv, row 2, column 'reversed'.*round.*--leave-out reversed"):
        accounted([], reversed=[False, True])
    assert "the reversed of B" in accounted(["reversed"], reversed=[False, True])[0]
