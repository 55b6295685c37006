from pathlib import Path

import ramplab


def test_hard_cases():
    ramplab.check_plugin(Path(__file__).with_name("my_rule.py"))
