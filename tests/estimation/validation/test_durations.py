import math

import pytest

from tests.doors import both_doors, refusal, spells, warning

pytestmark = both_doors

DATED = {
    "start": ["2021-01-01", "2021-01-01", "2020-02-01"],
    "end": ["2021-01-15", None, "2020-03-07"],
    "last_seen": ["2021-06-01", "2021-01-29", None],
}


@pytest.mark.parametrize(
    "event",
    [[1, 0, 1], [1.0, 0.0, 1.0], [True, False, True], ["Yes", " no", "YES"], ["1", "0", "true"]],
)
def test_the_usual_event_codings_are_read(door, event):
    assert door({"time": [1, 2, 3], "event": event}).sample.event.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("event", "rows"), [([1, 2, 2], (2, 3)), ([2, 2, 2], (1, 2, 3)), ([0, 1, 0.5], (3,))]
)
def test_other_codings_are_not_guessed(door, event, rows):
    error = refusal(door, {"time": [1, 2, 3], "event": event})
    assert (error.field, error.rows) == ("sample.event", rows)
    assert "event_values" in str(error)


@pytest.mark.parametrize(
    ("event", "codes"),
    [
        ([2, 1, 2], 2),
        ([2, 1, 3], ["2", 3.0]),
        (["Dead", "alive", "dead"], "DEAD"),
        ([0, 1, 0], [0]),
    ],
)
def test_event_values_say_what_ended(door, event, codes):
    problem = door({"time": [1, 2, 3], "event": event, "event_values": codes})
    assert problem.sample.event.tolist() == [True, False, True]
    assert problem.warnings == ()


def test_event_values_that_fit_nothing_are_refused(door):
    error = refusal(door, {"time": [1, 2], "event": ["dead", "alive"], "event_values": "died"})
    assert error.field == "sample.event_values"
    assert '"alive" and "dead"' in str(error)


def test_doubtful_event_codes_are_reported(door):
    problem = door({"time": [1, 2, 3], "event": [1, 2, -99], "event_values": [2, 3]})
    assert '"3"' in warning(problem, "event_value_absent")
    assert '"-99"' in warning(problem, "several_censoring_codes")


@pytest.mark.parametrize(
    ("value", "cause"),
    [(-1, "negative"), (math.inf, "infinite"), (1e200, "beyond"), (None, "blank"),
     (math.nan, "blank"), ("soon", "not a number")],
)  # fmt: skip
def test_a_bad_time_is_refused_with_its_row(door, value, cause):
    error = refusal(door, {"time": [1, value, 3], "event": [1, 1, 1]})
    assert (error.field, error.rows) == ("sample.time", (2,))
    assert cause in str(error)


def test_columns_of_different_lengths_are_refused(door):
    assert "2 values" in str(refusal(door, {"time": [1, 2, 3], "event": [1, 0]}))


@pytest.mark.parametrize(
    ("sample", "field"),
    [
        ({}, "sample.time"),
        ({"time": [1]}, "sample.event"),
        ({"time": [], "event": []}, "sample"),
        ({**spells(1), "unit": "days"}, "sample.unit"),
        ({"start": ["2021-01-01"]}, "sample.end"),
        ({"time": ["2021-01-01"], "event": [1]}, "sample.time"),
    ],
)
def test_a_sample_needs_one_complete_way_to_give_durations(door, sample, field):
    assert refusal(door, sample).field == field


def test_dropped_rows_are_counted_and_later_rows_keep_their_numbers(door):
    sample = {"time": [1, -99, 3, 4], "event": [1, 1, None, 0], "missing_values": -99}
    problem = door({**sample, "drop_missing": True})
    assert (problem.sample.time.tolist(), problem.rows_left_out) == ([1, 4], 2)
    assert "sample.time in row 2" in warning(problem, "rows_left_out")
    error = refusal(door, {**sample, "drop_missing": True, "fpc": [9, 9, 9, 8]})
    assert error.rows == (4,)


def test_missing_codes_may_be_given_by_field(door):
    sample = {"time": [99, 2], "event": [1, 1], "covariate": [5, 99], "drop_missing": True}
    assert door({**sample, "missing_values": {"covariate": 99}}).sample.time.tolist() == [99]
    assert (
        refusal(door, {**sample, "missing_values": {"agee": 99}}).field == "sample.missing_values"
    )


@pytest.mark.parametrize(("unit", "days"), [(None, 1), ("weeks", 7)])
def test_durations_from_dates(door, unit, days):
    sample = door({**DATED, "unit": unit}).sample
    assert sample.time.tolist() == pytest.approx([14 / days, 28 / days, 35 / days])
    assert sample.event.tolist() == [True, False, True]


def test_one_last_seen_date_serves_every_row(door):
    problem = door({**DATED, "last_seen": "2021-01-11"})
    assert problem.sample.time.tolist() == [14, 10, 35]
    assert "1 row" in warning(problem, "end_after_last_seen")


def test_an_event_column_may_accompany_dates(door):
    sample = door({**DATED, "event": [0, 0, 1]}).sample
    assert (sample.time.tolist(), sample.event.tolist()) == ([14, 28, 35], [False, False, True])
    assert refusal(door, {**DATED, "event": [0, 1, 1]}).rows == (2,)


def test_open_spells_are_never_dropped_for_want_of_last_seen(door):
    error = refusal(door, {**DATED, "last_seen": None, "drop_missing": True})
    assert error.rows == (2,)
    assert "last_seen" in str(error)


@pytest.mark.parametrize(
    ("field", "dates", "rows"),
    [
        ("end", ["2020-12-31", None, "2020-03-07"], (1,)),
        ("last_seen", [None, "2020-12-31", None], (2,)),
        ("end", ["2021-01-15", None, "2020-02-31"], (3,)),
    ],
)
def test_impossible_dates_are_refused(door, field, dates, rows):
    error = refusal(door, {**DATED, field: dates})
    assert (error.field, error.rows) == (f"sample.{field}", rows)


def test_ambiguous_dates_need_their_order(door):
    sample = {"start": ["03/04/2021"], "end": ["05/04/2021"]}
    assert "date_order" in str(refusal(door, sample))
    assert door({**sample, "date_order": "dmy"}).sample.time.tolist() == [2]
    assert door({**sample, "date_order": "mdy"}).sample.time.tolist() == [61]


def test_numbers_are_subtracted_unless_they_spell_dates(door):
    problem = door({"start": [3, 10], "end": [5, 10.5]})
    assert problem.sample.time.tolist() == [2, 0.5]
    assert "differences" in warning(problem, "dates_are_numbers")
    assert door({"start": [20201231], "end": [20210102]}).sample.time.tolist() == [2]
    assert refusal(door, {"start": [202012], "end": [202101]}).field == "sample.start"


def test_nonrespondents_need_no_duration(door):
    sample = {"time": [4, None, 9], "event": [1, None, 1], "covariate": [1, 2, 3]}
    read = door({**sample, "responded": ["yes", "no", "no"]}).sample
    assert read.responded.tolist() == [True, False, False]
    assert (read.time.tolist(), read.event.tolist()) == ([4, 0, 0], [True, False, False])
    assert refusal(door, {**sample, "responded": [1, 1, 0]}).rows == (2,)
    assert refusal(door, {**sample, "responded": [0, 0, 0]}).field == "sample.responded"


def test_na_among_named_event_codes_is_blank_and_not_censored(door):
    sample = {"time": [1, 2, 3], "event": ["dead", "NA", "alive"], "event_values": "dead"}
    assert refusal(door, sample).rows == (2,)
