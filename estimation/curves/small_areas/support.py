"""What `small_area` needs of a job."""

from estimation.errors import InputError
from estimation.problem import Problem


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
