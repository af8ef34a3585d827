import csv

import numpy as np
import pytest

from service.tables import read_table
from tests.service.tables.spells import dates, days, labels, noted, numbers, zipped
from tests.shared_material import SHARED, needs_shared

pytestmark = needs_shared

EXPORTS = SHARED / "exports"
SAMPLE_DAYS = ["2018-05-06", "1880-05-06", "1960-01-01", "1583-01-01", None]


def plainly(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize("path", sorted(SHARED.glob("populations/*")), ids=lambda path: path.name)
def test_populations_are_read_exactly(path):
    expected, table = plainly(path), read_table(path)
    assert table.columns == tuple(expected)
    for name in ("time", "event", "x"):
        assert numbers(table, name) == list(map(float, expected[name]))


@pytest.mark.parametrize("suffix", [".dta", ".sas7bdat", ".xpt", "_missing.sav"])
def test_statistical_samples(suffix):
    table = read_table(EXPORTS / f"readstat_sample{suffix}")
    spss = suffix.endswith("sav")
    more = [None, None] if spss else []
    assert table.cells("mychar").to_list() == [*"abcde", *(["Z", None] if spss else [])]
    assert numbers(table, "mynum") == [1.1, 1.2, -1000.3, -1.4, 1000.3, *more]
    assert numbers(table, "myord") == [1, 2, 3, 1, 1, *more]
    assert days(table, "mydate") == days(table, "dtime") == SAMPLE_DAYS + more
    assert dates(table, ["dtime"])[0][0].local[1] == np.datetime64("1880-05-06T10:10:10")
    assert table.cells("mytime").to_list()[3:] == ["16:10:10", None, *more]
    labelled = spss or suffix == ".dta"
    assert labels(table, "mylabl")[:2] == (["Male", "Female"] if labelled else ["1", "2"])


@pytest.mark.parametrize("suffix", ["dta", "sas7bdat"])
def test_lettered_missing_values(suffix):
    table = read_table(EXPORTS / f"readstat_missing_test.{suffix}")
    assert [numbers(table, name) for name in table.columns] == [[None]] * 8 + [[1]]


def test_spss_missing_code():
    assert numbers(read_table(EXPORTS / "readstat_missing_test.sav"), "var1") == [None, 2]


def test_sas_catalog(read):
    catalog = (EXPORTS / "readstat_missing_formats.sas7bcat").read_bytes()
    data = (EXPORTS / "readstat_missing_test.sas7bdat").read_bytes()
    both = read(zipped({"data.sas7bdat": data, "formats.sas7bcat": catalog}))
    assert both.column("var1").value_labels == {"A": "missing"}
    assert read(catalog).preview() == [["A.", "A", "missing"]]
    assert noted(read(catalog), "one zip archive")


def test_redcap_decimal_commas():
    table = read_table(EXPORTS / "redcap_decimal-comma.csv")
    assert numbers(table, "height") == [1.54, 1.84, 1.95, 1.61]
    assert numbers(table, "weight") == [52.3, 92.3, 123.4, 45.9]
    assert numbers(table, "bmi") == [22.1, 27.3, 32.5, 17.7]


def test_redcap_repeated_instruments():
    table = read_table(EXPORTS / "redcap_repeating-instruments.csv")
    assert numbers(table, "record_id") == [1, 1, 1, 1, 2, 2]
    assert numbers(table, "bp_systolic") == [None, 110, 111, 112, None, 114]
    assert days(table, "dob") == ["2010-10-14", None, None, None, "2010-02-02", None]
    assert noted(table, "several rows")
