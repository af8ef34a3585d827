import json
from pathlib import Path

import pytest

JOB = "estimate m.csv --estimators reweighted --times 1 --interval none --json -"


@pytest.fixture(autouse=True)
def files(survcdf):
    Path("m.csv").write_text("time,event,sex\n1,1,F\n2,1,F\n3,1,M\n4,0,M\n")
    Path("tables").mkdir()
    Path("tables/sex.csv").write_text("sex;n\nF;800\nM;200\nTotal;1000\n")
    Path("tables/all.json").write_text('{"sex": {"file": "sex.csv", "read": {"separator": ";"}}}')


@pytest.mark.parametrize(
    "given",
    ['\'{"sex": {"F": 800, "M": 200}}\'', '\'sex={"F": 800, "M": 200}\'', "tables/all.json"],
)
def test_margins_inline_and_from_files(survcdf, given):
    result = json.loads(survcdf(f"{JOB} --margins {given}").stdout)
    assert result["estimates"]["reweighted"]["cdf"] == pytest.approx([0.4])


def test_a_margin_s_table_is_uploaded(survcdf, where):
    result = json.loads(survcdf(f"{JOB} --margins sex=tables/sex.csv {where}").stdout)
    assert result["counts"]["N"] == 1000


def test_mistakes(survcdf):
    assert "NAME=FILE" in survcdf(f"{JOB} --margins tables/sex.csv", code=2).stderr
    assert "there is no file" in survcdf(f"{JOB} --margins sex=none.csv", code=2).stderr
    line = f"{JOB} --margins sex=tables/sex.csv --csv tables/sex.csv"
    assert "overwritten" in survcdf(line, code=2).stderr
    repeated = 'sex={"F": 700, "F": 100, "M": 200}'
    assert "given twice" in survcdf(f"{JOB} --margins '{repeated}'", code=2).stderr
