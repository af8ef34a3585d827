"""`model_assisted`: the sample's curve, carried over to the population.

At a baseline cumulative hazard L, Cox's model has P(L) = mean of 1 - exp(-L exp(b'x)) ended: P_s
in the sample and P_U in the population. The estimate is D(t) = P_U(P_s^-1(KM(t))). To the first
order that is the difference estimator KM + P_U - P_s (Rao, Kovar and Mantel, 1990).
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.assisted.index import Index
from estimation.tuning import STEEPEST_TRANSPORT

LEVELS = 96


@dataclass(frozen=True)
class Transport:
    index: Index
    log_hazards: FloatArray  # a table of log L,
    in_sample: FloatArray  # with cloglog P_s
    in_population: FloatArray  # and cloglog P_U

    @classmethod
    def of(cls, index: Index) -> "Transport":
        levels = np.linspace(-6 - index.nodes[-1], 3 - index.nodes[0], LEVELS)
        chances = _chances(index.nodes, levels)
        return cls(
            index, levels, cloglog(index.sample @ chances), cloglog(index.population @ chances)
        )

    def carry(self, cdf: FloatArray) -> FloatArray:
        level = cloglog(cdf)
        level += np.interp(level, self.in_sample, self.in_population - self.in_sample)
        return np.where((cdf > 0) & (cdf < 1), -np.expm1(-np.exp(level)), cdf)

    def chances(self, cdf: FloatArray) -> FloatArray:
        """(nodes, times): of having ended, when the sample's curve stands at `cdf`."""
        level = cloglog(cdf)
        level += np.interp(level, self.in_sample, self.log_hazards - self.in_sample)
        return np.where((cdf > 0) & (cdf < 1), _chances(self.index.nodes, level), cdf)

    def slopes(self, chances: FloatArray) -> tuple[FloatArray, FloatArray]:
        """D's derivatives: by the sample's curve, and by a shift of the population's index."""
        density = -(1 - chances) * np.log1p(-np.minimum(chances, 1 - 1e-15))
        sample, population = self.index.sample @ density, self.index.population @ density
        ratio = (population + 1e-12) / (sample + 1e-12)
        return np.clip(ratio, 1 / STEEPEST_TRANSPORT, STEEPEST_TRANSPORT), population

    def explained_share(self, cdf: float) -> float:
        """Of the variance of having ended, when the sample's curve stands at `cdf`."""
        chances = self.chances(np.array([cdf]))[:, 0]
        mean = float(self.index.population @ chances)
        return float(self.index.population @ (chances - mean) ** 2 / max(mean * (1 - mean), 1e-15))


def cloglog(cdf: FloatArray) -> FloatArray:
    return np.asarray(np.log(-np.log1p(-np.clip(cdf, 1e-200, 1 - 1e-12))))


def _chances(nodes: FloatArray, log_hazards: FloatArray) -> FloatArray:
    return np.asarray(-np.expm1(-np.exp(np.minimum(nodes[:, None] + log_hazards, 40.0))))
