import re

from ramplab import size_caps
from ramplab.authoring.case_reference import LIMITS
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.schema import SCHEMAS
from support.case_files import load
from support.manual import page


def test_the_reference_has_every_table_and_every_limit():
    assert [name for name in SCHEMAS if f"## `{name}`" not in page("tables")] == []
    assert set(LIMITS) == {name for name in vars(size_caps) if name.startswith("MAX_")}


def test_every_listed_spelling_means_its_column():
    for schema in SCHEMAS.values():
        for column in schema.columns.values():
            assert {schema.match(header)[0].name for header in column.headers} == {column.name}


def test_the_two_examples_give_one_case(tmp_path):
    text = page("cases")
    files = dict(re.findall(r'```csv title="(\w+).csv"\n(.*?)```', text, re.DOTALL))
    made = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], made)
    assert case_hash(load(tmp_path, **files)) == case_hash(made["case"])
