import re

from ramplab.cases.fingerprint import case_hash
from ramplab.cases.schema import SCHEMAS
from support.case_files import load
from support.case_manual import MARK, PAGE, reference


def test_the_reference_matches_the_schema():
    assert PAGE.read_text("utf-8").partition(MARK)[2] == reference(), "run tests/support/case_manual.py"


def test_every_listed_spelling_means_its_column():
    for schema in SCHEMAS.values():
        for column in schema.columns.values():
            assert {schema.match(header)[0].name for header in column.headers} == {column.name}


def test_the_two_examples_give_one_case(tmp_path):
    text = PAGE.read_text("utf-8")
    files = dict(re.findall(r'```csv title="(\w+).csv"\n(.*?)```', text, re.DOTALL))
    made = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], made)
    assert case_hash(load(tmp_path, **files)) == case_hash(made["case"])
