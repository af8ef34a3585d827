"""Runs the replicates in shards, and sums up how far they stray from the estimates."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.survey.nonresponse import ResponseModel
from estimation.survey.replicate_weights import RaoWuBootstrap, Replicates
from estimation.variance.panels import Panel

# Correlations between times and between domains need no more bootstrap replicates than this.
KEPT_REPLICATES = 2000


@dataclass(frozen=True)
class Spread:
    """One curve's deviations over replicates. Shards add up, field by field."""

    variance: FloatArray  # at the panel's knots
    bias: FloatArray  # at the reported times
    mean_variance: FloatArray  # (1,): of the restricted mean
    deviations: FloatArray  # (kept replicates, reported times), times the root of their scales


@dataclass(frozen=True)
class Replicating:
    """Panels that share one set of replicate weights."""

    replicates: Replicates
    panels: tuple[Panel, ...]
    response: ResponseModel | None
    times: FloatArray
    shard_length: int

    @property
    def shard_count(self) -> int:
        return max(1, -(-self.replicates.scales.size // self.shard_length))

    def run_shard(self, index: int) -> Shard:
        start = index * self.shard_length
        scales = self.replicates.scales[start : start + self.shard_length]
        kept = scales.size
        if isinstance(self.replicates, RaoWuBootstrap):
            kept = min(max(KEPT_REPLICATES - start, 0), kept)
        tallies = [_Tally(panel, self.times, kept) for panel in self.panels]
        total = np.zeros(self.replicates.weight.size)
        for row, weight in enumerate(self.replicates.weights(start, start + scales.size)):
            total += scales[row] * weight
            adjusted = self.response.adjust(weight) if self.response else weight
            for tally in tallies:
                tally.add(adjusted, row, scales[row])
        return {"weight": total} | {
            f"{number}.{name}.{field.name}": getattr(spread, field.name)
            for number, tally in enumerate(tallies)
            for name, spread in tally.spreads.items()
            for field in fields(Spread)
        }

    def merge(self, shards: Iterable[Shard]) -> list[dict[str, Spread]]:
        """For each panel, the spread of each of its curves."""
        totals: Shard = {}
        for shard in shards:
            for key, part in shard.items():
                if key not in totals:
                    totals[key] = part
                elif key.endswith(".deviations"):
                    totals[key] = np.concatenate([totals[key], part]) if len(part) else totals[key]
                else:
                    totals[key] = totals[key] + part
        if scale := self.replicates.scales.sum():
            mean = totals["weight"] / scale
            adjusted = self.response.adjust(mean) if self.response else mean
            for number, panel in enumerate(self.panels):
                tally = _Tally(panel, self.times, 0)
                tally.add(adjusted, 0, scale)
                for name, spread in tally.spreads.items():
                    totals[f"{number}.{name}.bias"] = totals[f"{number}.{name}.bias"] - spread.bias
        return [
            {
                name: Spread(*(totals[f"{number}.{name}.{field.name}"] for field in fields(Spread)))
                for name in panel.curves
            }
            for number, panel in enumerate(self.panels)
        ]


class _Tally:
    def __init__(self, panel: Panel, times: FloatArray, kept: int) -> None:
        self.panel = panel
        self.reported = np.maximum(panel.baseline.positions(times) - 1, 0)
        self.widths = {name: panel.baseline.widths(end) for name, end in panel.horizons.items()}
        knots = panel.baseline.knots.size
        self.spreads = {
            name: Spread(
                np.zeros(knots), np.zeros(times.size), np.zeros(1), np.zeros((kept, times.size))
            )
            for name in panel.curves
        }

    def add(self, weight: FloatArray, row: int, scale: float) -> None:
        """A replicate that holds none of a domain's units says nothing of its variance."""
        for name, values in self.panel.source(weight).items():
            spread, deviation = self.spreads[name], values - self.panel.centres[name]
            reported = deviation[self.reported]
            spread.variance[:] += scale * deviation**2
            spread.bias[:] += scale * reported
            spread.mean_variance[0] += scale * (deviation @ self.widths[name]) ** 2
            if row < len(spread.deviations):
                spread.deviations[row] = scale**0.5 * reported
