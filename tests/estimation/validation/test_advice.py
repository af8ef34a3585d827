"""Each remedy that a message names gives the problem that clean input gives."""

import numpy as np
import pytest

from estimation.errors import InputError
from tests.doors import both_doors, frame_rows, refusal, warning

pytestmark = both_doors

TIME, EVENT, X = [1, 2, 3, 4, 5, 6], [1, 0, 1, 1, 0, 1], [10, 20, 30, 40, 50, 60]
IDS, PAIRS = [1, 2, 3, 4, 5, 6], [1, 1, 2, 2, 3, 3]
SPELLS = {"time": TIME, "event": EVENT}
JOB = {"sample": SPELLS}
REST = {"covariate": [15, 25], "includes_sample": False}
FRAMED = {"sample": {**SPELLS, "covariate": X}, "population": REST}
WHOLE = {"population.covariate": [*X, 15, 25], "population.includes_sample": True}
HALVES = np.array([[2, 0, 2, 0, 2, 0], [0, 2, 2, 0, 0, 2], [2, 0, 0, 2, 0, 2], [0, 2, 0, 2, 2, 0]])
R = "sample.replicate_weights"
PUBLISHED = {"method": "brr", "columns": (HALVES * X).tolist()}
REPLICATED = {"sample": {**SPELLS, "weight": X, "replicate_weights": PUBLISHED}}
LONE = {"sample": {**SPELLS, "stratum": [1, 1, 1, 1, 2, 2], "cluster": PAIRS}}
DAYS = [f"2021-03-{day:02}" for day in range(1, 9)]
DATED = {"sample": {"start": DAYS[:1] * 6, "end": DAYS[1:7], "event": EVENT}}
RULE = "sample.single_cluster"


def changed(job, changes):
    """The job with each dotted field set; None takes it out."""
    job = dict(job)
    for path, value in changes.items():
        first, _, rest = path.partition(".")
        job[first] = changed(job.get(first, {}), {rest: value}) if rest else value
    return {name: value for name, value in job.items() if value is not None}


def plus(job, **cells):
    """Changes that add a row to the sample."""
    return {f"sample.{name}": [*job["sample"][name], cell] for name, cell in cells.items()}


# The clean job, what spoils it, words of the advice, and what following the advice changes.
# With None for the last, the advice is to undo the fault.
CASES = [
    (JOB, plus(JOB, time=None, event=1), "set drop_missing", {"drop_missing": True}),
    (JOB, plus(JOB, time=-1, event=1), "set drop_invalid", {"sample.drop_invalid": True}),
    (JOB, plus(JOB, time=-99, event=1), "in missing_values",
     {"sample.missing_values": [-99], "drop_missing": True}),
    (JOB, plus(JOB, time=1e31, event=1), "in missing_values",
     {"sample.missing_values": [1e31], "drop_missing": True}),
    (JOB, plus(JOB, time="refused", event=1), "missing_values",
     {"sample.missing_values": ["refused"], "drop_missing": True}),
    (JOB, {"sample.event": [2, 1, 2, 2, 1, 2]}, "event_values", {"sample.event_values": [2]}),
    (JOB, {"sample.event": None}, "Give time and event", None),
    (JOB, {"sample.time": [t * 1e-40 for t in TIME]}, "smaller unit", None),
    (JOB, {"sample.unit": "days"}, "Leave it out", None),
    (JOB, {"sample.event": [1, None, 1, 1, None, 1]}, "may mean censored", None),
    (JOB, {"sample.time": [1, None, 3, 4, None, 6]}, "give start and last_seen",
     {"sample.start": [10] * 6, "sample.last_seen": [20, 12, 20, 20, 15, 20]}),
    (JOB, {**plus(JOB, time=1, event=1), "sample.id": [*IDS, 1]}, "as where can",
     {"sample.where": [True] * 6 + [False]}),
    (JOB, {"sample.covariate": [1, None, 3, 4, None, 6]}, "without this covariate", None),
    (JOB, {"sample.count": [1] * 6, "sample.id": IDS}, "leave out sample.id", {"sample.id": None}),
    (JOB, {**plus(JOB, time=1, event=1), "sample.count": [1] * 6 + [-9]}, "in missing_values",
     {"sample.missing_values": [-9], "drop_missing": True}),
    (JOB, {"times": []}, "leave it out", None),
    (JOB, {"estimators": []}, "leave it out", None),
    (DATED, plus(DATED, start=DAYS[2], end=DAYS[0], event=1), "set drop_invalid",
     {"sample.drop_invalid": True}),
    (DATED, {"sample.event": None, "sample.end": [DAYS[1], None, *DAYS[3:5], None, DAYS[6]]},
     "needs last_seen", {"sample.last_seen": DAYS[1:7]}),
    (DATED, {"sample.start": ["01/03/2021"] * 6, "sample.end": [f"0{d + 1}/03/2021" for d in TIME]},
     "date_order", {"sample.date_order": "dmy"}),
    (changed(JOB, {"sample.weight": [1.5] * 6}), {"sample.weight": None, "sample.count": [1.5] * 6},
     "go in weight", None),
    (changed(JOB, {"sample.weight": X}), {"sample.weight": [x * 1e-40 for x in X]},
     "Rescale", None),
    (changed(JOB, {"sample.covariate": X, "sample.responded": [1] * 6}),
     {"sample.responded": [2] * 6}, "Recode", None),
    (changed(JOB, {"sample.covariate": X, "censoring_weights": True}), {"sample.covariate": None},
     "give sample.covariate", None),
    (changed(JOB, {"population.size": 9}), {"population.includes_sample": False},
     "leave includes_sample out", None),
    (changed(JOB, {"sample.covariate": list("aabccb")}), {"sample.covariate": list("112xx2")},
     "sample.categorical", {"sample.categorical": ["covariate"]}),
    (FRAMED, {"population.includes_sample": None}, "includes_sample is required", None),
    (FRAMED, {"population.size": 2}, "leave size out", None),
    (FRAMED, {"population.domain": [1, 1]}, "needs sample.domain", None),
    (FRAMED, {"population.covariate": {"a": [1, 2], "b": [1, 2]}}, "Give the same ones", None),
    (FRAMED, {"population.id": [7, 8], "population.count": [1, 1]}, "leave out population.id",
     {"population.id": None}),
    (FRAMED, {"population.covariate": [15, 25, 35], "population.count": [1, 1, "No data"]},
     "missing_values", {"population.missing_values": ["No data"], "drop_missing": True}),
    (FRAMED, {"population.includes_sample": True}, "Set includes_sample to false", None),
    (FRAMED, {**WHOLE, "population.covariate": [11, *X[1:], 15, 25]}, "give id on both sides",
     {"sample.id": IDS, "population.id": [*IDS, 7, 8]}),
    (FRAMED, {**WHOLE, "population.includes_sample": False, "sample.id": IDS,
              "population.id": [*IDS, 7, 8]}, "Set includes_sample to true", WHOLE),
    (FRAMED, {"sample.id": IDS, "population.id": [1, 2]}, "leave one out", {"sample.id": None}),
    (FRAMED, {"sample.includes_unsampled": True}, "population must be left out",
     {"population": None, "sample.time": [*TIME, None, None], "sample.event": [*EVENT, None, None],
      "sample.covariate": [*X, 15, 25]}),
    (changed(FRAMED, {"interval": "paper"}), {"population": None},
     "give sample.covariate and", None),
    (changed(FRAMED, {"sample.weight": X}), {"interval": "paper"}, '"calibrated"',
     {"interval": "calibrated"}),
    *[(changed(LONE, {RULE: rule}), {RULE: None}, f'"{rule}"', None)
      for rule in ("average", "merge", "certainty")],
    (changed(JOB, {"sample.stratum": IDS, RULE: "merge"}), {RULE: "average"}, '"merge"', None),
    (changed(JOB, {"sample.stratum": PAIRS, "sample.fpc": [8, 8, 4, 4, 4, 4]}),
     {"sample.fpc": [8, 8, 0.5, 0.5, 4, 4]}, "fractions throughout",
     {"sample.fpc": [0.25, 0.25, 0.5, 0.5, 0.5, 0.5]}),
    (REPLICATED, {"sample.stratum": PAIRS, "sample.cluster": IDS},
     "leave out sample.stratum and sample.cluster", None),
    (REPLICATED, {"variance_method": "jackknife"}, "leave variance_method out", None),
    (REPLICATED, {"sample.weight": None}, "in sample.weight", None),
    (REPLICATED, {"sample.weight": None, f"{R}.multipliers": True},
     "give sample.weight and set", None),
    (REPLICATED, {f"{R}.multipliers": True}, "set multipliers to false", None),
    (REPLICATED, {f"{R}.columns": HALVES.tolist()}, "multipliers to true",
     {f"{R}.multipliers": True}),
    (REPLICATED, {f"{R}.columns": (HALVES * X / 35).tolist()}, "Put them on one scale.", None),
    (REPLICATED, {f"{R}.columns": None, f"{R}.prefix": "w"}, "Give columns", None),
    (REPLICATED, {f"{R}.method": "jkn"}, ".scales", {f"{R}.scales": 0.25}),
    (REPLICATED, {f"{R}.method": "fay"}, ".rho", {f"{R}.rho": 0}),
]  # fmt: skip


def run(door, job):
    options = {name: value for name, value in job.items() if name not in ("sample", "population")}
    return door(job["sample"], job.get("population"), **options)


def essence(problem):
    """All that an estimate depends on."""
    sample, design = problem.sample, problem.sample.design
    published = design.replicates and (design.replicates.weights, design.replicates.scales)
    arrays = (sample.time, sample.event, sample.covariates, design.weight, design.stratum)
    arrays += (design.cluster, design.sampling_fraction, *(published or ()))
    listed = [None if array is None else np.round(array * 1.0, 9).tolist() for array in arrays]
    return listed, design.single_cluster, (problem.frame and frame_rows(problem)) or None


@pytest.mark.parametrize(("clean", "fault", "words", "advice"), CASES, ids=[c[2] for c in CASES])
def test_following_the_advice_gives_the_clean_problem(door, clean, fault, words, advice):
    spoilt = changed(clean, fault)
    with pytest.raises(InputError) as caught:
        run(door, spoilt)
    assert words in str(caught.value)
    expected = essence(run(door, clean))
    for changes in filter(None, (advice, caught.value.remedy)):
        assert essence(run(door, changed(spoilt, changes))) == expected


MANY = {"time": list(range(30)), "event": [1] * 30, "covariate": list(range(30))}
# As above, with the code of the warning for the words.
WARNED = [
    (JOB, {**plus(JOB, time=1, event=9), "sample.event_values": [1]}, "several_censoring_codes",
     {"sample.missing_values": {"event": [9]}, "drop_missing": True}),
    (FRAMED, {"population.covariate": [15, -9, 25], "sample.missing_values": -9}, "reading_assumed",
     {"population.missing_values": -9, "drop_missing": True}),
    ({"sample": MANY, "population": {"covariate": [50], "includes_sample": False}},
     {"population.covariate": [*range(30), 50]}, "frame_may_include_sample",
     {"population.includes_sample": True}),
    (REPLICATED, {f"{R}.method": "jackknife"}, "jackknife_taken_as_jk1", {f"{R}.scales": 0.25}),
    (changed(JOB, {"sample.covariate": X}),
     {"sample.time": [1, None, 3, 4, None, 6], "sample.includes_unsampled": True},
     "blank_durations_unsampled",
     {"sample.start": [10] * 6, "sample.last_seen": [20, 12, 20, 20, 15, 20]}),
]  # fmt: skip


@pytest.mark.parametrize(("clean", "fault", "code", "advice"), WARNED, ids=[c[2] for c in WARNED])
def test_following_a_warning_gives_the_clean_problem(door, clean, fault, code, advice):
    spoilt = changed(clean, fault)
    assert code in [notice.code for notice in run(door, spoilt).warnings]
    assert essence(run(door, changed(spoilt, advice))) == essence(run(door, clean))


@pytest.mark.parametrize(
    ("is_lost", "way"),
    [
        (lambda row, ended: not ended, "high"),
        (lambda row, ended: not ended and row < 20, "high"),
        (lambda row, ended: ended and row < 20, "low"),
        (lambda row, ended: ended or row == 1, "low"),
    ],
)
@pytest.mark.parametrize(("cell", "switch"), [(None, "drop_missing"), (-1, "drop_invalid")])
def test_rows_that_go_with_the_outcome_are_never_advised_away(door, is_lost, way, cell, switch):
    event = [int(row % 4 == 0) for row in range(40)]
    time = [cell if is_lost(row, ended) else row for row, ended in enumerate(event)]
    sample = {"time": time, "event": event}
    assert switch not in str(refusal(door, sample))
    assert f"too {way}" in warning(door({**sample, switch: True}), "left_out_by_outcome")


def test_rows_left_out_are_always_counted_by_outcome(door):
    event = [int(row % 4 == 0) for row in range(40)]
    sample = {"time": [None] * 4 + [1] * 36, "event": event}
    assert "set drop_missing" in str(refusal(door, sample))
    (notice,) = door({**sample, "drop_missing": True}).warnings
    assert "1 ended and 3 censored, and the rest 9 ended and 27 censored" in notice.message
