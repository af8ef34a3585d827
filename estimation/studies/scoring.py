"""Run a sample as a job would, and score the answer against its population."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.errors import InputError
from estimation.problem import Problem
from estimation.results import Result, estimates_of
from estimation.settings import Estimator, Settings
from estimation.studies.accuracy import summarise_accuracy, tally_accuracy, target_cdf
from estimation.studies.areas import AreaTargets, solve_for_study, summarise_areas, tally_areas
from estimation.studies.coverage import summarise_coverage, tally_coverage
from estimation.studies.results import AreaScores, StudyCause, StudyEstimate
from estimation.studies.tally import mean_of, moments
from estimation.survival.step_function import StepCurve

REFERENCE: Estimator = "kaplan_meier"


@dataclass(frozen=True)
class Scores:
    target: FloatArray
    estimates: dict[str, StudyEstimate]
    refusals: dict[str, int]  # each message, with the number of samples that got it
    sample_warnings: dict[str, float]
    causes: dict[str, StudyCause]
    areas: AreaScores | None = None


def score_sample(
    problem: Problem,
    targets: Sequence[StepCurve],
    areas: AreaTargets | None = None,
    *,
    oracle: bool = False,
) -> Shard:
    """One repetition's tally. The problem's settings must name the times.

    `targets` are the whole curve's, and then each cause's.
    """
    try:
        return _score(
            _with_oracle_bandwidths(problem, targets[0]) if oracle else problem, targets, areas
        )
    except InputError as error:
        return {f"refused:{error}": np.ones(1)}


def summarise_scores(
    tally: Shard, settings: Settings, causes: Sequence[str] = (), areas: AreaTargets | None = None
) -> Scores:
    refusals = {text: int(count[0]) for text, count in _under("refused", tally).items()}
    if "samples" not in tally:
        raise InputError(f"No sample could be estimated from. {next(iter(refusals))}")
    samples = float(tally["samples"][0])
    whole = _summarise_curve(tally, settings, samples)
    by_cause = {
        name: _summarise_curve(_under(f"cause{position}", tally), settings, samples)
        for position, name in enumerate(causes)
    }
    warned = {code: float(count[0]) / samples for code, count in _under("warned", tally).items()}
    by_area = summarise_areas(_under("areas", tally), settings, areas.names) if areas else None
    warned = dict(sorted(warned.items()))
    return Scores(whole.target, whole.estimates, refusals, warned, by_cause, by_area)


def _summarise_curve(tally: Shard, settings: Settings, samples: float) -> StudyCause:
    levels, targets = settings.quantiles, mean_of(tally["target_quantiles"])
    estimates: dict[str, StudyEstimate] = {}
    for name in settings.estimators:
        intervals = _under(f"coverage:{name}", tally)
        coverage = summarise_coverage(intervals, levels, samples) if intervals else None
        accuracy = _under(f"accuracy:{name}", tally)
        estimates[name] = summarise_accuracy(accuracy, levels, targets, coverage)
    return StudyCause(mean_of(tally["target"]), estimates)


def _with_oracle_bandwidths(problem: Problem, target: StepCurve) -> Problem:
    """The paper's way: the pair that brings model_based closest to the target."""
    settings = problem.settings
    if "model_based" not in settings.estimators or problem.frame is None:
        return problem
    from estimation.estimators.model_based.fit import curves_over_bandwidths  # loads numba

    times = np.array(settings.times)
    pairs, curves = curves_over_bandwidths(
        problem.sample, problem.frame, problem.variables, settings.tail, times
    )
    errors = np.nansum((curves - target_cdf(target, times, settings.tail)) ** 2, axis=1)
    return replace(problem, settings=replace(settings, bandwidths=pairs[int(errors.argmin())]))


def _score(problem: Problem, targets: Sequence[StepCurve], areas: AreaTargets | None) -> Shard:
    if not problem.sample.ever_at_risk.any():
        raise InputError("No sampled unit is ever at risk.")
    points, intervals = _solve(problem)
    tally = _score_curve(problem.settings, points, intervals, targets[0], None)
    for position, (cause, target) in enumerate(zip(problem.causes, targets[1:], strict=True)):
        scored = _score_curve(problem.settings, points, intervals, target, cause)
        tally |= _prefixed(f"cause{position}", scored)
    if areas is not None:
        tally |= _prefixed("areas", tally_areas(intervals or points, problem.sample, areas))
    warned = {f"warned:{item.code}": np.ones(1) for item in (intervals or points).warnings}
    return {"samples": np.ones(1)} | tally | warned


def _score_curve(
    settings: Settings,
    points: Result,
    intervals: Result | None,
    target: StepCurve,
    cause: str | None,
) -> Shard:
    estimates = estimates_of(points, None, cause)
    cdf = target_cdf(target, points.times, settings.tail)
    quantiles = np.array([target.quantile(p) for p in settings.quantiles])
    tally = {"target": moments(cdf), "target_quantiles": moments(quantiles)}
    for name in settings.estimators:
        errors = tally_accuracy(estimates[name], estimates[REFERENCE], cdf, quantiles)
        tally |= _prefixed(f"accuracy:{name}", errors)
        if intervals is not None:
            covered = tally_coverage(
                estimates_of(intervals, None, cause)[name], target, intervals.times
            )
            tally |= _prefixed(f"coverage:{name}", covered)
    return tally


def _solve(problem: Problem) -> tuple[Result, Result | None]:
    """The estimates under the chosen tail, and the intervals as a default job reports them."""
    settings = problem.settings
    if settings.interval and settings.tail == "unknown" and REFERENCE in settings.estimators:
        both = solve_for_study(problem)
        return both, both
    points = solve_for_study(replace(problem, settings=_for_points(settings)))
    if settings.interval is None:
        return points, None
    return points, solve_for_study(replace(problem, settings=replace(settings, tail="unknown")))


def _for_points(settings: Settings) -> Settings:
    estimators = tuple(dict.fromkeys((*settings.estimators, REFERENCE)))
    return replace(settings, estimators=estimators, interval=None, bootstrap=None)


def _prefixed(prefix: str, tally: Shard) -> Shard:
    return {f"{prefix}:{key}": value for key, value in tally.items()}


def _under(prefix: str, tally: Shard) -> Shard:
    start = f"{prefix}:"
    return {key.removeprefix(start): sums for key, sums in tally.items() if key.startswith(start)}
