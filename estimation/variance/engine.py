"""One engine for the variances and covariances of any statistics of the weights."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from estimation.arrays import Shard
from estimation.problem import Problem
from estimation.results import Replication
from estimation.settings import Settings
from estimation.survey.design import Survey, variance_method
from estimation.survey.replicate_weights import (
    RUN_LENGTH,
    Jackknife,
    Published,
    RaoWuBootstrap,
    Replicates,
    Resamples,
)
from estimation.variance.linearisation import linearised_spread
from estimation.variance.replication import Replicating
from estimation.variance.statistic import Key, Spread, Statistic

SHARD_SECONDS = 0.4
_REPLICATE_NAMES = {"brr": "balanced repeated", "fay": "Fay"}


@dataclass(frozen=True)
class Linearising:
    """Statistics whose variances take one pass, in the merge."""

    survey: Survey
    statistics: tuple[Statistic, ...]
    shard_count: int = 0

    def run_shard(self, index: int) -> Shard:
        raise IndexError("linearisation has no shards")

    def merge(self, shards: Iterable[Shard]) -> list[dict[Key, Spread]]:
        found = (statistic.influence(self.survey.weight) for statistic in self.statistics)
        return [
            {key: linearised_spread(z, self.survey) for key, z in each.items()} for each in found
        ]


@dataclass(frozen=True)
class VariancePlan:
    parts: tuple[Linearising | Replicating, ...] = ()
    order: tuple[int, ...] = ()  # of the parts' statistics, among those that were given
    replication: Replication | None = None  # None where no statistic follows the design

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
    method = variance_method(problem, all(each.linearisable for each in following))
    parts: list[Linearising | Replicating] = []
    replication = None
    if following and method == "linearisation":
        parts.append(Linearising(survey, following))
        replication = _describe(method, 0, survey)
    elif following:
        replicates = _replicates(method, settings, survey)
        replication = _describe(method, replicates.scales.size, survey)
        kind = _REPLICATE_NAMES.get(replication.method, replication.method)
        source = f"{replication.replicates:,} {kind} replicates{survey.in_words}"
        estimates = tuple(statistic(survey.weight) for statistic in following)
        length = _shard_length(seconds[0])
        parts.append(Replicating(replicates, survey.response, following, estimates, length, source))
    if ignoring:
        resamples = Resamples(np.ones(survey.weight.size), settings.replicates, settings.seed)
        estimates = tuple(statistic(resamples.weight) for statistic in ignoring)
        source = f"{resamples.count:,} plain resamples of the units, which ignore any design"
        length = _shard_length(seconds[1])
        parts.append(Replicating(resamples, None, ignoring, estimates, length, source))
    return VariancePlan(tuple(parts), tuple(order), replication)


def _replicates(method: str, settings: Settings, survey: Survey) -> Replicates:
    drawing = survey.drawing
    if isinstance(drawing, Published):
        return drawing
    if method == "jackknife":
        return Jackknife(survey.design_weight, drawing)
    return RaoWuBootstrap(survey.design_weight, drawing, settings.replicates, settings.seed)


def _shard_length(replicate_seconds: float) -> int:
    return RUN_LENGTH * max(1, int(SHARD_SECONDS / (RUN_LENGTH * replicate_seconds)))


def _describe(method: str, count: int, survey: Survey) -> Replication:
    drawing = survey.drawing
    if isinstance(drawing, Published):
        return Replication(
            drawing.given.method, count, drawing.given.degrees_of_freedom, None, None
        )
    freedom = drawing.degrees_of_freedom(np.arange(survey.weight.size))
    return Replication(method, count, freedom, drawing.sizes.size, int(drawing.sizes.sum()))
