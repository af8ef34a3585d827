"""Reading `entry`, `window`, `given_survival_to` and `causes`."""

import pandas as pd
import pyreadstat
import pytest

from service.cli.job_options import JOB_OPTIONS
from service.tables import Table, read_table
from tests.doors import both_doors, refusal, through_python, through_request, warning

SPELLS = {"time": [3, 5, 8, 9], "event": [1, 0, 1, 1]}
CODED = {"time": [3, 5, 8, 9], "event": [1, 0, 2, 3]}
DATED = {
    "start": ["2020-01-01", "2020-01-11", "2020-01-21", "2019-12-01"],
    "end": ["2020-01-31", None, "2020-01-21", "2019-12-31"],
    "last_seen": "2020-03-01",
}
MONTHS = {"start": [1300, 1320, 1340, 1200], "time": [50, 12, 3, 60], "event": [1, 1, 1, 0]}


def spans(problem):
    """Each row's entry, exit and event, or None if it is never at risk."""
    sample = problem.sample
    rows = zip(sample.entry, sample.time, sample.event, strict=True)
    return [row if seen else None for row, seen in zip(rows, sample.ever_at_risk, strict=True)]


@both_doors
@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (
            DATED | {"entry": ["2020-01-06", "2020-01-01", "2020-01-21", "2019-12-02"]},
            [5, -1, 0, 1],
        ),
        (DATED | {"entry": [5, 0, 0, 1]}, [5, 0, 0, 1]),
        (DATED | {"entry": ["1 week", "0", "0", "2 days"], "unit": "days"}, [7, 0, 0, 2]),
        (
            DATED
            | {"entry": {"year": [2020] * 3 + [2019], "month": [1, 1, 1, 12], "day": [21] * 4}},
            [20, 10, 0, 20],
        ),
        (MONTHS | {"entry": [1330, 1330, 1330, 1230]}, [30, 10, -1, 30]),
        (MONTHS | {"entry": [30, 10, 0, 30]}, [30, 10, 0, 30]),
        (SPELLS | {"start": [0, 2, 4, 1], "entry": [1, 2, 6, 3]}, [1, 0, 2, 2]),
        (SPELLS | {"start": [0, 2, 4, 1], "entry": [1, 0, 2, 2]}, [1, 0, 2, 2]),
    ],
)
def test_entry_is_a_length_or_a_date(door, sample, expected):
    assert door(sample).sample.entry.tolist() == expected


def test_time_spans_need_no_unit():
    time, entry = pd.to_timedelta([48, 72], "h"), pd.to_timedelta([12, 24], "h")
    problem = through_python({"time": time, "entry": entry, "event": [1, 0]})
    assert spans(problem) == [(0.5, 2, True), (1, 3, False)]


@both_doors
def test_a_guess_at_the_scale_of_entry_is_said(door):
    problem = door(MONTHS | {"entry": [1330, 1330, 1330, 1230]})
    assert "read as dates" in warning(problem, "reading_assumed")
    assert "row 2" in warning(door(SPELLS | {"entry": [0, -99, 1, 2]}), "entry_before_start")


@both_doors
@pytest.mark.parametrize(
    ("sample", "window", "expected"),
    [
        (
            DATED,
            {"from": "2020-01-11", "to": "2020-01-25"},
            [(10, 24, False), (-1, 14, False), (-1, 0, True), None],
        ),
        (DATED, {"to": "2020-01-21"}, [(-1, 20, False), (-1, 10, False), None, (-1, 30, True)]),
        (DATED, {"from": "2020-01-31", "to": "9999-12-31"}, [None, (20, 50, False), None, None]),
        (
            MONTHS,
            {"from": 1330, "to": 1343},
            [(30, 43, False), (10, 12, True), (-1, 3, True), None],
        ),
        (
            MONTHS | {"entry": [35, 0, 1, 0]},
            {"from": [1330, 1325, 1330, 1330], "to": 1350},
            [(35, 50, True), (5, 12, True), (1, 3, True), None],
        ),
    ],
)
def test_a_window_keeps_the_time_within_it(door, sample, window, expected):
    assert spans(door(sample | {"window": window})) == expected


@both_doors
def test_windows_that_follow_each_other_hold_every_end_once(door):
    for day in ("2019-12-31", "2020-01-21", "2020-01-31"):
        halves = (door(DATED | {"window": {side: day}}).sample.event for side in ("from", "to"))
        assert sum(half.astype(int) for half in halves).tolist() == [1, 0, 1, 1]


@both_doors
@pytest.mark.parametrize(
    ("sample", "field", "rows", "switch"),
    [
        (SPELLS | {"entry": [0, 6, 1, 10]}, "entry", [2, 4], "drop_invalid"),
        (SPELLS | {"entry": [0, None, 1, 2]}, "entry", [2], "drop_missing"),
        (DATED | {"entry": ["2020-01-21"] * 4}, "entry", [4], "drop_invalid"),
        (
            MONTHS | {"window": {"from": 1330, "to": [1400, 1329, 1400, 1400]}},
            "window.to",
            [2],
            "drop_invalid",
        ),
        (
            MONTHS | {"window": {"from": [1330, None, 1330, 1330]}},
            "window.from",
            [2],
            "drop_missing",
        ),
        (
            MONTHS | {"start": [1300, None, 1340, 1200], "window": {"to": 1345}},
            "start",
            [2],
            "drop_missing",
        ),
    ],
)
def test_impossible_rows_are_refused_by_row_or_left_out(door, sample, field, rows, switch):
    error = refusal(door, sample)
    assert (error.field, list(error.rows)) == (f"sample.{field}", rows)
    assert door(sample | {switch: True}).rows_left_out == len(rows)


@both_doors
@pytest.mark.parametrize(
    ("sample", "options", "field", "words"),
    [
        (SPELLS | {"entry": ["2020-01-01"] * 4}, {}, "sample.entry", "needs sample.start"),
        (SPELLS | {"entry": SPELLS["time"]}, {}, "sample.entry", "no spell was followed"),
        (SPELLS | {"window": {"from": 1}}, {}, "sample.start", "needs sample.start"),
        (MONTHS | {"window": {}}, {}, "sample.window", "from, to, or both"),
        (MONTHS | {"window": {"from": 1350, "to": 1340}}, {}, "sample.window.to", "is before"),
        (MONTHS | {"window": {"from": 1400}}, {}, "sample.window", "No spell has any time"),
        (DATED | {"window": {"from": "soon"}}, {}, "sample.window.from", "2024-12-31"),
        (SPELLS, {"given_survival_to": 9}, "given_survival_to", "the longest is 9"),
        (SPELLS, {"given_survival_to": -1}, "given_survival_to", "0 or more"),
        (SPELLS, {"given_survival_to": 1, "smooth": True}, "smooth", "take given_survival_to"),
        (MONTHS | {"window": {"to": 1345}}, {"smooth": True}, "smooth", "take sample.window"),
        (CODED | {"causes": [1], "event_values": [1]}, {}, "sample.event_values", "leave out"),
        (CODED | {"causes": [1, 1]}, {}, "sample.causes", "twice"),
        (CODED | {"causes": []}, {}, "sample.causes", "from 1 to 20"),
        (CODED | {"causes": {"a": [1], "b": []}}, {}, "sample.causes", 'unlike "b"'),
        (CODED | {"causes": {"a": [1, 2], "b": ["2"]}}, {}, "sample.causes", "one way only"),
        (CODED | {"causes": ["heart"]}, {}, "sample.causes", "but the codes of"),
        (CODED | {"causes": [1, 2]}, {"tail": "efron"}, "tail", "cannot take sample.causes"),
        (DATED | {"causes": [1]}, {}, "sample.event", "is required"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(door, sample, options, field, words):
    error = refusal(door, sample, **options)
    assert error.field == field
    assert words in str(error)


@both_doors
def test_the_default_estimators_are_those_that_take_entry(door):
    sample = SPELLS | {"entry": [0, 1, 1, 2], "covariate": [1, 2, 3, 4]}
    frame = {"covariate": [1, 2, 3], "includes_sample": False}
    problem = door(sample, frame)
    assert problem.settings.estimators == ("kaplan_meier",)
    assert "auto cannot take sample.entry" in warning(problem, "frame_not_used")
    assert "cannot take sample.entry" in str(refusal(door, sample, frame, estimators=["auto"]))


def endings(problem):
    sample = problem.sample
    return [
        problem.causes[c] if e else None for c, e in zip(sample.cause, sample.event, strict=True)
    ]


@both_doors
@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (CODED | {"causes": [3, "2", 1.0]}, ["1", None, "2", "3"]),
        (CODED | {"causes": {"job": 1, "other": [2, 3]}}, ["job", None, "other", "other"]),
        (
            CODED | {"event": ["Heart", "alive", " heart", "other"], "causes": ["heart", "other"]},
            ["heart", None, "heart", "other"],
        ),
        (DATED | {"event": ["a", None, "b", "a"], "causes": ["a", "b"]}, ["a", None, "b", "a"]),
    ],
)
def test_causes_by_code_or_by_name(door, sample, expected):
    assert endings(door(sample)) == expected


def test_labelled_causes_go_by_code_or_label(tmp_path):
    labels = {"event": {0: "Alive", 1: "Heart", 2: "Cancer", 3: "Other"}}
    pyreadstat.write_sav(pd.DataFrame(CODED), tmp_path / "a.sav", variable_value_labels=labels)
    tables = {"d": Table.from_bytes(read_table(tmp_path / "a.sav").to_bytes())}
    sample = {"dataset": "d", "time": "time", "event": "event", "causes": [1, "Cancer", 3]}
    assert endings(through_request(sample, tables=tables)) == ["Heart", None, "Cancer", "Other"]


@both_doors
def test_codes_taken_as_censored_point_to_causes(door):
    assert "in causes" in warning(door(CODED | {"event_values": [1]}), "several_censoring_codes")
    misspelt = door(CODED | {"causes": [1, 2, 33]})
    assert '"33"' in warning(misspelt, "event_value_absent")
    assert '"3"' in warning(misspelt, "several_censoring_codes")


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("causes", ["heart,cancer", "other"], ["heart", "cancer", "other"]),
        ("causes", ["job=1,2", "3"], {"job": ["1", "2"], "3": ["3"]}),
        ("causes", ['["Falls, accidental"]'], ["Falls, accidental"]),
        ("window", ["from=2020-01-01", "to=seen"], {"from": "2020-01-01", "to": "seen"}),
        ("window", ["from=May 1, 2020,to=seen"], {"from": "May 1, 2020", "to": "seen"}),
    ],
)
def test_the_command_lines_spellings(name, given, expected):
    (option,) = (each for each in JOB_OPTIONS if each.name == name)
    assert option.value(given) == expected
