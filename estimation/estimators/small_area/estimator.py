"""`small_area` as a row of the table. The whole sample's fit carries every area's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators import kaplan_meier
from estimation.estimators.fit import Fit
from estimation.estimators.small_area.areas import AreaCurves, area_curves
from estimation.estimators.small_area.grid import Grid, choose_grid
from estimation.estimators.small_area.model import AreaModel, fit_model
from estimation.estimators.table import ESTIMATORS
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.design import survey_of
from estimation.survey.groups import Group
from estimation.survival.product_limit import with_tail
from estimation.survival.step_function import StepCurve
from estimation.variance.curves import REFERENCE

NAME = "small_area"
_AREAS_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class AreaSum(StepCurve):
    """The population's curve, as the sum of its areas'."""

    model: AreaModel
    areas: AreaCurves
    whole_estimator: str  # whose curve the areas were to add up to


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit]:
    plain = kaplan_meier.fit(problem, group, times)[REFERENCE]
    if group.name is not None:  # curves/small_areas puts the area's own in its place
        return {NAME: plain}
    settings, risk_sets, end = problem.settings, group.risk_sets, group.end_of_follow_up
    horizon = settings.restricted_mean_horizon
    horizon = end if horizon is None else horizon
    pooled = with_tail(risk_sets, plain.curves.estimates[REFERENCE], "unknown")
    grid = choose_grid(pooled, np.append(times, horizon), len(problem.domains))
    whole_estimator, target = _target(problem, group, grid)
    model = fit_model(problem, group)
    if settings.tail == "efron":
        horizon = min(horizon, end)
    areas = area_curves(
        model, group, survey_of(problem), grid, target, horizon, settings.confidence
    )
    summed = np.interp(pooled.values, pooled.values[grid.knots], areas.cdf[-1])
    curve = with_tail(risk_sets, summed, settings.tail)
    total = AreaSum(
        curve.knots,
        curve.values,
        curve.known_until,
        model=model,
        areas=areas,
        whole_estimator=whole_estimator,
    )
    method = f"The sum of the curves of {np.count_nonzero(model.population):,} areas"
    method += f", benchmarked to {whole_estimator}." if areas.is_benchmarked else "."
    notices = tuple(_notices(problem, total))
    return {NAME: replace(plain, distribution=total, method=method, notices=notices)}


def _target(problem: Problem, whole: Group, grid: Grid) -> tuple[str, FloatArray]:
    """What a default job gives for the whole population."""
    if whole.frame is not None:
        settings = replace(problem.settings, estimators=("auto",), tail="unknown")
        found = ESTIMATORS["auto"].fit(replace(problem, settings=settings), whole, grid.times)
        if not isinstance(found, Notice):
            return "auto", np.clip(found["auto"].distribution.cdf(grid.times), 0.0, 1.0)
    return REFERENCE, grid.pooled.values[grid.knots]


def _notices(problem: Problem, total: AreaSum) -> Iterator[Notice]:
    model, areas = total.model, total.areas
    if not areas.is_benchmarked:
        at = int(np.argmax(np.abs(areas.gap)))
        yield Notice(
            "areas_not_benchmarked",
            f"The areas' curves add up to {areas.cdf[-1, at]:.1%} at time "
            f"{areas.grid.times[at]:g}, where {total.whole_estimator} gives "
            f"{areas.cdf[-1, at] + areas.gap[at]:.1%}. That is beyond the areas' errors, so they "
            f"were not moved to agree. {total.whole_estimator} is biased if areas were sampled at "
            "different rates and the weights do not say so, or were followed for different "
            "lengths of time. The areas' sum allows for both.",
        )
    complete = np.flatnonzero((model.unsampled == 0) & (model.population > 0))
    if complete.size:
        names = ", ".join(problem.domains[area] for area in complete[:_AREAS_NAMED])
        more = f" and {complete.size - _AREAS_NAMED:,} more" * (complete.size > _AREAS_NAMED)
        yield Notice(
            "areas_fully_sampled",
            f"The population has no unsampled unit in these areas: {names}{more}. Each is given "
            "its own curve, with no sampling error. If one has other units, check that the "
            "population lists them, under the same name.",
        )
    if model.sizes.confounded:
        yield Notice(
            "areas_and_clusters_confounded",
            "No area has two sampled clusters, so the effects of areas and of clusters cannot be "
            "told apart. Half of the likeness within clusters is put down to each. If every "
            "cluster is a whole area, leave out sample.cluster.",
        )
