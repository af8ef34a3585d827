"""Puts the areas' estimates into the result, in place of the differences between domains."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.curves.confidence import NO_FREEDOM
from estimation.curves.diagnostics import domain_notices
from estimation.curves.job import Analysis, Job
from estimation.curves.small_areas.many import ManyDomains, many_domains
from estimation.curves.summary import NAN, quantile_reason, unknown_estimate
from estimation.estimators.small_area.estimator import NAME, AreaSum
from estimation.results import Estimate, Quantile, RestrictedMean, Result, SmallAreas
from estimation.survival.ties import latest_tie
from estimation.variance.intervals import no_upper_limit
from estimation.variance.statistic import Key, Spread, Statistic

_INTERVAL = (
    "gamma limits for the area's own curve, which cover on average over areas, not for each one"
)
_SUM_INTERVAL = "gamma limits on Kaplan-Meier's variance under the design, or the areas' if larger"
_NO_UNITS = "Neither the sample nor the population has a unit in this domain."
# True of nearly every small area's own units, and not of its estimate.
_OF_OWN_UNITS = ("no_events", "too_few_events", "tail_not_identified")


@dataclass(frozen=True)
class Areas(Analysis):
    """Arrays have a row for each area, and a last one for their sum."""

    names: tuple[str, ...]
    curves: FloatArray  # (rows, 4, times): the curve, its limits and its standard error
    quantiles: FloatArray  # (rows, quantiles, 3)
    mean: FloatArray  # (rows, 4)
    borrowed: FloatArray  # (areas,); NaN where an area has no units
    rank: IntArray  # (areas,)
    summary: SmallAreas
    many: ManyDomains | None  # where the job has not estimated its domains one by one
    has_intervals: bool
    rests_on_tail: bool
    no_units: Estimate

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return ()

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        whole = result.estimates[NAME]
        if self.many is not None:
            result = self.many.apply(result, self.names)
        domains = {}
        for row, name in enumerate(self.names):
            domain, borrowed = result.domains[name], float(self.borrowed[row])
            if np.isnan(borrowed):
                estimate, rank = self.no_units, None
            else:
                method = f"Small-area estimate, {borrowed:.0%} borrowed from the other areas."
                estimate, rank = self._estimate(result, row, method, _INTERVAL), int(self.rank[row])
            estimates = domain.estimates | {NAME: estimate}
            own = tuple(each for each in domain.warnings if each.code not in _OF_OWN_UNITS)
            domains[name] = replace(
                domain, estimates=estimates, borrowed=borrowed, rank=rank, warnings=own
            )
        # Here an area without a sampled unit, or without an event, is no fault.
        repeated = set(domain_notices(result.domains))
        warnings = tuple(each for each in result.warnings if each not in repeated)
        if result.interval and not self.has_intervals and NO_FREEDOM not in warnings:
            warnings = (*warnings, NO_FREEDOM)
        total = self._estimate(result, -1, whole.method, _SUM_INTERVAL)
        return replace(
            result,
            estimates=result.estimates | {NAME: total},
            domains=domains,
            differences=tuple(x for x in result.differences if x.estimator not in result.estimates),
            small_areas=self.summary,
            warnings=warnings,
        )

    def _estimate(self, result: Result, row: int, method: str, interval: str) -> Estimate:
        cdf, lower, upper, error = self.curves[row]
        whole = result.estimates[NAME]
        quantiles = tuple(
            self._quantile(asked.p, found, result.end_of_follow_up)
            for asked, found in zip(whole.quantiles, self.quantiles[row].tolist(), strict=True)
        )
        return Estimate(
            cdf=cdf,
            lower=lower,
            upper=upper,
            bias=whole.bias,
            variance=error**2,
            standard_error=error,
            quantiles=quantiles,
            restricted_mean=RestrictedMean(whole.restricted_mean.horizon, *self.mean[row].tolist()),
            method=method,
            interval="calibrated" if self.has_intervals else None,
            interval_method=interval if self.has_intervals else None,
        )

    def _quantile(self, p: float, found: list[float], end: float) -> Quantile:
        value, lower, upper = found
        reason = quantile_reason(p, value, end, self.rests_on_tail)
        if reason is None and self.has_intervals and np.isnan(upper):
            reason = no_upper_limit(p)
        return Quantile(p, value, lower, upper, reason)


def plan_small_areas(job: Job) -> Areas | None:
    problem, whole, settings = job.problem, job.whole, job.problem.settings
    if NAME not in settings.estimators:
        return None
    total = job.fits[None][NAME].distribution
    assert isinstance(total, AreaSum)
    model, areas, end = total.model, total.areas, whole.end_of_follow_up
    parts = (areas.cdf, areas.lower, areas.upper, areas.error)
    curves = np.stack([areas.grid.at(part, job.times) for part in parts], axis=1)
    quantiles = np.zeros((len(curves), len(settings.quantiles), 3))
    for place, p in enumerate(settings.quantiles):
        quantiles[:, place] = areas.quantiles(p)
    mean = areas.mean.copy()
    rests_on_tail = settings.tail == "efron" and whole.risk_sets.ends_censored
    if rests_on_tail:
        # As for the other estimators: the limits say only that the curve does not fall.
        after = latest_tie(job.times) >= end
        curves[:, :, after] = np.stack(np.broadcast_arrays(1, areas.lower[:, -1:], 1, NAN), axis=1)
        quantiles[:, :, 0] = np.nan_to_num(quantiles[:, :, 0], nan=end)
        mean[:, 2] += max(job.horizon(whole) - end, 0.0) * (1 - areas.lower[:, -1])
    elif job.horizon(whole) > latest_tie(total.known_until):
        mean[:] = NAN
    freedom = job.survey.degrees_of_freedom(whole.rows)
    has_intervals = settings.interval is not None and not freedom < 1 < whole.counts.n
    if not has_intervals:
        curves[:, 1:], quantiles[:, :, 1:], mean[:, 1:] = NAN, NAN, NAN

    exists = model.population > 0
    # By the mean up to the horizon, or up to the end of follow-up if that comes first.
    horizon = min(job.horizon(whole), end)
    time_lost = np.where(exists, areas.cdf[:-1] @ areas.grid.widths(horizon), -np.inf)
    rank = 1 + np.searchsorted(np.sort(-time_lost), -time_lost - 1e-12 * horizon)
    tail_area = (1 - settings.confidence) / 2
    summary = SmallAreas(
        areas=int(exists.sum()),
        sampled_areas=int(np.count_nonzero(np.bincount(model.area))),
        area_effect=model.levels.spread(0.5),
        area_effect_lower=model.levels.spread(tail_area),
        area_effect_upper=model.levels.spread(1 - tail_area),
        cluster_correlation=model.sizes.correlation,
        covariates=tuple(whole.variables[block.column].name for block in model.terms.blocks),
        benchmark=total.whole_estimator if areas.is_benchmarked else None,
    )
    return Areas(
        names=problem.domains,
        curves=curves,
        quantiles=quantiles,
        mean=mean,
        borrowed=np.where(exists, model.borrowed, NAN),
        rank=rank,
        summary=summary,
        many=None if problem.separate_domains else many_domains(job, model.population),
        has_intervals=has_intervals,
        rests_on_tail=rests_on_tail,
        no_units=unknown_estimate(job, _NO_UNITS),
    )
