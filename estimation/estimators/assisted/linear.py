"""An assisted curve to the first order in the weights: its replicates and its influence values."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.assisted.index import NODES, node_sums
from estimation.survival.influence import Influence

NEGLIGIBLE = 0.005


@dataclass(frozen=True)
class Linear:
    """The curve moves by `slope` times Kaplan-Meier's move, plus `basis` times the moves of some
    weighted means: of each node's indicator, and then of each row of `values`."""

    slope: FloatArray  # (points,)
    basis: FloatArray  # (nodes + rows, points); the sample's own means give 0
    place: FloatArray  # (knots,): among the points, between which all is interpolated
    below: IntArray  # (n,): as in `Index`
    above: FloatArray
    values: FloatArray  # (rows, n)
    inflation: float  # of the variance

    def pruned(self, weight: FloatArray, deviation: float) -> "Linear":
        """Without the rows whose effect is NEGLIGIBLE beside a unit's usual `deviation`. In a large
        sample that is most of them, and each would add to the cost of every variance."""
        sizes = np.sqrt(self.values**2 @ weight / weight.sum()) * np.abs(self.basis[NODES:]).max(1)
        kept = np.flatnonzero(sizes > NEGLIGIBLE * deviation)
        return replace(
            self, basis=self.basis[np.r_[:NODES, NODES + kept]], values=self.values[kept]
        )

    def move(self, plain_move: FloatArray, weight: FloatArray) -> FloatArray:
        """At the knots."""
        means = np.append(node_sums(self.below, self.above, weight), self.values @ weight)
        own = self._between(means @ self.basis / weight.sum(), self.place)
        own += self._between(self.slope, self.place) * plain_move
        return np.asarray(self.inflation**0.5 * own)

    def influence(
        self, plain: Influence, weight: FloatArray, grid: IntArray, widths: FloatArray
    ) -> Influence:
        """As `Curves.influence`, from Kaplan-Meier's."""
        points, share = np.arange(self.slope.size), weight / weight.sum()
        at_grid = np.maximum(1 - np.abs(points[:, None] - self.place[grid]), 0.0)
        before = np.minimum(self.place.astype(np.int64), points.size - 2)
        later = widths * (self.place - before)
        area = np.bincount(before, widths - later, points.size)
        area += np.bincount(before + 1, later, points.size)
        # Kaplan-Meier's area counts at the mean slope, and its values at the grid for the rest.
        mean = self.slope @ area / (area.sum() or 1.0)
        rest = np.add.reduceat(widths * (self._between(self.slope, self.place) - mean), grid)
        jacobian = np.diag(np.append(self.slope @ at_grid, mean))
        jacobian[:-1, -1] = rest

        rows = np.arange(len(self.values))
        own = Influence(
            np.tile(np.arange(weight.size), 2 + rows.size),
            np.concatenate([self.below, self.below + 1, np.repeat(NODES + rows, weight.size)]),
            (np.vstack([1 - self.above, self.above, self.values]) * share).ravel(),
            self.basis @ np.column_stack([at_grid, area]),
        )
        both = plain.through(jacobian) + own
        return replace(both, basis=both.basis * self.inflation**0.5)

    @staticmethod
    def _between(values: FloatArray, place: FloatArray) -> FloatArray:
        return np.asarray(np.interp(place, np.arange(values.size), values))
