"""Scores `small_area` against each area's own curve in the population."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.curves.plan import solve
from estimation.estimators.small_area.prediction import own_log_survival
from estimation.problem import Problem, Sample
from estimation.results import Result
from estimation.settings import Estimator, Settings
from estimation.studies.coverage import summarise_coverage, tally_coverage
from estimation.studies.results import AreaScores
from estimation.studies.tally import add_up, divide, products, ratio_of_sums
from estimation.survey.groups import members_by_code
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.risk_sets import RiskSets
from estimation.survival.step_function import StepCurve

NAME: Estimator = "small_area"
FEWEST_SAMPLED = 2  # in an area, for its own curve to be set against the estimate


@dataclass(frozen=True)
class AreaTargets:
    names: tuple[str, ...]
    curves: tuple[StepCurve, ...]

    @classmethod
    def of(cls, units: Sample, names: tuple[str, ...]) -> Self:
        assert units.domain is not None
        members = members_by_code(units.domain, len(names))
        return cls(names, tuple(kaplan_meier(units.time[at], units.event[at]) for at in members))


def solve_for_study(problem: Problem) -> Result:
    """Only `small_area` is scored by area, so the other estimators are not fitted to each."""
    if not problem.domains:
        return solve(problem)
    settings, frame = problem.settings, problem.frame
    assert frame is not None
    result = solve(replace(problem, settings=replace(settings, estimators=(NAME,))))
    others = tuple(name for name in settings.estimators if name != NAME)
    if not others:
        return result
    whole = Problem(
        replace(problem.sample, domain=None),
        replace(frame, domain=None),
        replace(settings, estimators=others),
        problem.variables,
    )
    rest = solve(whole)
    warnings = (*result.warnings, *rest.warnings)
    return replace(result, estimates=result.estimates | rest.estimates, warnings=warnings)


def tally_areas(result: Result, sample: Sample, targets: AreaTargets) -> Shard:
    """At the times within both the whole sample's follow-up and the area's in the population."""
    times, domains = result.times, [result.domains[name] for name in targets.names]
    truth = np.array([curve.cdf(times) for curve in targets.curves])
    truth[:, times > result.end_of_follow_up] = np.nan
    estimates = [domain.estimates[NAME] for domain in domains]
    compared = np.array([domain.counts.n >= FEWEST_SAMPLED for domain in domains])
    rivals = _own_curves(sample, times, len(domains)), [each.cdf for each in estimates]
    errors = [np.nansum((np.array(each) - truth)[compared] ** 2) for each in rivals]
    tally = {"errors": products(*errors, np.sum(~np.isnan(truth[compared])))}
    if estimates[0].interval is None:
        return tally
    each = [tally_coverage(*pair, times) for pair in zip(estimates, targets.curves, strict=True)]
    covered = add_up(each)
    tally["by_area"] = np.array([area["curve_covered"][:2].sum(axis=1) for area in each]).T
    # One sample's areas are not independent, so errors come from its totals.
    for key in ("curve_covered", "mean_covered"):
        count, total, _ = covered[key].sum(axis=1)
        covered[f"{key}_totals"] = products(total, count)
    return tally | covered


def summarise_areas(tally: Shard, settings: Settings, names: tuple[str, ...]) -> AreaScores:
    errors, coverage, by_area = tally["errors"], None, {}
    if "by_area" in tally:
        coverage = summarise_coverage(tally, settings.quantiles, errors[-1, -1] * len(names))
        count, covered = tally["by_area"]
        by_area = dict(zip(names, divide(covered, count).tolist(), strict=True))
    mase = ratio_of_sums(errors, 1, 2)[0]
    return AreaScores(len(names), mase, *ratio_of_sums(errors, 0, 1), coverage, by_area)


def _own_curves(sample: Sample, times: FloatArray, areas: int) -> FloatArray:
    """Each area's Kaplan-Meier, carried on flat after its last time."""
    assert sample.domain is not None
    risk_sets = RiskSets.of(sample.time, sample.event)
    grid, place = np.unique(risk_sets.knot_of(times), return_inverse=True)
    steps = own_log_survival(risk_sets, sample.domain, sample.units, grid, areas)
    return -np.expm1(np.cumsum(steps, axis=1))[:, place]
