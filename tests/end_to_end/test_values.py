"""Each kind of value that once gave a wrong number or a needless refusal, at every door."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.doors import refusal, warning
from tests.end_to_end.every_door import every_door

pytestmark = every_door

TENTHS = [0.1, 0.3, 0.7, 1.1]
BERLIN = ZoneInfo("Europe/Berlin")


def spells(door, **sample):
    read = door(sample).sample
    return list(zip(read.time.tolist(), read.event.tolist(), strict=True))


def times(door, **sample):
    if "time" in sample and "start" not in sample:
        sample["event"] = [1] * len(sample["time"])
    return door(sample).sample.time.tolist()


@pytest.mark.parametrize(
    "values",
    [
        np.float32(TENTHS),
        np.float16(TENTHS),
        pd.Series(TENTHS, dtype="Float32"),
        pl.Series(TENTHS, dtype=pl.Float32),
    ],
)
def test_short_floats_are_the_decimals_that_they_stand_for(door, values):
    problem = door({"time": values, "event": [1] * 4, "covariate": values}, times=values)
    assert problem.sample.time.tolist() == problem.sample.covariates[:, 0].tolist() == TENTHS
    assert list(problem.settings.times) == TENTHS


@pytest.mark.parametrize(
    ("far_off", "code"),
    [
        (date(9999, 12, 31), date(9999, 12, 31)),
        (datetime(2999, 12, 31, 23, 59, 59), "2999-12-31"),
        ("31/12/2099", "2099-12-31"),
        (date(1900, 1, 1), "1900-01-01"),
        (pd.Timestamp.max.floor("us"), "2262-04-11"),
    ],
)
def test_a_far_off_end_is_refused_until_it_is_listed(door, far_off, code):
    end = [datetime(2023, 1, 3), far_off, far_off]
    sample = {"start": ["2023-01-01"] * 3, "end": end, "last_seen": ["2023-01-11"] * 3}
    if not isinstance(far_off, datetime):
        end[0] = "2023-01-03" if isinstance(far_off, str) else date(2023, 1, 3)
    error = refusal(door, sample)
    assert (error.field, error.rows) == ("sample.end", (2, 3))
    for listed in (code, str(error).split('"')[-2]):
        assert spells(door, **sample, missing_values=listed) == [(2, 1), (10, 0), (10, 0)]


@pytest.mark.parametrize("unit", [None, "days"])
@pytest.mark.parametrize(("start", "end"), [(44927, 2958465), (1672531200, 253402214400)])
def test_a_far_off_end_is_found_among_numbers(door, start, end, unit):
    sample = {"start": [start] * 3, "end": [start + 1, start + 2, end], "unit": unit}
    assert refusal(door, sample).rows == (3,)


def test_codes_among_dates_spelt_as_numbers_are_named(door):
    sample = {"start": [20210101] * 3, "end": [20210105, 99999999, 0], "last_seen": "2021-01-09"}
    assert refusal(door, sample).rows == (2, 3)
    assert times(door, **sample, missing_values=[0, 99999999]) == [4, 8, 8]


def test_long_lives_and_shifted_calendars_have_no_far_off_dates(door):
    assert times(door, start=["1920-03-01"], end=["2015-03-01"], unit="years") == [95]
    shifted = {"start": ["2110-01-01", "2190-01-01"], "end": ["2110-01-05", "2190-01-02"]}
    assert times(door, **shifted) == [4, 1]


def test_an_end_in_the_near_future_is_pointed_out(door):
    problem = door({"start": [date.today()], "end": [date.today() + timedelta(400)]})
    assert "future" in warning(problem, "reading_assumed")


@pytest.mark.parametrize(
    ("start", "end", "unit", "expected"),
    [
        (["2021-01", "2021-02"], ["2021-02", "2021-03"], "months", [1, 1]),
        (["2021-01-31", "2021-02-28"], ["2021-02-28", "2021-03-31"], "months", [1, 1]),
        (["2021-01-01", "2020-02-01"], ["2021-01-15", "2020-03-07"], "months", [14 / 31, 37 / 31]),
        (["2019-06-15", "2020-02-29"], ["2020-06-15", "2021-02-28"], "years", [1, 1]),
        (["Sep-67", "Nov-79"], ["Feb-88", "Nov-80"], "months", [245, 12]),
        ([1990, 2001], [1995, 2001], "months", [60, 0]),
        ([202012, 202101], [202101, 202201], "months", [1, 12]),
        (["2019", "2021-05-20"], ["2021-01-01", "2021-05"], "years", [2, 0]),
        ([1311, 1366], [1319, 1400], "months", [8, 34]),
        ([44927, 44928], [44934, 44942], "weeks", [1, 2]),
        ([18628, 18629], [18635, 18643], "weeks", [1, 2]),
        ([1672531200, 1672531200], [1672617600, 1672574400], "days", [1, 0.5]),
        (["2021-05-06 14:30", "2021-05-06 12:00"], ["2021-05-06", "2021-05-07"], "hours", [0, 12]),
        (["2021-05-06T23:00+09:00"], ["2021-05-08T14:00Z"], "days", [2]),
    ],
)
def test_dates_are_counted_by_the_calendar(door, start, end, unit, expected):
    assert times(door, start=start, end=end, unit=unit) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("series", [list, pd.Series, pl.Series])
def test_days_are_whole_across_a_clock_change_and_hours_are_as_they_passed(door, series):
    start = [datetime(2021, 3, 28, tzinfo=BERLIN), datetime(2021, 10, 31, tzinfo=BERLIN)]
    dates = {"start": series(start), "end": series([day + timedelta(1) for day in start])}
    assert times(door, **dates) == [1, 1]
    assert times(door, **dates, unit="hours") == [23, 25]


def test_a_year_and_a_month_may_stand_in_two_columns(door):
    start = {"year": [2019, 2020, 2020], "month": ["Nov", "Jan", "Jun"]}
    end = {"year": [2020, None, 2021], "month": [2, None, -9]}
    sample = {"start": start, "end": end, "last_seen": "2021-01", "unit": "months"}
    assert spells(door, **sample, missing_values=-9) == [(3, 1), (12, 0), (7, 1)]
    assert refusal(door, sample | {"end": end | {"month": [2, 5, 1]}}).rows == (2,)


@pytest.mark.parametrize("per_day", [1, 86_400, 86_400_000])
def test_numbers_beside_dates_count_from_the_origin_given(door, per_day):
    start, end = ((date(year, 1, 1) - date(1960, 1, 1)).days * per_day for year in (2018, 2020))
    sample = {"start": [start, start], "end": [end, None], "last_seen": "2023-01-01"}
    assert "date_origin" in str(refusal(door, sample))
    assert spells(door, **sample, date_origin="1960-01-01", unit="years") == [(2, 1), (5, 0)]


def test_seconds_since_1970_need_no_origin_where_the_other_dates_bear_it_out(door):
    sample = {"start": [1672531200] * 2, "end": [1672617600, None], "last_seen": "2023-01-31"}
    assert spells(door, **sample) == [(1, 1), (30, 0)]


def test_a_blank_time_is_censored_at_last_seen(door):
    sample = {"time": [8, None, None], "start": [1311, 1366, 1395], "last_seen": [1400] * 3}
    expected = [(8, 1), (34, 0), (5, 0)]
    assert spells(door, **sample) == spells(door, **sample | {"last_seen": 1400}) == expected
    assert spells(door, **sample, event=["no", "yes", "yes"], event_values="no") == expected
    assert refusal(door, sample | {"event": [1, 1, 0]}).rows == (2,)
    dated = {"time": [8, None], "start": ["2020-01-15", "2021-03-15"], "last_seen": "2021-09-15"}
    assert spells(door, **dated, unit="months") == [(8, 1), (6, 0)]
    assert "days" in warning(door(dated), "reading_assumed")
    assert refusal(door, dated | {"time": ["8 months", None]}).field == "sample.unit"
    assert "1 row" in warning(door(sample | {"time": [997, None, None]}), "end_after_last_seen")


@pytest.mark.parametrize("series", [list, pl.Series, lambda ids: pd.Series(ids, dtype="Int64")])
def test_long_ids_stay_apart_beside_a_blank(door, series):
    ids = series([10**17 + 1, 10**17 + 2, None, 10**17 + 3])
    sample = {"time": [1, 2, 3, 4], "event": [1] * 4, "drop_missing": True}
    assert len(set(door(sample | {"cluster": ids, "id": ids}).sample.design.cluster)) == 3


def test_long_ids_that_were_rounded_before_they_came_are_pointed_out(door):
    problem = door({"time": [1, 2], "event": [1, 1], "cluster": np.array([1e17, 2e17])})
    assert "merged" in warning(problem, "reading_assumed")


@pytest.mark.parametrize("mark", [".", "NA", "n/a", ".a", "NULL"])
@pytest.mark.parametrize("codes", [("1", "0"), ("dead", "alive")])
def test_a_mark_among_events_is_blank(door, codes, mark):
    sample = {"time": [1, 2, 3], "event": [*codes, mark], "event_values": codes[0]}
    assert refusal(door, sample).rows == (3,)


def test_none_is_an_answer_unless_it_stands_among_values(door):
    sample = {"time": [1, 2, 3], "event": ["heart", "None", "cancer"], "event_values": "heart"}
    assert spells(door, **sample) == [(1, 1), (2, 0), (3, 0)]
    ticks = {"domain": ["None", None, "None"], "drop_missing": True}
    assert door(sample | ticks).sample.time.tolist() == [1, 3]
    assert refusal(door, sample | {"domain": ["1", "None", "2"]}).rows == (2,)


def test_bytes_are_labels(door):
    sample = {"time": [1, 2], "event": [b"yes", b"no"], "domain": ["Köln".encode(), b"Bonn"]}
    assert door(sample).domains == ("Bonn", "Köln")


@pytest.mark.parametrize("series", [list, pd.Series, pl.Series, lambda v: np.array(v, "m8[ns]")])
def test_time_spans_are_days_or_the_unit_given(door, series):
    spans = series([timedelta(hours=36), timedelta(minutes=90)])
    assert times(door, time=spans) == [1.5, 0.0625]
    assert times(door, time=spans, unit="hours") == [36, 1.5]


def test_durations_in_words_are_in_the_unit_given(door):
    worded = ["6 months", "2 years", "1y 6m", "1,5 Jahre", "half a year", "P1Y1M", "0"]
    assert times(door, time=worded, unit="months") == [6, 24, 18, 18, 6, 13, 0]
    assert times(door, time=["01:30:00", "1h 5m", "90 sec"], unit="minutes") == [90, 65, 1.5]
    assert times(door, time=["6 weeks", "1 week"]) == [6, 1]
    assert refusal(door, {"time": worded, "event": [1] * 7}).field == "sample.unit"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((cell, "with its unit") for cell in ("7", "01:30", "6m", "1,000 days", "a while")),
        ("-3 days", "negative"),
    ],
)
def test_what_is_not_one_duration_is_refused(door, cell, cause):
    error = refusal(door, {"time": ["6 months", cell], "event": [1, 1], "unit": "months"})
    assert error.rows == (2,)
    assert cause in str(error)
