"""What `small_area` adds to a job's cost."""

from typing import NamedTuple

from estimation.estimators.small_area.grid import grid_size
from estimation.estimators.small_area.model import MOST_CLASSES
from estimation.problem import Problem


class Cost(NamedTuple):
    seconds: float = 0.0
    memory: int = 0
    stored: int = 0


def small_area_cost(problem: Problem, rows: int, frame_rows: int, terms: int, times: int) -> Cost:
    """Beyond that of `auto` for the whole sample, and of domains that are estimated one by one."""
    estimators, areas = problem.settings.estimators, len(problem.domains)
    if "small_area" not in estimators:
        return Cost()
    steps = areas * min(grid_size(max(areas, 1)) + times, rows + 1)
    numbers = areas * (times * (1 + 6 * len(estimators)) + 150)
    numbers += areas * 10 * len(problem.settings.quantiles) * len(estimators)
    replicates = problem.sample.design.replicates
    seconds = (
        0.01
        + steps * (1e-6 + 1e-8 * (MOST_CLASSES if terms else 1))
        + steps * 5e-9 * len(problem.settings.quantiles)
        + rows * (3e-6 + 1e-7 * terms**2)
        + frame_rows * 2e-8 * (2 + terms)
        + (0 if replicates is None else 3e-8 * replicates.weights.size)
        + areas * 2e-4 * len(estimators)
        + numbers * 5e-7
    )
    return Cost(seconds, 250 * steps + 100 * rows * (4 + terms) + 70 * numbers, 24 * numbers)
