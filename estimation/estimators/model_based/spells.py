"""A sample on one covariate axis, ordered as the compiled loops need it, and its medians."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.estimators.model_based.beran import BY_LEVEL, NOBODY, new_scratch, solve_medians
from estimation.estimators.model_based.tabulation import Tabulation
from estimation.kernels.simd import LANES
from estimation.settings import Bandwidths
from estimation.survival.ties import group_ties

# The last Newton step, in bandwidths. What is left after it is far smaller still.
ROOT_PRECISION = 1e-9
# The error of a residual, as a share of the median time: it holds a root found by iteration.
RESIDUAL_SLACK = 1.5e-8


@dataclass(frozen=True)
class Spells:
    """In order of time, events first among equal times. Near-ties have been made equal."""

    covariate: FloatArray
    time: FloatArray
    event: BoolArray
    slack: float  # residuals closer than this are equal

    @property
    def is_informative(self) -> bool:
        """Whether there is any relation to estimate. If not, the answer is Kaplan-Meier's."""
        return bool(self.event.any() and self.covariate.min() < self.covariate.max())

    def solve(
        self,
        points: FloatArray,
        covariate_bandwidth: float,
        time_bandwidths: FloatArray,
        left_out: IntArray | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """The conditional medians, (time bandwidths, points), and each point's leftover mass."""
        lanes = np.minimum(np.arange(-(-points.size // LANES) * LANES), points.size - 1)
        solved = np.empty((time_bandwidths.size + 1, lanes.size))
        solve_medians(
            self.covariate,
            self.time,
            self.event,
            points[lanes],
            np.full(lanes.size, float(NOBODY)) if left_out is None else left_out[lanes] * 1.0,
            float(covariate_bandwidth),
            time_bandwidths,
            ROOT_PRECISION,
            *new_scratch(self.time.size, np.float64),
            solved,
        )
        return solved[:-1, : points.size], solved[-1, : points.size]

    def medians(
        self, points: FloatArray, bandwidths: Bandwidths, tabulation: Tabulation, exact_pairs: float
    ) -> FloatArray:
        """Tabulated beyond `exact_pairs` pairs of a sampled unit and a distinct point."""
        distinct, position = np.unique(points, return_inverse=True)
        if distinct.size * self.time.size <= exact_pairs or bandwidths.covariate == BY_LEVEL:
            solved = self.solve(distinct, bandwidths.covariate, np.array([bandwidths.time * 1.0]))[
                0
            ]
        else:
            widths = np.array([[bandwidths.covariate, bandwidths.time]], dtype=np.float64)
            rows = (self.covariate[None], self.time[None], self.event[None])
            solved = np.asarray(tabulation.medians(*rows, distinct, widths), dtype=np.float64)
        return np.asarray(solved[0, position])


def order_spells(covariate: FloatArray, time: FloatArray, event: BoolArray) -> Spells:
    knots, position = group_ties(time)
    slack = RESIDUAL_SLACK * float(np.median(time[time > 0])) if time.any() else 0.0
    order = np.lexsort((covariate, ~event, position))
    return Spells(covariate[order], knots[position[order]], event[order], slack)
