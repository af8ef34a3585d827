from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from estimation.validation.cells.calendar import Moments, elapsed
from estimation.validation.cells.python_values import widened
from service.tables import read_table
from tests.doors import through_request


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_a_widened_number_is_the_one_that_numpy_prints(dtype):
    rng = np.random.default_rng(1)
    numbers = (rng.normal(size=20_000) * 10.0 ** rng.integers(-3, 3, 20_000)).astype(dtype)
    numbers = np.append(numbers, dtype([0, np.nan, np.inf, 1000, 0.001]))
    printed = numbers.astype(str).astype(np.float64)
    # They may differ where two decimals of the same length are equally near.
    assert np.mean(widened(numbers) == printed) > 0.99
    np.testing.assert_array_equal(widened(numbers).astype(dtype), numbers)


@pytest.mark.parametrize(("unit", "months"), [("months", 1), ("years", 12)])
def test_calendar_periods_match_a_count_of_anniversaries(unit, months):
    rng = np.random.default_rng(2)
    starts = [date(2019, 1, 1) + timedelta(days) for days in rng.integers(800, size=150).tolist()]
    stops = [day + timedelta(int(rng.integers(900))) for day in starts]

    def plainly(start, stop):
        start, stop, whole = pd.Timestamp(start), pd.Timestamp(stop), 0
        step = pd.offsets.MonthEnd if start.is_month_end and stop.is_month_end else None

        def anniversary(count):
            return start + (step(count * months) if step else pd.DateOffset(months=count * months))

        while anniversary(whole + 1) <= stop:
            whole += 1
        return whole + (stop - anniversary(whole)) / (anniversary(whole + 1) - anniversary(whole))

    moments = (Moments(np.array(dates, "M8[us]")) for dates in (starts, stops))
    assert elapsed(*moments, unit).tolist() == pytest.approx(list(map(plainly, starts, stops)))


def job(path, time, **fields):
    sample = {"dataset": "d", "time": time, "event": "ended", **fields}
    return {"sample": sample, "tables": {"d": read_table(path)}}


def test_value_labels_may_be_durations_or_bands(tmp_path):
    labels = {
        "worded": {1: "6 months", 2: "2 years"},
        "banded": {1: "Under 1 year", 2: "1 to 2 years"},
        "topped": {2: "2 or more"},
    }
    table = pd.DataFrame({name: [1, 2] for name in labels} | {"ended": [1, 0]})
    pyreadstat.write_sav(table, path := tmp_path / "a.sav", variable_value_labels=labels)
    assert through_request(**job(path, "worded", unit="months")).sample.time.tolist() == [6, 24]
    assert through_request(**job(path, "topped")).sample.time.tolist() == [1, 2]
    banded = through_request(**job(path, "banded")).sample.ended_within
    assert banded.tolist() == [[-float("inf"), 1], [1, float("inf")]]


def test_a_spreadsheets_hours_and_statas_floats_are_read_as_shown(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 1, ["ended", 1, 1, 0])
        hours = book.add_format({"num_format": "[h]:mm:ss"})
        sheet.write_column(0, 0, ["wait", 0.0625, 1.5, 70.25], hours)
    problem = through_request(**job(tmp_path / "a.xlsx", "wait", unit="hours"))
    assert problem.sample.time.tolist() == [1.5, 36, 1686]
    pd.DataFrame({"wait": np.float32([0.1, 0.3]), "ended": [1, 0]}).to_stata(tmp_path / "a.dta")
    assert through_request(**job(tmp_path / "a.dta", "wait")).sample.time.tolist() == [0.1, 0.3]
