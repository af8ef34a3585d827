"""Intervals, current status and bands at every door, and what they cannot be given with."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import pytest

from estimation import InputError, estimate, pipeline, study
from estimation.curves.support import check_support
from estimation.settings import Settings
from tests.doors import refusal, through_python, warning
from tests.end_to_end.every_door import every_door

INF = float("inf")
VISITS = {"time_from": [0, 1, 2, 3], "time_to": [2, 4, None, 3]}
WITH_COVARIATE = VISITS | {"covariate": [1, 2, 3, 4], "domain": list("aabb")}
FRAME = {"covariate": [1, 2, 3, 4], "domain": list("aabb"), "includes_sample": False}


def within(door, **sample):
    return [tuple(row) for row in door(sample).sample.ended_within.tolist()]


@every_door
def test_limits_may_be_numbers_words_or_dates(door):
    expected = [(-INF, 3), (1, 4), (2, INF), (3, 3)]
    assert within(door, time_from=[None, 1, 2, 3], time_to=[3, 4, None, 3]) == expected
    worded = {"time_from": [None, "1 week", "14 days", "3 weeks"], "unit": "weeks"}
    assert within(door, **worded, time_to=["21 days", "4 weeks", None, "3 weeks"]) == expected
    dated = {
        name: [month and date(2020, month, 15) for month in months]
        for name, months in (("time_from", [None, 2, 3, 4]), ("time_to", [4, 5, None, 4]))
    }
    assert within(door, **dated, start=[date(2020, 1, 15)] * 4, unit="months") == expected
    assert refusal(door, dated).field == "sample.start"


@every_door
def test_current_status_is_asked_at_a_time_or_a_date(door):
    status, expected = {"event": [1, 0], "current_status": True}, [(-INF, 3), (5, INF)]
    assert within(door, **status, time=[3, 5]) == expected
    born = {"start": [date(2020, 4, 1), date(2020, 2, 1)], "unit": "months"}
    assert within(door, **status, **born, last_seen="2020-07-01") == expected
    assert within(door, **status, **born, last_seen=[date(2020, 7, 1)] * 2) == expected


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        (["Less than a year", "1 to 2 years", "2-5 years", "5+ years"], [-INF, 1, 2, 5, INF]),
        # A gap of one step shows completed units,
        (["less than 1", "1-2", "3-5", "6 or more"], [-INF, 1, 3, 6, INF]),
        (["0-4", "5-9"], [-INF, 5, 10]),
        (["0.5-0.9", "1.0-1.4"], [0.5, 1, 1.5]),
        (["<1", "1", "2", "3-5"], [-INF, 1, 2, 3, 6]),
        # except where the next band starts at once.
        (["1-2", "3-5", "more than 5"], [1, 3, 5, INF]),
        (["(0,1]", "(1,3]"], [0, 1, 3]),
    ],
)
def test_adjacent_bands_meet(answers, expected):
    assert within(through_python, time=answers) == list(pairwise(expected))


@every_door
def test_bands_are_put_in_one_unit_and_the_reading_is_said(door):
    answers = ["under 6 months", "6-11 months", "1-2 years", "6-9 years"]
    assert refusal(door, {"time": answers}).field == "sample.unit"
    problem = door({"time": answers, "event": [1] * 4, "unit": "months"})
    # No answer of 3-5 years was given, and 1-2 does not reach over it.
    assert problem.sample.ended_within.tolist() == [[-INF, 6], [6, 12], [12, 36], [72, 120]]
    assert '"1-2 years" as 12 to 36' in warning(problem, "reading_assumed")
    assert problem.settings.estimators == ("turnbull",)


def test_exact_answers_stay_exact_beside_bands():
    assert within(through_python, time=["1.5", "4", "3-6"]) == [(1.5, 1.5), (4, 4), (3, 6)]
    topped = estimate(["1", "2", "2", "3+"], times=[1, 2, 3])
    assert topped.cdf[:2].tolist() == [0.25, 0.75]
    assert topped.end_of_follow_up == 2  # Those of 3+ may have lasted just 3.


def test_a_spell_running_within_a_band_counts_to_its_start():
    problem = through_python({"time": ["0-1", "0-1", "1-2", "1-2"], "event": [1, 0, 1, 1]})
    assert problem.sample.ended_within[1].tolist() == [-INF, INF]
    assert "by up to 8.3 points" in warning(problem, "censored_within_band")  # 1/3 - 1/4
    harmless = through_python({"time": ["0-1", "1-2", "2-3"], "event": [1, 0, 1]})
    assert "censored_within_band" not in [notice.code for notice in harmless.warnings]


@every_door
@pytest.mark.parametrize(
    ("sample", "field", "cause"),
    [
        ({"time_from": [1, 5], "time_to": [2, 4]}, "time_to", "is before sample.time_from"),
        ({"time_from": [1, -5], "time_to": [2, 4]}, "time_from", "is negative"),
        ({"time_from": [1, 5], "time_to": [2, -9]}, "time_to", "missing_values"),
        ({"time_from": [1, None], "time_to": [2, None]}, "time_from", "is blank"),
        ({"time": [1, -1], "event": [1, 0], "current_status": True}, "time", "is negative"),
        ({"time": [1, 2], "event": [1, None], "current_status": True}, "event", "is blank"),
    ],
)
def test_an_impossible_or_blank_row_is_refused_or_left_out(door, sample, field, cause):
    error = refusal(door, sample)
    assert (error.field, error.rows) == (f"sample.{field}", (2,))
    assert cause in str(error)
    assert door(sample | {"drop_invalid": True, "drop_missing": True}).rows_left_out == 1


@pytest.mark.parametrize(
    ("sample", "field"),
    [
        ({"time_from": [1]}, "time_to"),
        (VISITS | {"event": [1] * 4}, "event"),
        (VISITS | {"time": [1] * 4}, "time"),
        (VISITS | {"current_status": True}, "current_status"),
        (VISITS | {"unit": "days"}, "unit"),
        (VISITS | {"entry": [0] * 4}, "entry"),
        (VISITS | {"start": [0] * 4, "window": {"from": 1}}, "window"),
        ({"time": [1], "current_status": True}, "event"),
        ({"time": [1], "event": ["a"], "causes": ["a"], "current_status": True}, "causes"),
        ({"time": ["1-2"], "event": [1], "current_status": True}, "time"),
        ({"time": ["1-2", "Don't know"]}, "time"),
        ({"time": ["1-2", "1-2 years", "1-2 days"], "unit": "days"}, "time"),
    ],
)
def test_fields_that_make_up_no_way_are_refused(sample, field):
    assert refusal(through_python, sample).field == f"sample.{field}"


@pytest.mark.parametrize(
    "option",
    [
        *({"estimators": [name]} for name in ("kaplan_meier", "auto", "model_based")),
        *({"estimators": [name]} for name in ("model_assisted", "reweighted", "small_area")),
        *({name: True} for name in ("smooth", "censoring_weights", "standardize")),
        {"regression": {}},
        {"tail": "efron"},
        {"interval": "paper"},
        {"conditional_at": [2]},
        {"given_survival_to": 1},
    ],
    ids=str,
)
def test_what_needs_exact_times_is_refused_by_name(option):
    error = refusal(through_python, WITH_COVARIATE, FRAME, **option)
    assert [error.field] == list(option)
    assert "needs exact times" in str(error)


def test_margins_and_studies_refuse_intervals():
    margins = {"margins": {"covariate": {"mean": 2.5}}}
    assert refusal(through_python, WITH_COVARIATE, margins).field == "population.margins"
    for population, cause in ((VISITS, "time_from"), ({"time": ["1-2"], "event": [1]}, "a band")):
        with pytest.raises(InputError, match=cause):
            study(population, 2)


def test_what_is_added_later_cannot_read_intervals_as_exact():
    @dataclass(frozen=True)
    class Later(Settings):
        novelty: bool = False

    problem = through_python(VISITS)
    with pytest.raises(InputError, match="novelty needs exact times"):
        check_support(replace(problem, settings=Later(0, ("turnbull",), novelty=True)))
    with pytest.raises(TypeError, match="no exact times"):
        pipeline.run(replace(problem, settings=Settings(0, ("kaplan_meier",))))


def test_a_frame_gives_only_the_populations_size():
    rows = {"time_from": [0, 1, None, None], "time_to": [2, None, 3, None]}
    result = estimate(**rows, covariate=[1, 2, 3, 4], includes_unsampled=True)
    assert (result.counts.n, result.counts.N, list(result.estimates)) == (3, 4, ["turnbull"])
    assert "does not use the population's covariates" in warning(result, "frame_not_used")
