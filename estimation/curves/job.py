"""A job's point estimates, and the analyses that start from them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray, thinned
from estimation.curves.round_times import round_times
from estimation.estimators.fit import Fit, fall_back_notice
from estimation.estimators.table import ESTIMATORS
from estimation.estimators.turnbull import identified_times
from estimation.problem import Problem
from estimation.results import Notice, Result
from estimation.settings import Estimator
from estimation.survey.design import Survey, survey_of
from estimation.survey.groups import Group, split_into_groups
from estimation.variance.curves import REFERENCE
from estimation.variance.statistic import Key, Spread, Statistic

MOST_DEFAULT_TIMES = 60


@dataclass(frozen=True)
class Job:
    problem: Problem
    survey: Survey
    groups: list[Group]  # the whole sample, then each domain
    times: FloatArray  # those reported
    fits: dict[str | None, dict[str, Fit]]  # by group's name and estimator; no empty group is here
    round_count: int = 0  # how many of the last `times` are the round ones

    @property
    def whole(self) -> Group:
        return self.groups[0]

    def horizon(self, group: Group) -> float:
        given = self.problem.settings.restricted_mean_horizon
        return group.end_of_follow_up if given is None else given


class Analysis(ABC):
    """A part of the result that needs variances. It is stored in the plan, so it is a frozen
    dataclass that keeps no more of the job than it needs."""

    @property
    @abstractmethod
    def statistics(self) -> tuple[Statistic, ...]: ...

    @abstractmethod
    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        """`spreads` has an item for each of `statistics`."""


def fit_job(problem: Problem) -> Job:
    survey = survey_of(problem)
    groups = split_into_groups(problem, survey)
    given = problem.settings.times
    times = _default_times(groups[0]) if given is None else np.array(given, np.float64)
    rounded = round_times(groups, problem.unit) if given is None else times[:0]
    times = np.append(times, rounded)
    fits = {group.name: _fit_group(problem, group, times) for group in groups if group.rows.size}
    return Job(problem, survey, groups, times, fits, rounded.size)


def _default_times(whole: Group) -> FloatArray:
    if not whole.sample.has_intervals:
        return whole.risk_sets.knots[landmarks(whole)]
    times = identified_times(whole, MOST_DEFAULT_TIMES)
    return times[thinned(np.arange(times.size), MOST_DEFAULT_TIMES)]


def landmarks(group: Group) -> IntArray:
    """The knots with events, thinned, and the last."""
    has_events = np.diff(group.greenwood.ended, prepend=0.0) > 0
    has_events[-1] = True
    return thinned(np.flatnonzero(has_events), MOST_DEFAULT_TIMES)


def _fit_group(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit]:
    """Kaplan-Meier's fit is there for exact times, and the paper's if its bootstrap needs it."""
    settings = problem.settings
    names: list[Estimator] = ["kaplan_meier", *settings.estimators]
    if problem.sample.has_intervals:
        names = [*settings.estimators]
    if settings.interval == "paper":
        names.append("model_based")
    by_module: dict[str, dict[str, Fit] | Notice] = {}
    fits: dict[str, Fit] = {}
    for name in names:
        entry = ESTIMATORS[name]
        is_served = "margins" in entry.takes and (problem.margins or name == "reweighted")
        needs_frame = entry.frame in ("used", "required") and not is_served
        obstacle = _obstacle(problem, group) if needs_frame else None
        if entry.module not in by_module:
            by_module[entry.module] = obstacle or entry.fit(problem, group, times)
        outcome = by_module[entry.module]
        fits[name] = (
            _fall_back(fits[REFERENCE], outcome) if isinstance(outcome, Notice) else outcome[name]
        )
    return fits


def _obstacle(problem: Problem, group: Group) -> Notice | None:
    if group.unobserved is None and problem.frame is not None:
        message = "The frame does not say which units are in each domain (`population.domain`)."
        return Notice("frame_has_no_domain", message)
    if group.frame is None:
        return Notice("no_frame", "No covariate was given for the population.")
    return None


def _fall_back(plain: Fit, reason: Notice) -> Fit:
    method = f"{plain.method} {reason.message}"
    return replace(plain, method=method, notices=(fall_back_notice(reason),))
