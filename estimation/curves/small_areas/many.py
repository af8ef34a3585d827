"""Domains that were not estimated one by one: their counts, and their own plain curves."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.job import Job
from estimation.curves.summary import NAN, NOBODY, quantile_reason, risk_table, unknown_estimate
from estimation.estimators.small_area.prediction import at_risk_by_area
from estimation.problem import MOST_SEPARATE_DOMAINS
from estimation.results import (
    Counts,
    Domain,
    Estimate,
    Notice,
    Quantile,
    RestrictedMean,
    Result,
    RiskTable,
)
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.ties import latest_tie

_TOO_MANY = f"With more than {MOST_SEPARATE_DOMAINS} domains"


@dataclass(frozen=True)
class ManyDomains:
    """Arrays have a row for each domain."""

    counts: FloatArray  # n, N, ended, nonrespondents, and the weights of all and of those ended
    at_risk: FloatArray  # at the reported times, and then at the risk table's
    weighted_at_risk: FloatArray | None
    end_of_follow_up: FloatArray
    # Kaplan-Meier's, if it was asked for: at the times, the quantiles, the horizon and the mean.
    own: FloatArray | None
    absent: Estimate
    nobody: Estimate

    def apply(self, result: Result, names: tuple[str, ...]) -> Result:
        estimates, cut = dict.fromkeys(result.estimates, self.absent), result.times.size
        domains = {}
        for row, (name, figures) in enumerate(zip(names, self.counts.tolist(), strict=True)):
            n, size, ended, missing, weight, weight_ended = figures
            end = float(self.end_of_follow_up[row])
            if self.own is not None:
                own = self._own(self.own[row], end) if n else self.nobody
                estimates = estimates | {"kaplan_meier": own}
            weighted = weight, weight_ended, weight - weight_ended
            at_risk, weights = self.at_risk[row], self.weighted_at_risk
            in_table = at_risk[cut:], None if weights is None else weights[row, cut:]
            domains[name] = Domain(
                estimates=estimates,
                counts=Counts(int(n), size, int(ended), int(n - ended), 0, int(missing), *weighted),
                at_risk=at_risk[:cut],
                weighted_at_risk=None if weights is None else weights[row, :cut],
                risk_table=RiskTable(result.risk_table.times, *in_table),
                end_of_follow_up=end,
                warnings=() if n else (Notice("empty_domain", NOBODY),),
            )
        others = [name for name in result.estimates if name != "small_area"]
        given = [
            f"{name} has no intervals for them" if name == "kaplan_meier" else f"{name} is null"
            for name in others
        ]
        message = f"{_TOO_MANY}, only small_area is given in full for each: {', and '.join(given)}."
        notices = (Notice("too_many_domains", message),) if others else ()
        return replace(result, domains=domains, warnings=result.warnings + notices)

    def _own(self, figures: FloatArray, end: float) -> Estimate:
        blank = self.absent
        *values, horizon, mean = figures[blank.cdf.size :].tolist()
        quantiles = (
            Quantile(asked.p, value, NAN, NAN, quantile_reason(asked.p, value, end, False))
            for asked, value in zip(blank.quantiles, values, strict=True)
        )
        return replace(
            blank,
            cdf=figures[: blank.cdf.size],
            quantiles=tuple(quantiles),
            restricted_mean=RestrictedMean(horizon, mean, NAN, NAN, NAN),
            method="Kaplan-Meier on the domain's own units.",
        )


def many_domains(job: Job, population: FloatArray) -> ManyDomains:
    whole, sample, size = job.whole, job.problem.sample, population.size
    area, units, event = whole.sample.domain, whole.sample.units, whole.sample.event
    assert area is not None
    assert sample.domain is not None
    weight = job.survey.design_weight[whole.rows]
    n, ended, weighted, weighted_ended = (
        np.bincount(area, values, size) for values in (units, units * event, weight, weight * event)
    )
    if sample.design.weight is None:
        weighted = weighted_ended = np.full(size, NAN)
    missing = np.bincount(sample.domain, sample.units, size) - n
    end = np.full(size, NAN)
    np.fmax.at(end, area, whole.sample.time)

    table = risk_table(job, whole)
    next_knot = np.searchsorted(
        latest_tie(whole.risk_sets.knots), np.append(job.times, table.times)
    )
    knots, place = np.unique(next_knot, return_inverse=True)

    def at_risk(weight: FloatArray) -> FloatArray:
        return at_risk_by_area(whole.risk_sets, area, weight, knots, size)[:, place]

    return ManyDomains(
        np.column_stack([n, population, ended, missing, weighted, weighted_ended]),
        at_risk(units),
        None if table.weighted_at_risk is None else at_risk(whole.weight),
        end,
        _own_curves(job, end) if "kaplan_meier" in job.problem.settings.estimators else None,
        unknown_estimate(job, f"{_TOO_MANY}, it is given for the whole sample only."),
        unknown_estimate(job, NOBODY),
    )


def _own_curves(job: Job, end: FloatArray) -> FloatArray:
    whole, settings, area = job.whole, job.problem.settings, job.whole.sample.domain
    assert area is not None
    found = np.full((end.size, job.times.size + len(settings.quantiles) + 2), NAN)
    order = np.argsort(area, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(area[order])) + 1):
        time, event, code = whole.sample.time[rows], whole.sample.event[rows], area[rows[0]]
        curve = kaplan_meier(time, event, settings.tail, whole.weight[rows])
        horizon = settings.restricted_mean_horizon or float(end[code])
        figures = *map(curve.quantile, settings.quantiles), horizon, curve.restricted_mean(horizon)
        found[code] = np.append(curve.cdf(job.times), figures)
    return found
