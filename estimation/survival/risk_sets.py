"""Who is at risk, and who ends, at each time. Every count of the two comes from here."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, sum_by
from estimation.survival.step_function import last_knot
from estimation.survival.ties import group_ties, latest_tie


@dataclass(frozen=True)
class RiskSets:
    """Each unit's entry, exit and cause on one set of knots. It is at risk if entry < t <= exit,
    so at one time events come first, and then censorings and entries."""

    knots: FloatArray  # increasing; the first is 0
    exit: IntArray  # (n,): the knot at which the unit ends or is censored
    event: BoolArray  # (n,)
    entry: IntArray | None = None  # (n,): the last knot before it is at risk, or -1
    cause: IntArray | None = None  # (n,): how it ended, from 0; anything where it did not

    @classmethod
    def of(
        cls,
        time: FloatArray,
        event: BoolArray,
        entry: FloatArray | None = None,
        cause: IntArray | None = None,
    ) -> Self:
        """On time 0 and the times of exit and entry. A negative entry is before them all."""
        if entry is None:
            knots, position = group_ties(np.append(0.0, time))
            return cls(knots, position[1:], event, None, cause)
        knots, position = group_ties(np.concatenate([[0.0], time, np.maximum(entry, 0.0)]))
        exits, entries = position[1:].reshape(2, -1)
        return cls(knots, exits, event, np.where(entry < 0, -1, entries), cause)

    def counts(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The weight that ends at each knot, d, and the weight at risk just before it, Y."""
        return self.ended(weight), self.at_risk(weight)

    def ended(self, weight: FloatArray) -> FloatArray:
        return sum_by(self.exit, weight * self.event, self.knots.size)

    def ends_by(self, cause: int) -> BoolArray:
        return self.event & (self.cause == cause)

    def ended_by_cause(self, weight: FloatArray, causes: int) -> FloatArray:
        """(causes, knots)"""
        return np.array([self.ended(weight * self.ends_by(cause)) for cause in range(causes)])

    def at_risk(self, weight: FloatArray) -> FloatArray:
        leaving = np.bincount(self.exit, weight, self.knots.size)
        if self.entry is None:
            return np.cumsum(leaving[::-1], dtype=np.float64)[::-1].copy()
        # Summed inwards from both ends, so that a small set has none of a large one's rounding.
        entering = np.bincount(self.entry + 1, weight, self.knots.size + 1)
        at_risk = np.cumsum((leaving - entering[1:])[::-1], dtype=np.float64)[::-1].copy()
        peak = int(np.argmax(np.abs(at_risk)))
        at_risk[:peak] = np.cumsum(entering[:peak] - np.append(0.0, leaving)[:peak])
        return at_risk

    def at_risk_at(self, weight: FloatArray, times: FloatArray) -> FloatArray:
        next_knot = np.searchsorted(latest_tie(self.knots), times)
        return np.append(self.at_risk(weight), 0.0)[next_knot]

    def knot_of(self, times: FloatArray) -> IntArray:
        """The last knot up to each time."""
        return last_knot(self.knots, times)

    def on_knots(self, knots: FloatArray, place: IntArray) -> Self:
        """The same units on other knots, among which each present one has its `place`."""
        entry = None if self.entry is None else np.append(place, -1)[self.entry]
        return replace(self, knots=knots, exit=place[self.exit], entry=entry)

    @property
    def last_exit(self) -> int:
        return int(self.exit.max())

    @property
    def ends_censored(self) -> bool:
        """Whether a spell was still running at the largest time."""
        return not self.event[self.exit == self.last_exit].all()
