"""The log-rank test of the domains: a score test, at Turnbull's curve for the whole sample."""

from dataclasses import asdict, replace

import numpy as np

from estimation.curves.job import Job
from estimation.estimators.turnbull import NAME, Turnbull
from estimation.results import ChiSquare, LogRank
from estimation.settings import LogRankWeights
from estimation.survival.interval_scores import IntervalScores
from estimation.variance.linearisation import linearised_spread
from estimation.variance.wald import wald_test

ROUNDING = 1e-12  # of a score's variance, against that of its units


def logrank_tests(job: Job) -> tuple[LogRank, ...]:
    if not job.problem.domains:
        return ()
    plain, compares, tests = LogRankWeights(), "The domains' hazards of ending.", []
    for powers in dict.fromkeys((plain, job.problem.settings.logrank or plain)):
        outcome, method = _test(job, powers)
        method = method if outcome.reason is None else "No test was made."
        tests.append(LogRank(**asdict(outcome), **asdict(powers), compares=compares, method=method))
    return tuple(tests)


def _test(job: Job, powers: LogRankWeights) -> tuple[ChiSquare, str]:
    """And its method, in words."""
    whole, curves = job.whole, job.fits[None][NAME].curves
    assert isinstance(curves, Turnbull) and whole.sample.domain is not None
    found = IntervalScores(
        curves.intervals,
        curves.masses,
        whole.sample.domain,
        len(job.problem.domains),
        whole.weight / whole.weight.sum(),
        powers,
    )
    usual = found.by_group((found.weight * found.of_rows) ** 2 / whole.sample.units)
    tested = usual > ROUNDING * usual.sum()
    if tested.sum() < 2:
        return ChiSquare(reason="No two domains have intervals that say which ended sooner."), ""
    # The scores add up to 0, so one says nothing more.
    kept = np.flatnonzero(tested & (np.arange(tested.size) != usual.argmax()))
    spread = linearised_spread(found.influence(kept).placed(whole.rows), job.survey)
    covariance = spread.covariance() * np.all(spread.variance > ROUNDING * usual[kept])
    freedom = job.survey.degrees_of_freedom(whole.rows)
    outcome = wald_test(found.scores[kept], covariance, freedom)
    if outcome.reason is not None:
        return outcome, ""
    # Scores are skewed, so a small domain shows too little variance just when its total is far
    # from 0. For the p-value, each domain's is raised to what the whole sample's scores imply.
    implied = found.by_group(found.weight**2 / whole.sample.units) * tested
    unseen = np.maximum(implied * usual.sum() / implied.sum() - usual, 0.0)
    share = found.by_group(found.weight * found.of_rows**2)
    contrasts = (np.eye(tested.size) - share / share.sum())[:, kept]
    raised = covariance + (contrasts.T * unseen) @ contrasts
    method = (
        "The scores are those for intervals (Finkelstein, 1986). The variance is from "
        f"{spread.source}; the p-value is from F. For the p-value, the variance of domains whose "
        "scores vary less than the rest is raised."
    )
    if left_out := len(job.fits) - 1 - int(tested.sum()):
        method += f" It leaves out the domains whose intervals say nothing ({left_out})."
    return replace(outcome, p_value=wald_test(found.scores[kept], raised, freedom).p_value), method
