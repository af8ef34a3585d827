"""Kaplan-Meier curves smoothed by the triweight kernel, and the choice of their bandwidth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray
from estimation.problem import Sample
from estimation.results import Smoothed
from estimation.survival.far_values import Fences, find_fences
from estimation.survival.ties import group_ties

CRITERION_POINTS = 30  # as in the paper
JUST_BEFORE = 5e-8  # as a share of a time


def integrated_triweight(u: FloatArray) -> FloatArray:
    """H(u), the integral up to u of the triweight kernel K(u) = 35/32 (1 - u^2)^3."""
    u = np.clip(u, -1.0, 1.0)
    v = 1 - u * u
    return 0.5 + u * (0.5 + v * (0.25 + v * (0.1875 + v * 0.15625)))


def first_minimum(losses: FloatArray) -> int:
    """Rounding, which depends on the units of measure, does not get to break a tie."""
    return int(np.argmax(losses.ravel() <= losses.min() + 1e-8 * losses.max()))


@dataclass(frozen=True)
class CensoredValues:
    """Values in increasing order; `event` is False for those that are censored."""

    values: FloatArray
    event: BoolArray

    def masses(self) -> FloatArray:
        """Kaplan-Meier's jumps, with what is left over on the largest value."""
        return _product_limit(self._closed() / np.arange(self.values.size, 0, -1))[0]

    def choose_bandwidth(self, weight: FloatArray, fences: Fences) -> float:
        """Minimise sum_u sum_j w_j (1(e_j <= u) - G_{h,-j}(u))^2, over an even grid of u.

        This is Casanova and Leconte's criterion for lambda, where w is 1 for uncensored values.
        With `masses` as w they stand for the censored too, which matters where those are many.
        """
        usual = self.values[fences.enclose(self.values)]
        span = float(usual[-1] - usual[0]) if usual.size else 0.0
        if span == 0:
            return 0.0
        shares = np.geomspace(*tuning.SMOOTHING_GRID)
        losses, leave_each_out = np.zeros(shares.size), self._leaving_each_out()
        grid = np.linspace(0, 1, CRITERION_POINTS)
        # In pieces, to bound the memory that a large sample takes.
        for piece in np.array_split(grid, min(grid.size, 1 + self.values.size // 2000)):
            distance = piece[:, None] - (self.values - usual[0]) / span
            for index, share in enumerate(shares):
                without = leave_each_out(integrated_triweight(distance / share))
                losses[index] += (((distance >= -1e-9) - without) ** 2 * weight).sum()
        return span * float(shares[first_minimum(losses)])

    def _closed(self) -> FloatArray:
        return np.append(self.event[:-1], True).astype(np.float64)

    def _leaving_each_out(self) -> Callable[[FloatArray], FloatArray]:
        """From scores, (points, values), to their means under the law without each value in turn.

        Before the missing value every risk set is one smaller; after it the hazards are the same.
        """
        at_risk = np.arange(self.values.size, 0, -1)
        mass, survival = _product_limit(self._closed() / at_risk)
        smaller_hazard = np.append(self.event[:-2], True) / (at_risk[:-1] - 1)
        smaller_mass, smaller_survival = _product_limit(smaller_hazard)
        carried = smaller_survival / survival[1:]

        def means(score: FloatArray) -> FloatArray:
            total = np.zeros_like(score)
            total[:, 1:] = np.cumsum(smaller_mass * score[:, :-1], axis=1)
            total[:, :-1] += carried * np.cumsum((mass * score)[:, :0:-1], axis=1)[:, ::-1]
            return total

        return means


def _product_limit(hazard: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each value's mass, and the survival just before it."""
    survival = np.ones(hazard.size)
    np.cumprod(1 - hazard[:-1], out=survival[1:])
    return survival * hazard, survival


def order_values(values: FloatArray, event: BoolArray, slack: float = 0.0) -> CensoredValues:
    """Near-ties are made equal, and events come first among equals."""
    knots, position = group_ties(values, slack)
    order = np.argsort(2 * position + ~event, kind="stable")
    return CensoredValues(knots[position[order]], event[order])


def smooth_curve(
    cdf: Callable[[FloatArray], FloatArray],
    sample: Sample,
    times: FloatArray,
    bandwidth: float | None,
) -> Smoothed:
    """Replace each step by an integrated kernel. Without a bandwidth, one is cross-validated.

    The kernel narrows towards time 0, and towards the end of follow-up if the curve is unknown
    beyond it, so that no mass leaks across either.
    """
    last, fences = float(sample.time.max()), find_fences(sample.time, durations=True)
    if bandwidth is None:
        observed = order_values(sample.time, sample.event)
        bandwidth = observed.choose_bandwidth(observed.masses(), fences)
    values = np.clip(cdf(times), 0.0, 1.0)
    end = last if np.isnan(cdf(np.array([2 * last + 1]))[0]) else np.inf
    widths = np.minimum(bandwidth, np.minimum(times, end - times))
    inside = np.flatnonzero(widths > JUST_BEFORE * times)
    if inside.size:
        until = min(end, max(2 * last, last + bandwidth))
        places, jumps = _steps(cdf, sample.time, fences, until)
        for index in inside:
            shares = integrated_triweight((times[index] - places) / widths[index])
            values[index] = min(float((jumps * shares).sum()), 1.0)
    return Smoothed(values, bandwidth)


def _steps(
    cdf: Callable[[FloatArray], FloatArray], time: FloatArray, fences: Fences, until: float
) -> tuple[FloatArray, FloatArray]:
    """Steps at observed times are placed exactly, and the rest are pooled in even cells."""
    observed = np.quantile(time, np.linspace(0, 1, tuning.SMOOTHING_CELLS), method="lower")
    even = np.linspace(
        0, min(until, 2 * time[fences.enclose(time)].max()), tuning.SMOOTHING_CELLS + 1
    )
    edges = np.unique(np.concatenate([even, observed, observed * (1 - JUST_BEFORE), [until]]))
    middles = np.append(0.0, (edges[1:] + edges[:-1]) / 2)
    return middles, np.diff(cdf(edges), prepend=0.0)
