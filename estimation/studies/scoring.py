"""Run a sample as a job would, and score the answer against its population."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.curves.plan import solve
from estimation.errors import InputError
from estimation.estimators.model_based.fit import curves_over_bandwidths
from estimation.problem import Problem
from estimation.results import Result
from estimation.settings import Estimator, Settings
from estimation.studies.accuracy import summarise_accuracy, tally_accuracy, target_cdf
from estimation.studies.coverage import summarise_coverage, tally_coverage
from estimation.studies.results import StudyEstimate
from estimation.studies.tally import mean_of, moments
from estimation.survival.step_function import StepCurve

REFERENCE: Estimator = "kaplan_meier"


@dataclass(frozen=True)
class Scores:
    target: FloatArray
    estimates: dict[str, StudyEstimate]
    refusals: dict[str, int]  # each message, with the number of samples that got it
    sample_warnings: dict[str, float]


def score_sample(problem: Problem, target: StepCurve, *, oracle: bool = False) -> Shard:
    """One repetition's tally. The problem's settings must name the times."""
    try:
        return _score(_with_oracle_bandwidths(problem, target) if oracle else problem, target)
    except InputError as error:
        return {f"refused:{error}": np.ones(1)}


def summarise_scores(tally: Shard, settings: Settings) -> Scores:
    refusals = {text: int(count[0]) for text, count in _under("refused", tally).items()}
    if "samples" not in tally:
        raise InputError(f"No sample could be estimated from. {next(iter(refusals))}")
    samples, levels = float(tally["samples"][0]), settings.quantiles
    targets = mean_of(tally["target_quantiles"])
    estimates: dict[str, StudyEstimate] = {}
    for name in settings.estimators:
        intervals = _under(f"coverage:{name}", tally)
        coverage = summarise_coverage(intervals, levels, samples) if intervals else None
        accuracy = _under(f"accuracy:{name}", tally)
        estimates[name] = summarise_accuracy(accuracy, levels, targets, coverage)
    warned = {code: float(count[0]) / samples for code, count in _under("warned", tally).items()}
    return Scores(mean_of(tally["target"]), estimates, refusals, dict(sorted(warned.items())))


def _with_oracle_bandwidths(problem: Problem, target: StepCurve) -> Problem:
    """The paper's way: the pair that brings model_based closest to the target."""
    settings = problem.settings
    if "model_based" not in settings.estimators or problem.frame is None:
        return problem
    times = np.array(settings.times)
    pairs, curves = curves_over_bandwidths(
        problem.sample, problem.frame, problem.variables, settings.tail, times
    )
    errors = np.nansum((curves - target_cdf(target, times, settings.tail)) ** 2, axis=1)
    return replace(problem, settings=replace(settings, bandwidths=pairs[int(errors.argmin())]))


def _score(problem: Problem, target: StepCurve) -> Shard:
    settings = problem.settings
    points, intervals = _solve(problem)
    cdf = target_cdf(target, points.times, settings.tail)
    quantiles = np.array([target.quantile(p) for p in settings.quantiles])
    tally = {"samples": np.ones(1), "target": moments(cdf), "target_quantiles": moments(quantiles)}
    for name in settings.estimators:
        errors = tally_accuracy(points.estimates[name], points.estimates[REFERENCE], cdf, quantiles)
        tally |= _prefixed(f"accuracy:{name}", errors)
        if intervals is not None:
            covered = tally_coverage(intervals.estimates[name], target, intervals.times)
            tally |= _prefixed(f"coverage:{name}", covered)
    return tally | {f"warned:{item.code}": np.ones(1) for item in (intervals or points).warnings}


def _solve(problem: Problem) -> tuple[Result, Result | None]:
    """The estimates under the chosen tail, and the intervals as a default job reports them."""
    settings = problem.settings
    points = solve(replace(problem, settings=_for_points(settings)))
    if settings.interval is None:
        return points, None
    return points, solve(replace(problem, settings=replace(settings, tail="unknown")))


def _for_points(settings: Settings) -> Settings:
    estimators = tuple(dict.fromkeys((*settings.estimators, REFERENCE)))
    return replace(settings, estimators=estimators, interval=None, bootstrap=None)


def _prefixed(prefix: str, tally: Shard) -> Shard:
    return {f"{prefix}:{key}": value for key, value in tally.items()}


def _under(prefix: str, tally: Shard) -> Shard:
    start = f"{prefix}:"
    return {key.removeprefix(start): sums for key, sums in tally.items() if key.startswith(start)}
