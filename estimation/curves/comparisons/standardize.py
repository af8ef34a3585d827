"""Each domain's curve as if it had the whole population's covariates.

The curves get their limits and differences as any estimator's do: they are a job of their own, in
which they take Kaplan-Meier's place, and its answers are then moved to `standardized`.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from estimation import tuning
from estimation.arrays import IntArray
from estimation.curves.comparisons.standard import Standard
from estimation.curves.comparisons.standardized_curves import STANDARDIZED, StandardizedCurves
from estimation.curves.confidence import Confidence, plan_confidence
from estimation.curves.job import Analysis, Job
from estimation.curves.summary import estimate_of, unknown_estimate
from estimation.estimators.fit import Fit, cause_curves
from estimation.estimators.kaplan_meier import describe, weighted_kaplan_meier
from estimation.results import (
    Estimate,
    Notice,
    Result,
    estimates_of,
    with_fields_of_cause,
    with_warning,
)
from estimation.survey.balancing import Balancing
from estimation.survey.groups import Group
from estimation.survival.product_limit import with_tail
from estimation.variance.curves import REFERENCE
from estimation.variance.statistic import Key, Spread, Statistic

Place: TypeAlias = tuple[str, str | None]  # a domain, and a cause or None for any


@dataclass(frozen=True)
class Standardizing(Analysis):
    points: dict[Place, Estimate]
    notices: tuple[tuple[str | None, Notice], ...]  # each with its domain
    confidence: Confidence

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return self.confidence.statistics

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        own = result
        for (domain, cause), estimate in self.points.items():
            own = with_fields_of_cause(own, domain, cause, estimates={REFERENCE: estimate})
        own = self.confidence.apply(own, spreads)
        for domain, cause in self.points:
            estimate = estimates_of(own, domain, cause)[REFERENCE]
            result = with_fields_of_cause(result, domain, cause, standardized=estimate)
        for cause in (None, *result.causes):
            plain, added = (
                (each if cause is None else each.causes[cause]).differences
                for each in (result, own)
            )
            differences = (*plain, *(replace(each, estimator=STANDARDIZED) for each in added))
            result = with_fields_of_cause(result, None, cause, differences=differences)
        for name, notice in self.notices:
            result = with_warning(result, name, notice)
            if name is not None:
                named = replace(notice, message=f"Domain {name}: {notice.message}")
                result = with_warning(result, None, named)
        return result


def plan_standardizing(job: Job) -> Standardizing | None:
    problem, settings = job.problem, job.problem.settings
    if not settings.standardize:
        return None
    standard, everyone = Standard.of(job), np.arange(problem.sample.time.size)
    notices: list[tuple[str | None, Notice]] = [(None, each) for each in _left_out(job, standard)]
    fits: dict[str | None, dict[str, Fit]] = {}
    points: dict[Place, Estimate] = {}
    for name, group in zip(problem.domains, job.groups[1:], strict=True):
        fit, why = None, "There is no unit, or no covariate, to standardise."
        if group.rows.size and standard.bands:
            fit, notice = _fit(job, group, standard, everyone)
            if notice is not None:
                notices.append((name, notice))
                why = notice.message
        if fit is not None:
            fits[name] = {REFERENCE: fit}
        points |= _points(job, group, name, fit, why)
    alone = replace(
        settings, estimators=("kaplan_meier",), interval="calibrated" if settings.interval else None
    )
    own = replace(problem, settings=alone)
    # Not even a census reveals such a curve, so there is no finite population correction.
    groups = [replace(group, sampled_share=0.0) for group in job.groups]
    confidence = plan_confidence(replace(job, problem=own, groups=groups, fits=fits))
    if standard.target.sample is not None:
        confidence = replace(confidence, domains_are_independent=False)
    return Standardizing(points, tuple(notices), confidence)


def _left_out(job: Job, standard: Standard) -> list[Notice]:
    used = {bands.column for bands in standard.bands}
    return [
        Notice(
            "covariate_fixed_by_domain",
            f"{variable.name} does not vary within any domain, so no curve is standardised on it.",
        )
        for column, variable in enumerate(job.problem.variables)
        if column not in used
    ]


def _fit(
    job: Job, group: Group, standard: Standard, everyone: IntArray
) -> tuple[Fit | None, Notice | None]:
    problem, covariates, target = job.problem, group.sample.covariates, standard.target
    balancing = Balancing.of(
        standard.bands, covariates, group.weight, group.effective_size, target.estimate
    )
    balanced = balancing.adjust(group.weight, target.estimate)
    names = [problem.variables[bands.column].name for bands in standard.bands]
    shares = standard.uncovered(covariates, balancing.terms @ balanced / balanced.sum())
    # By chance alone a number's range leaves out about 2 / n, where near values stand in well.
    by_chance = float(np.clip(tuning.UNCOVERED_UNITS / group.counts.n, *tuning.NOTABLE_UNCOVERED))
    lacking = {
        name: share
        for name, share, bands in zip(names, shares, standard.bands, strict=True)
        if share > (by_chance if bands.is_numeric else tuning.NOTABLE_UNCOVERED[0])
    }
    notice = _coverage_notice(lacking) if lacking else None
    if max(shares) > tuning.MOST_UNCOVERED_SHARE:
        return None, notice
    curves = StandardizedCurves(
        knots=group.risk_sets.knots,
        estimates={},
        rows=group.rows,
        everyone=everyone,
        units=group.sample.units,
        plain=weighted_kaplan_meier(problem, group, group.risk_sets),
        balancing=balancing,
        target=target,
    )
    curves = replace(curves, estimates=curves(job.survey.weight))
    curve = with_tail(group.risk_sets, curves.estimates[STANDARDIZED], problem.settings.tail)
    method = f"{describe(problem)}, balanced to {standard.source} on {', '.join(names)}."
    causes = cause_curves(curves, STANDARDIZED, curve, len(problem.causes))
    return Fit(curve, method, curves, STANDARDIZED, causes=causes), notice


def _coverage_notice(shares: dict[str, float]) -> Notice:
    lacking = [f"{name} for {share:.0%} of the population" for name, share in shares.items()]
    effect = (
        "That is too much for a standardised curve."
        if max(shares.values()) > tuning.MOST_UNCOVERED_SHARE
        else "Other units stand in for them, so its standardised curve may be off by as much, "
        "which the intervals do not show."
    )
    return Notice(
        "domain_lacks_covariate_range",
        f"Its units do not cover the values of {'; '.join(lacking)}. {effect} `where` can keep the "
        "range that all domains share.",
    )


def _points(job: Job, group: Group, name: str, fit: Fit | None, why: str) -> dict[Place, Estimate]:
    points: dict[Place, Estimate] = {}
    for position, cause in enumerate((None, *job.problem.causes)):
        estimate = unknown_estimate(job, why)
        if fit is not None:
            estimate = estimate_of(
                job, group, (fit.distribution, *fit.causes)[position], fit.method
            )
        if cause is not None:
            estimate = replace(estimate, time_lost=estimate.restricted_mean.time_lost())
        points[name, cause] = estimate
    return points
