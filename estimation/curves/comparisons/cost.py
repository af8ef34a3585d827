"""What the comparisons add to a job's cost, from its sizes alone."""

from typing import NamedTuple

from estimation import tuning
from estimation.curves.comparisons.support import regression_terms
from estimation.problem import MOST_SEPARATE_DOMAINS, Problem


class Cost(NamedTuple):
    seconds: float  # once
    replicate_seconds: float
    stored_bytes: int  # in the plan
    working_bytes: int
    influence_bytes: int  # more, where variances are linearised


def comparisons_cost(problem: Problem, rows: int) -> Cost:
    settings, models = problem.settings, 1 + len(problem.causes)
    domains = len(problem.domains) if len(problem.domains) <= MOST_SEPARATE_DOMAINS else 0
    published = problem.sample.design.replicates
    passes = 0 if published is None else published.scales.size
    tests = models * bool(domains) * (1 + (settings.logrank is not None))
    seconds, a_replicate = tests * rows * (3e-7 + 1e-8 * passes), 0.0
    stored, working, influence = 0, 150 * rows * bool(domains), 0
    if settings.regression is not None:
        terms = regression_terms(problem)
        seconds += models * rows * terms * (4e-7 + 1e-8 * (terms + passes))
        a_replicate += models * (3e-4 + rows * (6e-8 + 4e-9 * terms))
        stored += 8 * rows * (terms + 6) * models
        working += 8 * rows * terms * (16 + 3 * models)
    if settings.standardize:
        knots = len(tuning.STANDARD_KNOTS)
        terms = sum(len(each.levels or range(knots)) for each in problem.variables)
        # Where the sample is the standard, every row moves every domain's curve.
        entries = rows * (2 * len(problem.variables) + 1)
        seconds += models * (5e-3 * domains + 1e-7 * entries * domains + 1e-8 * rows * terms**2)
        a_replicate += domains * (5e-4 + 1e-8 * entries + 1e-9 * terms**3)
        a_replicate += rows * (1e-7 * models + 1e-7 * terms + 4e-10 * terms**2)
        stored += 8 * rows * (terms + 6 + 4 * models) + 24 * entries
        working += models * 60 * rows * terms
        influence = models * 16 * entries * domains
    return Cost(seconds, a_replicate, stored, working, influence)
