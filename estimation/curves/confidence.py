"""Plans the replicates behind calibrated intervals, and applies what they show to a result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.curves.cost import model_based_replicate_seconds, weighted_replicate_seconds
from estimation.curves.group_fit import GroupFit
from estimation.problem import Design, Problem
from estimation.results import Notice, Result, estimates_of, with_estimates, with_warning
from estimation.settings import ASSISTED, DEFAULT_BOOTSTRAP, Settings
from estimation.survey.nonresponse import ResponseModel
from estimation.survey.replicate_weights import (
    RUN_LENGTH,
    describe,
    replicate_design,
    whole_unit_bootstrap,
)
from estimation.variance.differences import domain_differences
from estimation.variance.engine import Replicating
from estimation.variance.intervals import calibrate
from estimation.variance.panels import model_based_panel, weighted_panel

SHARD_SECONDS = 0.4


@dataclass(frozen=True)
class Calibration:
    settings: Settings
    parts: tuple[Replicating, ...]  # for the estimators that follow the design, then model_based
    is_simple: bool

    def apply(self, result: Result, shards: Iterator[Shard]) -> Result:
        """Takes its parts' shards, in order, from the front of `shards`."""
        deviations: dict[tuple[str | None, str], FloatArray] = {}
        for part in self.parts:
            spreads = part.merge(islice(shards, part.shard_count))
            for panel, spread in zip(part.panels, spreads, strict=True):
                if panel.degrees_of_freedom < 1 < panel.size:
                    result = with_warning(result, panel.domain, _NO_FREEDOM)
                    continue
                estimates = estimates_of(result, panel.domain)
                estimates = calibrate(estimates, panel, spread, result.times, self.settings)
                result = with_estimates(result, panel.domain, estimates)
                for estimator, name in panel.serves.items():
                    deviations[panel.domain, estimator] = spread[name].deviations
        # Domains of a simple random sample are uncorrelated; replicates would only add noise.
        differences = domain_differences(result.domains, {} if self.is_simple else deviations)
        replication = describe(self.parts[0].replicates) if self.parts else None
        return replace(result, differences=differences, replication=replication)


_NO_FREEDOM = Notice(
    "variance_not_estimable",
    "These units lie in one cluster, or one in each stratum, so the design shows no variance "
    "and there are no intervals.",
)


def plan_calibration(
    problem: Problem,
    fits: list[GroupFit],
    weight: FloatArray,
    response: ResponseModel | None,
    times: FloatArray,
) -> Calibration:
    settings, design, size = problem.settings, problem.sample.design, weight.size
    chosen = settings.bootstrap if settings.interval == "calibrated" else None
    count = (chosen or DEFAULT_BOOTSTRAP["calibrated"]).replicates
    parts = []
    served = [(fit, names) for fit in fits if (names := _weighted_estimators(settings, fit))]
    if served:
        replicates = replicate_design(design, size, settings.variance_method, count, settings.seed)
        unsampled = None if problem.is_simple else _unsampled_clusters(design)
        panels = [
            weighted_panel(fit, settings, names, weight, replicates, unsampled)
            for fit, names in served
        ]
        length = _shard_length(weighted_replicate_seconds(problem))
        parts.append(Replicating(replicates, tuple(panels), response, times, length))
    if settings.interval == "calibrated" and "model_based" in settings.estimators and fits[0].model:
        replicates = whole_unit_bootstrap(size, count, settings.seed)
        panels = [model_based_panel(fit, settings, fit.model, times) for fit in fits if fit.model]
        length = _shard_length(model_based_replicate_seconds(problem))
        parts.append(Replicating(replicates, tuple(panels), None, times, length))
    return Calibration(settings, tuple(parts), problem.is_simple)


def _weighted_estimators(settings: Settings, fit: GroupFit) -> list[str]:
    """Those whose intervals come from the design's replicates."""
    if fit.model is None:
        return list(settings.estimators)
    following = ASSISTED if settings.interval == "paper" else ASSISTED | {"kaplan_meier"}
    return [name for name in settings.estimators if name in following]


def _shard_length(replicate_seconds: float) -> int:
    return RUN_LENGTH * max(1, int(SHARD_SECONDS / (RUN_LENGTH * replicate_seconds)))


def _unsampled_clusters(design: Design) -> float:
    """In the least sampled stratum."""
    fraction = design.sampling_fraction
    return 1.0 if fraction is None else 1 - float(np.min(fraction))
