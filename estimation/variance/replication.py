"""Variances from replicate weights: run in shards, and added up."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.survey.nonresponse import ResponseModel
from estimation.survey.replicate_weights import Jackknife, Published, Replicates, Resamples
from estimation.variance.statistic import (
    BLOCK_LENGTH,
    Block,
    Key,
    ReplicatedSpread,
    Spread,
    Statistic,
)

# Correlations need no more random replicates than this. Variances use them all.
KEPT_REPLICATES = 2000


@dataclass(frozen=True)
class Replicating:
    """Statistics that share one set of replicate weights. A shard has their values in a row."""

    replicates: Replicates
    response: ResponseModel | None
    statistics: tuple[Statistic, ...]
    estimates: tuple[dict[Key, FloatArray], ...]  # under the sample's own weights
    shard_length: int
    source: str

    @property
    def shard_count(self) -> int:
        return max(1, -(-self.replicates.scales.size // self.shard_length))

    def run_shard(self, index: int) -> Shard:
        start = index * self.shard_length
        scales = self.replicates.scales[start : start + self.shard_length]
        centre = self._in_a_row(self.estimates)
        deviations = np.empty((scales.size, centre.size))
        weights = np.zeros(self.replicates.weight.size)
        drawn = self.replicates.weights(start, start + scales.size)
        for first in range(0, scales.size, BLOCK_LENGTH):
            run, block = slice(first, first + BLOCK_LENGTH), list(islice(drawn, BLOCK_LENGTH))
            deviations[run] = self._values(block) - centre
            for scale, weight in zip(scales[run], block, strict=True):
                weights += scale * weight
        is_random = not isinstance(self.replicates, Jackknife | Published)
        kept = slice(max(KEPT_REPLICATES - start, 0) if is_random else None)
        return {
            "squares": scales @ deviations**2,
            "sums": scales @ deviations,
            "weights": weights,
            "deviations": np.sqrt(scales[kept, None]) * deviations[kept],
        }

    def merge(self, shards: Iterable[Shard]) -> list[dict[Key, Spread]]:
        """For each statistic, the spread of each of its vectors."""
        totals: Shard = {}
        kept = []
        for shard in shards:
            kept.append(shard["deviations"])
            for name in ("squares", "sums", "weights"):
                totals[name] = totals.get(name, 0.0) + shard[name]
        variance, bias, deviations = totals["squares"], totals["sums"], np.concatenate(kept)
        shown = np.sum(deviations**2, axis=0)
        deviations *= np.sqrt(variance / np.where(shown > 0, shown, np.inf))
        scale = self.replicates.scales.sum()
        if scale and not isinstance(self.replicates, Resamples):  # whose draws must be whole
            # Measured from the replicates' mean weights, so that first-order terms cancel even in
            # unbalanced replicates (Efron, 1990).
            at_mean = self._values([totals["weights"] / scale])[0]
            bias = bias - scale * (at_mean - self._in_a_row(self.estimates))

        spreads: list[dict[Key, Spread]] = []
        end = 0
        for estimates in self.estimates:
            spreads.append({})
            for key, values in estimates.items():
                own, end = slice(end, end + values.size), end + values.size
                spreads[-1][key] = ReplicatedSpread(
                    variance[own], bias[own], self.source, deviations[:, own]
                )
        return spreads

    def _values(self, weights: list[FloatArray]) -> FloatArray:
        """A row for each of `weights`."""
        if self.response:
            weights = [self.response.adjust(weight) for weight in weights]
        block = Block(weights)
        found = [statistic.of_each(block) for statistic in self.statistics]
        return np.array([self._in_a_row(each) for each in zip(*found, strict=True)])

    def _in_a_row(self, found: Iterable[dict[Key, FloatArray]]) -> FloatArray:
        """What a replicate leaves undefined stays at its estimate."""
        return np.concatenate(
            [
                values.get(key, estimate)
                for values, estimates in zip(found, self.estimates, strict=True)
                for key, estimate in estimates.items()
            ]
        )
