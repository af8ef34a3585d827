"""Runs the paper's bootstrap for each group, and puts its limits into the result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.curves.confidence import has_paper_interval
from estimation.curves.job import Job
from estimation.results import Estimate, Result, estimates_of, with_estimates, with_warning
from estimation.settings import DEFAULT_BOOTSTRAP, Bootstrap

if TYPE_CHECKING:
    from estimation.estimators.model_based.bootstrap import PaperBootstrap
    from estimation.estimators.model_based.limits import PaperInterval


@dataclass(frozen=True)
class PaperIntervalPlan:
    domain: str | None
    bootstrap: "PaperBootstrap"

    @property
    def shard_count(self) -> int:
        return self.bootstrap.shard_count

    def run_shard(self, index: int) -> Shard:
        return self.bootstrap.run_shard(index)

    def apply(self, result: Result, shards: Iterable[Shard]) -> Result:
        intervals = self.bootstrap.merge(shards)
        estimates = {
            name: _with_limits(estimate, intervals.by_estimator[name], self.bootstrap.bootstrap)
            for name, estimate in estimates_of(result, self.domain).items()
            if name in intervals.by_estimator
        }
        result = with_estimates(result, self.domain, estimates)
        for notice in intervals.warnings:
            result = with_warning(result, self.domain, notice)
        if self.domain is not None:
            return result
        figures = {"bootstrap_lambda": intervals.pilot_bandwidth}
        return replace(result, diagnostics=result.diagnostics | figures)


def plan_paper_intervals(job: Job) -> tuple[PaperIntervalPlan, ...]:
    settings, plans = job.problem.settings, []
    size = settings.bootstrap or DEFAULT_BOOTSTRAP["paper"]
    request = (job.times, settings.quantiles, size, settings.confidence, settings.seed)
    for group in job.groups:
        if has_paper_interval(job, group):
            from estimation.estimators.model_based.bootstrap import plan_bootstrap  # loads numba
            from estimation.estimators.model_based.fit import ModelBasedFit

            model = job.fits[group.name]["model_based"].distribution
            assert isinstance(model, ModelBasedFit)
            plans.append(PaperIntervalPlan(group.name, plan_bootstrap(model, *request)))
    return tuple(plans)


def _with_limits(estimate: Estimate, interval: "PaperInterval", size: Bootstrap) -> Estimate:
    def where_known(values: FloatArray) -> FloatArray:
        return np.where(np.isnan(estimate.cdf), np.nan, values)

    quantiles = []
    limits = zip(estimate.quantiles, interval.quantile_lower, interval.quantile_upper, strict=True)
    for quantile, lower, upper in limits:
        reason = quantile.reason
        if reason is None and np.isnan(lower + upper):
            reason = f"A limit is missing: too many replicates do not reach {quantile.p:g}."
        quantiles.append(replace(quantile, lower=float(lower), upper=float(upper), reason=reason))
    return replace(
        estimate,
        lower=where_known(interval.lower),
        upper=where_known(interval.upper),
        bias=where_known(interval.bias),
        variance=where_known(interval.variance),
        standard_error=where_known(np.sqrt(interval.variance)),
        quantiles=tuple(quantiles),
        interval="paper",
        interval_method=f"Casanova and Leconte's bootstrap, with {size.populations:,} populations "
        f"of {size.samples:,} samples each",
    )
