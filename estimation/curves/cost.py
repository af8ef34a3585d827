"""Rough one-core costs in seconds, from a problem's sizes alone.

They cut work into shards and refuse what is too large. They never depend on the machine, since
the same problem must be cut in the same way everywhere.
"""

from estimation.estimators import model_based as paper
from estimation.problem import Problem
from estimation.settings import ASSISTED, DEFAULT_BOOTSTRAP
from estimation.survey.replicate_weights import replicate_count
from estimation.survival.model_matrix import MOST_LEVELS, POLYNOMIAL_KINDS


def estimated_seconds(problem: Problem) -> float:
    settings, n = problem.settings, problem.sample.time.size
    # Domains go over the same units a second time.
    passes = 2 if problem.domains else 1
    seconds = 20 * weighted_replicate_seconds(problem)
    seconds += passes * 3e-8 * _frame_rows(problem) * (3 + _term_count(problem))
    if "model_based" in settings.estimators or settings.interval == "paper":
        cross_validated = settings.bandwidths is None
        seconds += passes * paper.fit_seconds(*_sizes(problem), cross_validated)
    if settings.interval is None:
        return seconds
    bootstrap = settings.bootstrap or DEFAULT_BOOTSTRAP[settings.interval]
    if settings.interval == "paper" and problem.frame is not None:
        size, rows = n + problem.frame.size, _frame_rows(problem)
        a_group = paper.bootstrap_seconds(n, size, rows, bootstrap, len(problem.variables))
        seconds += (1 + len(problem.domains)) * a_group
        bootstrap = DEFAULT_BOOTSTRAP["calibrated"]
    elif "model_based" in settings.estimators:
        seconds += bootstrap.replicates * model_based_replicate_seconds(problem)
    count = replicate_count(
        problem.sample.design, n, settings.variance_method, bootstrap.replicates
    )
    return seconds + count * weighted_replicate_seconds(problem)


def weighted_replicate_seconds(problem: Problem) -> float:
    """One set of replicate weights, applied to the whole sample and to every domain."""
    terms = _term_count(problem)
    a_group, a_unit = 3e-5 + 1e-8 * len(problem.settings.times or ()), 3e-8
    if terms and ASSISTED & set(problem.settings.estimators):
        a_group += 3e-4
        a_unit += 4e-7 + 3e-9 * terms**2
    for is_adjusted in (problem.settings.censoring_weights, problem.sample.responded is not None):
        a_group += is_adjusted * 2e-4 * (1 + terms)
        a_unit += is_adjusted * (2e-7 + 1e-7 * terms)
    passes = 2 if problem.domains else 1
    return a_group * (1 + len(problem.domains)) + a_unit * passes * problem.sample.time.size


def model_based_replicate_seconds(problem: Problem) -> float:
    passes = 2 if problem.domains else 1
    return 1e-4 * (1 + len(problem.domains)) + passes * paper.resample_seconds(*_sizes(problem))


def _sizes(problem: Problem) -> tuple[int, int, int]:
    return problem.sample.time.size, _frame_rows(problem), len(problem.variables)


def _frame_rows(problem: Problem) -> int:
    return 0 if problem.frame is None else problem.frame.count.size


def _term_count(problem: Problem) -> int:
    return sum(
        len(POLYNOMIAL_KINDS) if variable.levels is None else min(len(variable.levels), MOST_LEVELS)
        for variable in problem.variables
    )
