"""Limits for Turnbull's curve: the values of F(t) that a likelihood-ratio test would not reject.

Standard errors do not give valid limits here. Where units are seen at many different times the
estimate converges at the rate n^(1/3) and is not normal, but the deviance still has a known law,
below the chi-square that it has on a coarse grid of times (Banerjee and Wellner, 2001).
The design multiplies either by a design effect (Rao and Scott, 1984).
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from estimation import tuning
from estimation.arrays import FloatArray, sum_by, thinned
from estimation.survey.design import Survey
from estimation.survey.groups import Group
from estimation.survival.turnbull import Intervals, Masses, turnbull_influence
from estimation.variance.limits import few_clusters_inflation
from estimation.variance.linearisation import linearised_spread
from estimation.variance.precision import raised_towards
from estimation.variance.statistic import Spread

MOST_LEVELS = 100  # at which the design effect is measured; it is interpolated between them
# Each limit takes several fits. Past this many times, the rest get their neighbours' outer limits.
MOST_TIMES = 200


@dataclass(frozen=True)
class LikelihoodLimits:
    intervals: Intervals
    masses: Masses
    share: FloatArray  # of the weight, by observation
    size: int
    degrees_of_freedom: int
    # By level of the curve, as `Masses.levels`:
    variance: FloatArray  # in a simple random sample, on the estimate's own support
    design_effect: FloatArray
    correction: FloatArray  # for the share of the population that a simple sample took
    # How far the limits' design effect exceeds the design's own, on average.
    caution: float
    spread: Spread | None  # of the levels at which that was measured
    _found: dict[tuple[int, bool], float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, intervals: Intervals, masses: Masses, group: Group, survey: Survey, fraction: float
    ) -> Self:
        """`fraction` is the design's own sampling fraction, which its variance allows for."""
        size, cells, share = group.counts.n, masses.cdf.size, intervals.shares(group.weight)
        known = (intervals, masses, share, size, survey.degrees_of_freedom(group.rows))
        kish, everywhere = size / group.effective_size, np.ones(cells + 1)
        if cells == 1:
            return cls(*known, everywhere, kish * everywhere, everywhere, 1.0, None)
        at = thinned(np.arange(1, cells), MOST_LEVELS)
        vectors = (np.arange(cells + 1)[:, None] == at).astype(np.float64)
        influence = turnbull_influence(intervals, masses, group.weight, vectors)
        variance = influence.basis[at, np.arange(at.size)] / size
        spread = linearised_spread(influence.placed(group.rows), survey)
        cdf, measured = masses.levels[at], spread.variance / variance

        # As for Kaplan-Meier: few units understate it, so it is raised towards its mean and Kish's.
        units = cdf * (1 - cdf) / variance
        evidence = np.minimum(cdf, 1 - cdf) * units
        mean = float(np.average(measured, weights=evidence))
        k = tuning.INTERVAL_SHRINKAGE
        pooled = raised_towards(mean, kish * (1 - fraction), evidence.sum(), k)
        effect = raised_towards(measured, pooled, evidence, k)
        # A census would remove only this share of the variance: it would not make ends exact.
        from_sampling = np.minimum(units / size, 1.0)
        correction = 1 - group.sampled_share * from_sampling
        effect = (effect + fraction * kish * (1 - from_sampling)) * correction
        caution = float(np.average(effect, weights=evidence) / mean) if mean > 0 else 1.0
        variance, effect, correction = (
            np.interp(np.arange(cells + 1), at, each) for each in (variance, effect, correction)
        )
        return cls(*known, variance, effect, correction, caution, spread)

    def limit(self, cut: int, is_upper: bool, tail_area: float) -> float:
        """Of F at a position. One object serves one `tail_area`."""
        if (cut, is_upper) not in self._found:
            self.with_band(cut, is_upper, tail_area, None)
        return self._found[cut, is_upper]

    def with_band(
        self, cut: int, is_upper: bool, tail_area: float, band_area: float | None
    ) -> FloatArray:
        """The limit, and that of the band."""
        from estimation.kernels.turnbull import furthest_shares  # loads numba

        intervals, masses = self.intervals, self.masses
        level = int((masses.entered if is_upper else masses.passed)[cut])
        is_extreme = level == (0 if is_upper else masses.cdf.size)
        smooth = self._smoothness(cut | 1 if cut < intervals.positions - 1 else cut)
        deviances = [self._deviance(tail_area, smooth, is_extreme)]
        if band_area is not None:
            deviances.append(max(self._deviance(band_area, smooth, is_extreme), deviances[0]))
        effect = self.design_effect[level]
        found, last = np.full(len(deviances), masses.levels[level]), intervals.positions - 1
        if effect > 1e-9:
            side = found[0] if is_upper else 1 - found[0]
            pull = max(side / np.sqrt(self.variance[level] * effect), 0.5)
            low = np.append(intervals.low, 0 if is_upper else cut)
            high = np.append(intervals.high, cut if is_upper else last)
            weight = self.share * self.size / effect
            found = furthest_shares(low, high, weight, masses.least, np.array(deviances), pull)
            found = np.maximum.accumulate(found)
            found = found if is_upper else 1 - found
        self._found[cut, is_upper] = float(found[0])
        return found

    def inflation(self, tail_area: float) -> float:
        return few_clusters_inflation(tail_area, self.degrees_of_freedom, self.size)

    def _deviance(self, tail_area: float, smoothness: float, is_extreme: bool) -> float:
        """Where no spell is seen on one side, Clopper and Pearson's limit replaces chi-square's."""
        chi_square = float(ndtri(tail_area)) ** 2
        regular = max(-2 * np.log(tail_area), chi_square) if is_extreme else chi_square
        rough = tuning.CUBE_ROOT_DEVIANCE * chi_square
        return float(rough + smoothness * (regular - rough)) * self.inflation(tail_area)

    def _smoothness(self, position: int) -> float:
        """1 less the share of the variance that comes from pooling neighbouring times."""
        level = self.masses.passed[position]
        own, pooled = self._information[0][position], self._information[1][level]
        if not pooled > 0:
            return 1.0
        is_inner = 0 < level < self.masses.cdf.size
        local = min(1 / (pooled * self.size * self.variance[level]), 1.0) if is_inner else 1.0
        return float(1 - local * (1 - (own / pooled) ** tuning.POOLING_POWER))

    @cached_property
    def _information(self) -> tuple[FloatArray, FloatArray]:
        """-d2l / dF2 at each position, and at each level of the curve."""
        intervals, masses = self.intervals, self.masses
        each = self.share / (masses.least[intervals.high] - masses.least[intervals.low]) ** 2
        ends = np.append(intervals.low, intervals.high)
        own = sum_by(ends, np.tile(each, 2), intervals.positions)
        own[[0, -1]] = 0.0
        return own, sum_by(masses.passed, own)
