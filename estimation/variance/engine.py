"""One engine for the variances and covariances of any statistics of the weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from estimation.arrays import Shard
from estimation.problem import Problem
from estimation.results import Replication
from estimation.survey.design import Survey, uses_jackknife
from estimation.survey.replicate_weights import (
    RUN_LENGTH,
    Jackknife,
    Published,
    RaoWuBootstrap,
    Replicates,
    Resamples,
)
from estimation.variance.replication import Replicating
from estimation.variance.statistic import Key, Spread, Statistic

SHARD_SECONDS = 0.4
_REPLICATE_NAMES = {"brr": "balanced repeated", "fay": "Fay"}


@dataclass(frozen=True)
class VariancePlan:
    parts: tuple[Replicating, ...]
    order: tuple[int, ...]  # of the parts' statistics, among those that were given
    replication: Replication | None  # None where no statistic follows the design

    def spreads(self, shards: Iterator[Shard]) -> list[dict[Key, Spread]]:
        """For each statistic. Takes its parts' shards, in order, from the front of `shards`."""
        found = [
            each for part in self.parts for each in part.merge(islice(shards, part.shard_count))
        ]
        return [found[place] for place in np.argsort(self.order)]


def plan_variances(
    statistics: Sequence[Statistic], problem: Problem, survey: Survey, seconds: tuple[float, float]
) -> VariancePlan:
    """`seconds` is the cost of one replicate: of those that follow the design, and of the rest."""
    settings = problem.settings
    order = sorted(range(len(statistics)), key=lambda place: statistics[place].ignores_design)
    following = tuple(each for each in statistics if not each.ignores_design)
    ignoring = tuple(each for each in statistics if each.ignores_design)
    parts, replication = [], None
    if following:
        replicates = _replicates(problem, survey)
        estimates = tuple(statistic(survey.weight) for statistic in following)
        length = _shard_length(seconds[0])
        replication = _describe(replicates, survey)
        kind = _REPLICATE_NAMES.get(replication.method, replication.method)
        source = f"{replication.replicates:,} {kind} replicates{survey.in_words}"
        parts.append(Replicating(replicates, survey.response, following, estimates, length, source))
    if ignoring:
        resamples = Resamples(np.ones(survey.weight.size), settings.replicates, settings.seed)
        estimates = tuple(statistic(resamples.weight) for statistic in ignoring)
        source = f"{resamples.count:,} plain resamples of the units, which ignore any design"
        length = _shard_length(seconds[1])
        parts.append(Replicating(resamples, None, ignoring, estimates, length, source))
    return VariancePlan(tuple(parts), tuple(order), replication)


def _replicates(problem: Problem, survey: Survey) -> Replicates:
    settings, drawing = problem.settings, survey.drawing
    if isinstance(drawing, Published):
        return drawing
    if uses_jackknife(problem.sample.design, settings.variance_method):
        return Jackknife(survey.design_weight, drawing)
    return RaoWuBootstrap(survey.design_weight, drawing, settings.replicates, settings.seed)


def _shard_length(replicate_seconds: float) -> int:
    return RUN_LENGTH * max(1, int(SHARD_SECONDS / (RUN_LENGTH * replicate_seconds)))


def _describe(replicates: Replicates, survey: Survey) -> Replication:
    drawing, count = survey.drawing, replicates.scales.size
    if isinstance(drawing, Published):
        return Replication(
            drawing.given.method, count, drawing.given.degrees_of_freedom, None, None
        )
    method = "jackknife" if isinstance(replicates, Jackknife) else "bootstrap"
    freedom = drawing.degrees_of_freedom(np.arange(survey.weight.size))
    return Replication(method, count, freedom, drawing.sizes.size, int(drawing.sizes.sum()))
