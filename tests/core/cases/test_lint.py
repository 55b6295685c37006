import pytest

from ramplab.cases.lint import likely_slips
from support.case_files import UNITS, load


@pytest.mark.parametrize(
    ("tables", "found"),
    [
        ({"units": UNITS + "T,1,0,0.000001,\n"}, True),
        ({"units": UNITS + "T,1,0,5,0.000001\n"}, True),
        ({"units": UNITS + "T,1,0,5,\n", "offers": "interval,unit,price,size\n2,T,1,4\n2,T,2,2e-6\n"}, True),
        ({"units": UNITS + "T,1,0,0,\nU,1,0,0.001,0.001\n"}, False),
    ],
)
def test_a_unit_too_small_to_resolve(tmp_path, tables, found):
    slips = likely_slips(load(tmp_path, **tables))
    assert any(slip.startswith("'T' is too small to resolve") for slip in slips) == found
