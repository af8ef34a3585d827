"""A sample on one covariate axis, ordered as the kernels need it, and its conditional medians."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.kernels.beran import BY_LEVEL, conditional_medians
from estimation.kernels.median_table import tabulate_medians
from estimation.settings import Bandwidths
from estimation.survival.far_values import Fences, find_fences
from estimation.survival.ties import group_ties
from estimation.tuning import MedianTable

# The error of a residual, as a share of the median time: it holds a root found by iteration.
RESIDUAL_SLACK = 1.5e-8


@dataclass(frozen=True)
class Spells:
    """In order of time, events first among equal times. Near-ties have been made equal."""

    covariate: FloatArray
    time: FloatArray
    event: BoolArray
    fences: Fences  # of the times
    slack: float  # residuals closer than this are equal

    @property
    def is_informative(self) -> bool:
        """Whether there is any relation to estimate. If not, the answer is Kaplan-Meier's."""
        return bool(self.event.any() and self.covariate.min() < self.covariate.max())

    def solve(
        self, points: FloatArray, h_x: float, h_t: FloatArray, left_out: IntArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The exact m(x), as (time bandwidths, points), and each point's leftover mass."""
        units = self.covariate, self.time, self.event
        return conditional_medians(*units, points, h_x, h_t, left_out)

    def medians(self, points: FloatArray, bandwidths: Bandwidths, table: MedianTable) -> FloatArray:
        """m(x) at each point, from a table if there are many."""
        distinct, position = np.unique(points, return_inverse=True)
        h_x, h_t = float(bandwidths.covariate), float(bandwidths.time)
        if distinct.size * self.time.size <= table.exact_pairs or h_x == BY_LEVEL:
            return np.asarray(self.solve(distinct, h_x, np.array([h_t]))[0][0, position])
        rows = self.covariate[None], self.time[None], self.event[None]
        ranges = self.fences.range(rows[1])
        solved = tabulate_medians(rows, distinct, np.array([[h_x, h_t]]), ranges, table)
        return np.asarray(solved[0, position], dtype=np.float64)


def order_spells(covariate: FloatArray, time: FloatArray, event: BoolArray) -> Spells:
    """Sort the units, and find the scale of their times."""
    knots, position = group_ties(time)
    fences = find_fences(knots, durations=True)
    usual = time[(time > 0) & (time <= fences.high)]
    slack = RESIDUAL_SLACK * float(np.median(usual)) if usual.size else 0.0
    order = np.lexsort((covariate, ~event, position))
    return Spells(covariate[order], knots[position[order]], event[order], fences, slack)
