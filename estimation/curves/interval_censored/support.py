"""What a job with intervals may ask for. Anything else, however new, is refused by name."""

from dataclasses import MISSING, fields, replace
from typing import Any

from estimation.errors import InputError
from estimation.estimators.table import ESTIMATORS, lacking
from estimation.problem import Problem
from estimation.results import Notice

# The fields that are known to be right for intervals.
_TAKEN = {
    "settings": "seed estimators times quantiles interval confidence bootstrap variance_method "
    "restricted_mean_horizon logrank",
    "sample": "time event ended_within covariates design domain responded count",
    "problem": "sample frame settings variables domains rows_left_out warnings where unit "
    "from_dates",
}
_FIELDS = {"margins": "population.margins", "margins_method": "population.margins_method"}


def with_turnbull(problem: Problem) -> Problem:
    """As the default estimator, and beside any that use margins, for which it is no match."""
    asked, notices = problem.settings.estimators, problem.warnings
    if problem.margins and not problem.sample.has_intervals:
        return replace(problem, settings=replace(problem.settings, estimators=(*asked, "turnbull")))
    if problem.frame is not None and problem.frame.covariates.size:
        message = "Turnbull's estimator does not use the population's covariates."
        notices = (*notices, Notice("frame_not_used", message))
    settings = replace(problem.settings, estimators=("turnbull",))
    return replace(problem, settings=settings, warnings=notices)


def check_intervals(problem: Problem) -> None:
    if not problem.sample.has_intervals:
        return
    parts = {"settings": problem.settings, "sample": problem.sample, "problem": problem}
    asked = [
        _FIELDS.get(name, name)
        for part, holder in parts.items()
        for name in _given(holder)
        if name not in _TAKEN[part].split()
    ]
    asked += ["interval"] * (problem.settings.interval == "paper")
    for field in asked:
        what = {"interval": 'The interval "paper"', "tail": 'The tail "efron"'}.get(field, field)
        raise InputError(
            f"{what} needs exact times, but this sample's ends are known only within intervals. "
            "Leave it out.",
            field=field,
        )
    for name in lacking("intervals", problem.settings.estimators):
        able = [each for each, entry in ESTIMATORS.items() if "intervals" in entry.takes]
        raise InputError(
            f"The estimator {name} needs exact times, but this sample's ends are known only "
            f"within intervals. Those that take them: {', '.join(able)}.",
            field="estimators",
            remedy={"estimators": able},
        )


def _given(holder: Any) -> list[str]:
    """The fields that are not at their defaults."""
    given = []
    for item in fields(holder):
        value = getattr(holder, item.name)
        default = item.default if item.default_factory is MISSING else item.default_factory()
        is_plain = isinstance(default, str | int | float | tuple | dict)
        if value is not default and not (is_plain and value == default):
            given.append(item.name)
    return given
