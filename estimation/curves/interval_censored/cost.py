"""What intervals add to a job's cost. Fitted to `python -m benchmarks.intervals timing`."""

from typing import NamedTuple

import numpy as np

from estimation.problem import Problem
from estimation.variance.likelihood_ratio import MOST_LEVELS, MOST_TIMES


class IntervalCost(NamedTuple):
    seconds: float = 0.0
    replicate_seconds: float = 0.0
    working_bytes: int = 0


def interval_cost(problem: Problem, times: int) -> IntervalCost:
    """Like observations are fitted as one, so a coarse grid of times is cheap at any size."""
    within, settings = problem.sample.ended_within, problem.settings
    if within is None:
        return IntervalCost()
    groups, rows, knots = 1 + len(problem.domains), len(within), np.unique(within).size
    is_status = np.isinf(within).any(axis=1).all()
    distinct = 2 * knots if is_status else knots**2 // 2
    fitted = min(rows, distinct) + min(rows, distinct * len(problem.domains))
    fit = groups * 2e-4 + fitted * (1e-7 if is_status else 2e-6)
    searches = 4 * min(times, MOST_TIMES, knots) + 48
    searches += min(2 * len(settings.quantiles) * np.log2(2 * knots), 3 * knots)
    limits = searches * (groups * 1e-4 + fitted * (1e-7 if is_status else 6e-7))
    # Only exact times give a large support, and each of its levels has a row of influence values.
    levels = np.unique(within[within[:, 0] == within[:, 1]]).size + groups * min(knots, 1000)
    working = 200 * rows + 80 * levels * (MOST_LEVELS + min(times, MOST_TIMES))
    return IntervalCost(1e-6 * rows + limits * (settings.interval is not None), fit, working)
