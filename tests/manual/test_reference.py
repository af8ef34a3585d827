"""The reference pages against the code. Tests beside each declaration check the other fields."""

import re
from pathlib import Path

import pytest

from service.reports.spreadsheet import COLUMNS
from worker.settings import WorkerSettings

ROOT = Path(__file__).parents[2]
SOURCE = "".join(
    path.read_text() for part in ("estimation", "service") for path in (ROOT / part).rglob("*.py")
)


def page(name):
    return (ROOT / "docs" / name).read_text()


@pytest.mark.parametrize("name", ["requests.md", "results.md", "studies.md"])
def test_no_table_lists_a_name_that_the_code_has_lost(name):
    cells = re.findall(r"^\| (`[^|]*) \|", page(name), re.M)
    listed = {word for cell in cells for word in re.findall(r"`(\w+)`", cell)}
    assert len(listed) > 10
    # A frame's codes for rows left out are the sample's, with a prefix.
    words = {word.removeprefix("population_") for word in listed}
    assert words - set(re.findall(r"\w+", SOURCE)) == set()


def test_every_setting_of_the_workers_is_named():
    text = page("operations.md") + page("deployment.md") + page("api.md")
    assert [name for name in WorkerSettings.model_fields if name.upper() not in text] == []


def test_every_fixed_column_of_the_csv_is_named():
    assert f"first {len(COLUMNS)} columns" in page("reports.md")
    assert set(COLUMNS) <= set(re.findall(r"`(\w+)`", page("reports.md")))


def test_the_example_of_a_study(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (code,) = re.findall(r"^```python\n(.*?)^```", page("studies.md"), re.M | re.S)
    exec(code, {})
    assert float(capsys.readouterr().out) > 1  # age predicts death
