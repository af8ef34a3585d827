"""The grid of bandwidths, and the choice among them by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.model_based.beran import BY_LEVEL
from estimation.estimators.model_based.laws import first_minimum
from estimation.estimators.model_based.spells import Spells, order_spells
from estimation.settings import Bandwidths

# As shares of the sample's ranges. The widest come first, and so win a tie.
RANGE_SHARES = np.geomspace(1.0, 0.05, 9)
# In a larger sample the criterion sees times rounded to this many steps, and no more events than
# MOST_LEFT_OUT take their turn, so that the cost grows as n and not as its square.
TIME_STEPS = 1024
MOST_LEFT_OUT = 4096


@dataclass(frozen=True)
class BandwidthGrid:
    covariate: FloatArray
    time: FloatArray

    def pairs(self) -> tuple[Bandwidths, ...]:
        times = self.time.tolist()
        return tuple(Bandwidths(x, t) for x in self.covariate.tolist() for t in times)


def bandwidth_grid(spells: Spells, by_level: bool) -> BandwidthGrid:
    covariate = np.array([BY_LEVEL]) if by_level else RANGE_SHARES * _span(spells.covariate)
    return BandwidthGrid(covariate, RANGE_SHARES * _span(spells.time))


def cross_validate(spells: Spells, by_level: bool) -> Bandwidths:
    grid = bandwidth_grid(spells, by_level)
    return grid.pairs()[first_minimum(leave_one_out_errors(spells, grid))]


def leave_one_out_errors(spells: Spells, grid: BandwidthGrid) -> FloatArray:
    """The sum of |y - median without that unit| over ended spells, (covariate, time) bandwidths."""
    errors = np.zeros((grid.covariate.size, grid.time.size))
    size = spells.time.size
    if size < 2:
        return errors
    if np.count_nonzero(np.diff(spells.time)) > TIME_STEPS:
        step = _span(spells.time) / TIME_STEPS
        rounded = np.floor(spells.time / step + 0.500001) * step
        spells = order_spells(spells.covariate, rounded, spells.event)
    ended = np.flatnonzero(spells.event[:-1])
    ended = ended[np.argsort(spells.covariate[ended], kind="stable")]
    ended = ended[:: 1 + ended.size // (MOST_LEFT_OUT + 1)]
    # Without the last unit the leftover mass moves too, to the time before it.
    shorter = replace(
        spells, covariate=spells.covariate[:-1], time=spells.time[:-1], event=spells.event[:-1]
    )
    for row, bandwidth in zip(errors, grid.covariate, strict=True):
        medians = spells.solve(spells.covariate[ended], bandwidth, grid.time, ended)[0]
        row += np.abs(medians - spells.time[ended]).sum(axis=1)
        if spells.event[-1]:
            medians = shorter.solve(spells.covariate[-1:], bandwidth, grid.time)[0]
            row += np.abs(medians[:, 0] - spells.time[-1])
    return errors


def _span(values: FloatArray) -> float:
    """Where nothing varies, any bandwidth gives the same medians."""
    return float(values.max() - values.min()) or 1.0
