import pytest

from ramplab.wording import addition, amount, counted, dollars, few, fixed, series


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        (fixed(2912.4999999999, 0), "2,913"),
        (fixed(-0.001, 2), "0.00"),
        (fixed(0.125, 2, signed=True), "+0.13"),
        (fixed(float("-inf"), 2), "−∞"),
        (amount(1200.0), "1,200"),
        (amount(100, 0), "100"),
        (dollars(-960), "−$960"),
        (dollars(19.1), "$19.10"),
        (dollars(45, 2, signed=True), "+$45.00"),
        (addition([20, 20, -1000]), "$20 + $20 − $1,000"),
        (counted(1, "bus"), "1 bus"),
        (counted(1200, "bus"), "1,200 buses"),
        (series([]), ""),
        (series("ABCDE"), "A, B, C, D and E"),
        (series("ABCDEF"), "A, B, C, D and 2 more"),
        (series("ABCDEF", None), "A, B, C, D, E and F"),
        (few("AB"), "A, B"),
        (few("ABC", 2), "A, B and 1 more"),
    ],
)
def test_wording(said, expected):
    assert said == expected
