"""The grid of bandwidths, and the choice among them by cross-validation, equation (9)."""

from dataclasses import dataclass, replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray
from estimation.estimators.model_based.axis import Axis
from estimation.estimators.model_based.spells import Spells, order_spells
from estimation.kernels.beran import BY_LEVEL
from estimation.settings import Bandwidths
from estimation.survival.far_values import Fences, find_fences
from estimation.survival.smoothing import first_minimum


@dataclass(frozen=True)
class BandwidthGrid:
    covariate: FloatArray
    time: FloatArray

    def pairs(self) -> tuple[Bandwidths, ...]:
        times = self.time.tolist()
        return tuple(Bandwidths(x, t) for x in self.covariate.tolist() for t in times)


def bandwidth_grid(spells: Spells, axis: Axis) -> BandwidthGrid:
    """Shares of the sample's ranges. The widest come first, and so win a tie."""
    shares = np.geomspace(*tuning.BANDWIDTH_GRID)
    # An index may cluster by a category. Its covariates' far values were pulled in beforehand.
    fences = Fences() if axis.is_index else find_fences(spells.covariate)
    covariate = np.array([BY_LEVEL]) if axis.by_level else shares * fences.range(spells.covariate)
    return BandwidthGrid(covariate, shares * spells.fences.range(spells.time))


def cross_validate(spells: Spells, axis: Axis) -> Bandwidths:
    """The pair of the grid that minimises equation (9)."""
    grid = bandwidth_grid(spells, axis)
    return grid.pairs()[first_minimum(leave_one_out_errors(spells, grid))]


def leave_one_out_errors(spells: Spells, grid: BandwidthGrid) -> FloatArray:
    """CV = sum over ended spells of |y_j - m_{-j}(x_j)|, as (h_X, h_T).

    Far times and medians count as if at the fence, or one of them would drown all other terms.
    """
    errors = np.zeros((grid.covariate.size, grid.time.size))
    fence = spells.fences.high
    if spells.time.size < 2:
        return errors
    if np.count_nonzero(np.diff(spells.time)) > tuning.CV_TIME_STEPS:
        step = spells.fences.range(spells.time) / tuning.CV_TIME_STEPS
        rounded = np.floor(spells.time / step + 0.500001) * step
        spells = order_spells(spells.covariate, rounded, spells.event)
    ended = np.flatnonzero(spells.event[:-1])
    ended = ended[np.argsort(spells.covariate[ended], kind="stable")]
    ended = ended[:: 1 + ended.size // (tuning.CV_MOST_LEFT_OUT + 1)]
    # Without the last unit the leftover mass moves too, to the time before it.
    shorter = replace(
        spells, covariate=spells.covariate[:-1], time=spells.time[:-1], event=spells.event[:-1]
    )
    y = np.minimum(spells.time, fence)
    for row, bandwidth in zip(errors, grid.covariate, strict=True):
        medians = spells.solve(spells.covariate[ended], bandwidth, grid.time, ended)[0]
        row += np.abs(np.minimum(medians, fence) - y[ended]).sum(axis=1)
        if spells.event[-1]:
            medians = shorter.solve(spells.covariate[-1:], bandwidth, grid.time)[0]
            row += np.abs(np.minimum(medians[:, 0], fence) - y[-1])
    return errors
