"""What `small_area` needs of a job, and what it costs."""

from typing import NamedTuple

from estimation.errors import InputError
from estimation.estimators.small_area.model import MOST_CLASSES
from estimation.estimators.small_area.reading import grid_size
from estimation.problem import MOST_SEPARATE_DOMAINS, Problem


def check_small_areas(problem: Problem) -> None:
    """Entry and causes are refused by the table of estimators."""
    settings, frame = problem.settings, problem.frame
    if "small_area" not in settings.estimators:
        return
    if problem.margins:
        raise InputError(
            "The estimator small_area cannot take population.margins: it needs the population's "
            "units, or their counts, in each area. Give a frame with population.domain.",
            field="estimators",
        )
    if not problem.domains:
        raise InputError(
            "The estimator small_area needs each unit's area: give sample.domain and "
            "population.domain.",
            field="sample.domain",
        )
    if frame is None or frame.domain is None:
        raise InputError(
            "The estimator small_area needs to know the population's areas: give "
            "population.domain, with population.count if a row stands for several units.",
            field="population.domain",
        )
    alone = len(settings.estimators) == 1
    unable = {
        "interval": settings.interval == "paper",
        "censoring_weights": settings.censoring_weights,
        "smooth": settings.smooth,
        "variance_method": alone and settings.variance_method in ("jackknife", "bootstrap"),
    }
    for field in (field for field, is_asked in unable.items() if is_asked):
        what = 'the interval "paper"' if field == "interval" else field
        raise InputError(f"The estimator small_area cannot take {what}: leave it out.", field=field)
    if settings.standardize and not problem.separate_domains:
        raise InputError(
            f"standardize takes at most {MOST_SEPARATE_DOMAINS} domains, and there are "
            f"{len(problem.domains):,}: leave it out.",
            field="standardize",
        )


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
