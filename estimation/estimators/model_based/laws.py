"""Kaplan-Meier laws as atoms with masses, and their forms smoothed by the triweight kernel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.survival.ties import group_ties

# Candidate bandwidths as shares of the range of the values, widest first.
SMOOTHING_SHARES = np.geomspace(1.0, 0.005, 16)
CRITERION_POINTS = 30


def integrated_triweight(u: FloatArray) -> FloatArray:
    u = np.clip(u, -1.0, 1.0)
    v = 1 - u * u
    return 0.5 + u * (0.5 + v * (0.25 + v * (0.1875 + v * 0.15625)))


def first_minimum(losses: FloatArray) -> int:
    """Rounding, which depends on the units of measure, does not get to break a tie."""
    return int(np.argmax(losses.ravel() <= losses.min() + 1e-8 * losses.max()))


@dataclass(frozen=True)
class CensoredValues:
    """Values in increasing order; `seen` is False where the true value lies further on."""

    values: FloatArray
    seen: BoolArray

    def masses(self) -> FloatArray:
        """Kaplan-Meier's jumps, with what is left over on the largest value."""
        return _product_limit(self._closed() / np.arange(self.values.size, 0, -1))[0]

    def choose_bandwidth(self, weight: FloatArray) -> float:
        """The paper's criterion for lambda: the leave-one-out squared error on an even grid.

        `weight` is what each value counts for. The paper gives 1 to those that were seen; with
        `masses` they stand for the unseen ones too, which matters where those are many.
        """
        span = float(self.values[-1] - self.values[0])
        if span == 0:
            return 0.0
        losses, leave_each_out = np.zeros(SMOOTHING_SHARES.size), self._leaving_each_out()
        grid = np.linspace(0, 1, CRITERION_POINTS)
        # In pieces, to bound the memory that a large sample takes.
        for piece in np.array_split(grid, min(grid.size, 1 + self.values.size // 2000)):
            distance = piece[:, None] - (self.values - self.values[0]) / span
            for index, share in enumerate(SMOOTHING_SHARES):
                without = leave_each_out(integrated_triweight(distance / share))
                losses[index] += (((distance >= -1e-9) - without) ** 2 * weight).sum()
        return span * float(SMOOTHING_SHARES[first_minimum(losses)])

    def _closed(self) -> FloatArray:
        return np.append(self.seen[:-1], True).astype(np.float64)

    def _leaving_each_out(self) -> Callable[[FloatArray], FloatArray]:
        """From scores, (points, values), to their means under the law without each value in turn.

        Before the missing value every risk set is one smaller; after it the hazards are the same.
        """
        at_risk = np.arange(self.values.size, 0, -1)
        mass, survival = _product_limit(self._closed() / at_risk)
        smaller_hazard = np.append(self.seen[:-2], True) / (at_risk[:-1] - 1)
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


@dataclass(frozen=True)
class SmoothedLaw:
    atoms: FloatArray
    cumulative: FloatArray
    bandwidth: float

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """An atom plus noise is an exact draw. Beta(4, 4), stretched, is the triweight law."""
        # Sorted numbers are looked up far faster, so the shuffle comes afterwards.
        chosen = np.searchsorted(self.cumulative[:-1], np.sort(rng.random(size)), side="right")
        rng.shuffle(chosen)
        return self.atoms[chosen] + self.bandwidth * (2 * rng.beta(4, 4, size) - 1)


def smoothed_law(observed: CensoredValues, weight: FloatArray) -> SmoothedLaw:
    mass, bandwidth = observed.masses(), observed.choose_bandwidth(weight)
    return SmoothedLaw(observed.values[mass > 0], np.cumsum(mass[mass > 0]), bandwidth)
