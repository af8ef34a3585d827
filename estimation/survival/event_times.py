"""Risk sets at the times with events alone, stratum after stratum: what a Cox model sums over."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, sum_by
from estimation.survival.risk_sets import RiskSets

MOST_EFRON_STEPS = 2**20


@dataclass(frozen=True)
class EventTimes:
    stratum: IntArray  # (times,)
    knot: IntArray  # (times,)
    event: BoolArray  # (n,)
    rows: IntArray  # those with an event
    own: IntArray  # the time of each of `rows`
    first: IntArray | None  # (n,): a unit is at risk at the times first <= j < stop
    stop: IntArray

    @classmethod
    def of(
        cls, risk_sets: RiskSets, cause: int | None = None, stratum: IntArray | None = None
    ) -> Self:
        event = risk_sets.event if cause is None else risk_sets.ends_by(cause)
        rows, knots = np.flatnonzero(event), risk_sets.knots.size
        exits, entries = risk_sets.exit, risk_sets.entry
        if stratum is None:  # A table by knot is quicker than a search.
            has_event = np.bincount(exits[rows], minlength=knots) > 0
            keys, passed = np.flatnonzero(has_event), np.append(np.cumsum(has_event), 0)
            stop, first = passed[exits], None if entries is None else passed[entries]
        else:
            keys = np.unique((stratum * knots + exits)[rows])
            stop, first = (
                np.searchsorted(keys, stratum * knots + knot, side="right")
                for knot in (exits, -1 if entries is None else entries)
            )
        return cls(keys // knots, keys % knots, event, rows, stop[rows] - 1, first, stop)

    def ended(self, values: FloatArray) -> FloatArray:
        """(times,): the sum of the units' values over those who end."""
        return sum_by(self.own, values[self.rows], self.knot.size)

    def at_risk(self, values: FloatArray) -> FloatArray:
        """(times,): the sum of the units' values over those at risk."""
        leaving = np.bincount(self.stop, values, self.knot.size + 1)
        if self.first is not None:
            leaving -= np.bincount(self.first, values, self.knot.size + 1)
        return np.cumsum(leaving[:0:-1], dtype=np.float64)[::-1]

    def while_at_risk(self, steps: FloatArray) -> FloatArray:
        """(n,): the sum of the times' steps over those at which each unit is at risk."""
        total = np.append(0.0, np.cumsum(steps))
        return total[self.stop] if self.first is None else total[self.stop] - total[self.first]

    def efron_steps(self, count: FloatArray | None) -> tuple[IntArray, FloatArray, FloatArray]:
        """For each of the m events at each time: that time, f = k / m, and its share 1 / m.

        Where counts stand for millions of events, a run of them takes one step, at its mean f.
        """
        rows = self.ended(np.ones(self.event.size))
        tied = rows if count is None else self.ended(count)
        steps = np.minimum(tied, rows * max(8, MOST_EFRON_STEPS // max(self.rows.size, 1)))
        if tied.sum() <= MOST_EFRON_STEPS:
            steps = tied
        time = np.repeat(np.arange(steps.size), steps.astype(np.int64))
        position = np.arange(time.size) - (np.cumsum(steps) - steps)[time]
        return time, (position + 0.5) / steps[time] - 0.5 / tied[time], 1 / steps[time]
