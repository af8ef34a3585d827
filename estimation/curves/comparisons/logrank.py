"""The log-rank tests of a job's domains.

A score is a weighted total of its influence values, so one pass gives what any replicates would.
The tests therefore stay out of the job's variance plan, and change nothing else in its result.
"""

from dataclasses import asdict, replace

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray
from estimation.curves.comparisons.weighting import Weighting
from estimation.curves.job import Job
from estimation.problem import MOST_SEPARATE_DOMAINS, Problem
from estimation.results import (
    ChiSquare,
    LogRank,
    Notice,
    Result,
    with_fields_of_cause,
    with_warning,
)
from estimation.settings import LogRankWeights
from estimation.survival.event_times import EventTimes
from estimation.survival.logrank import LogRankScores
from estimation.variance.linearisation import linearised_spread
from estimation.variance.wald import SINGULAR, wald_test

ROUNDING = 1e-12  # of an exposure or a variance, against its usual size

_APART = ChiSquare(reason="No two domains are at risk together when a spell ends.")
_NO_METHOD = "No test was made."
_THIN_AREAS = ChiSquare(
    reason="The areas have too few events for a test. `area_effect` says how far they differ."
)


def with_tests(result: Result, job: Job) -> Result:
    problem = job.problem
    if not problem.domains:
        return result
    plain = LogRankWeights()
    for cause, name in ((None, None), *enumerate(problem.causes)):
        tests = []
        for powers in dict.fromkeys((plain, problem.settings.logrank or plain)):
            outcome, method, is_rough = _test(job, cause, powers)
            if is_rough:
                result = with_warning(result, None, _few_events(name))
            compares = _compares(problem, name)
            tests.append(
                LogRank(**asdict(outcome), **asdict(powers), compares=compares, method=method)
            )
        result = with_fields_of_cause(result, None, name, tests=tuple(tests))
    return result


def _compares(problem: Problem, cause: str | None) -> str:
    if cause is None:
        return "The domains' hazards of ending" + (" in any way." if problem.causes else ".")
    return (
        f"The domains' cause-specific hazards of {cause}, among spells that are still running; not "
        "their cumulative incidences."
    )


def _few_events(cause: str | None) -> Notice:
    which = "The log-rank test" + ("" if cause is None else f" for {cause}")
    return Notice(
        "few_events_for_test",
        f"{which} rests on few events in some domains, so its p-value may be much too small. "
        "Join small domains.",
    )


def _obstacle(problem: Problem) -> str | None:
    if len(problem.domains) > MOST_SEPARATE_DOMAINS:
        return f"No test is made of more than {MOST_SEPARATE_DOMAINS} domains."
    if problem.settings.censoring_weights:
        return "The test cannot take censoring_weights. `regression` allows for such censoring."
    return None


def _test(job: Job, cause: int | None, powers: LogRankWeights) -> tuple[ChiSquare, str, bool]:
    """And its method, in words, and whether to warn of its p-value."""
    problem, whole = job.problem, job.whole
    if obstacle := _obstacle(problem):
        return ChiSquare(reason=obstacle), _NO_METHOD, False
    assert whole.sample.domain is not None
    times = EventTimes.of(whole.risk_sets, cause)
    if not times.rows.size:
        reason = "No spell ended" + ("." if cause is None else " in this way.")
        return ChiSquare(reason=reason), _NO_METHOD, False
    weighting, is_plain = Weighting.of(job, whole.rows), problem.is_simple and not problem.margins
    weight = whole.weight if is_plain else weighting.weight / whole.weight.mean()
    found = LogRankScores(times, whole.sample.domain, len(problem.domains), weight, powers)
    exposure = found.by_group(weight * found.null_variance)
    tested = exposure > ROUNDING * exposure.sum()
    if tested.sum() < 2:
        return _APART, _NO_METHOD, False
    is_rough = powers == LogRankWeights() and _is_sparse(job, found, exposure, tested)
    if is_rough and "small_area" in problem.settings.estimators and not problem.settings.logrank:
        return _THIN_AREAS, _NO_METHOD, False
    outcome, method = (
        _classical(found, tested)
        if is_plain
        else _by_design(job, weighting, found, exposure, tested)
    )
    left_out = np.count_nonzero(np.bincount(found.group)) - int(tested.sum())
    if left_out and outcome.reason is None:
        method += f" It leaves out the domains with nobody at risk when a spell ends ({left_out})."
    return outcome, method, is_rough and outcome.reason is None


def _is_sparse(job: Job, found: LogRankScores, exposure: FloatArray, tested: BoolArray) -> bool:
    """A domain that expects E events (Kish's number) adds about 1 / E too much to the statistic,
    whose spread grows only as the root of its degrees of freedom."""
    squares = found.by_group(found.weight**2 / job.whole.sample.units * found.null_variance)
    excess = np.sum(squares[tested] / exposure[tested] ** 2)
    return bool(excess > tuning.NOTABLE_TEST_EXCESS * np.sqrt(tested.sum() - 1))


def _classical(found: LogRankScores, tested: BoolArray) -> tuple[ChiSquare, str]:
    """Late entry can part the domains into sets that never meet, each of which loses a contrast."""
    covariance = found.classical_covariance()[np.ix_(tested, tested)]
    scale = 1 / np.sqrt(found.by_group(found.weight * found.null_variance)[tested])
    sizes, directions = np.linalg.eigh(covariance * scale * scale[:, None])
    kept = sizes > SINGULAR
    if not kept.any():
        return _APART, _NO_METHOD
    contrasts = (found.scores[tested] * scale) @ directions[:, kept]
    method = "The variance is hypergeometric; the p-value is from chi-square."
    return wald_test(contrasts, np.diag(sizes[kept]), None), method


def _by_design(
    job: Job, weighting: Weighting, found: LogRankScores, exposure: FloatArray, tested: BoolArray
) -> tuple[ChiSquare, str]:
    # The scores add up to 0, so one says nothing more.
    kept = np.flatnonzero(tested & (np.arange(tested.size) != exposure.argmax()))
    freedom = job.survey.degrees_of_freedom(job.whole.rows[job.whole.sample.ever_at_risk])
    covariance = np.zeros((kept.size, kept.size))
    if freedom >= kept.size:
        spread = linearised_spread(weighting.on_sample(found.influence()), job.survey)
        usual = found.by_group(found.weight**2 / job.whole.sample.units * found.null_variance)
        if np.all(spread.variance[kept] > ROUNDING * usual[kept]):
            covariance = spread.select(kept).covariance()
    outcome = wald_test(found.scores[kept], covariance, freedom)
    if outcome.reason is not None:
        return outcome, _NO_METHOD
    method = f"The variance is from {spread.source}; the p-value is from F.{weighting.in_words}"
    contrasts = (np.eye(tested.size) - exposure / exposure.sum())[:, kept]
    unseen = (contrasts.T * _unseen_variance(job, found)) @ contrasts
    cautious = wald_test(found.scores[kept], covariance + unseen, freedom).p_value
    if cautious > outcome.p_value:
        outcome = replace(outcome, p_value=cautious)
        method += " For the p-value, the variance of domains with few events is raised."
    return outcome, method


def _unseen_variance(job: Job, found: LogRankScores) -> FloatArray:
    """By domain. One in which few spells happened to end shows too little variance, just when its
    score is far from 0. Its variance is raised towards what equal hazards imply."""
    units = job.whole.sample.units
    squares = found.weight**2 / units
    seen = found.by_group(squares * found.martingale**2)
    implied = found.by_group(squares * found.null_variance)
    implied *= seen.sum() / implied.sum()
    rows = found.times.rows
    total, square = (
        np.bincount(found.group[rows], x[rows], found.groups) for x in (found.weight, squares)
    )
    events = total**2 / np.where(square > 0, square, np.inf)
    doubt = tuning.TEST_DOUBT * np.maximum(1 - events / tuning.TEST_EVENTS, 0.0)
    return np.asarray(doubt * np.maximum(implied - seen, 0.0))
