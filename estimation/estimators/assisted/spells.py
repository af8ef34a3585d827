"""The spells that the models are fitted to: the sample's own, or those of one cause.

A cause's cumulative incidence is the distribution of a spell that another cause makes endless
(Fine and Gray, 1999). So each cause is estimated just as the whole curve is.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import FloatArray, IntArray, sum_by
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets

COPIES = 4
Number = TypeVar("Number", np.float64, np.int64)


@dataclass(frozen=True)
class Spells:
    risk_sets: RiskSets
    unit: IntArray | None = None  # whose spell each is; None where each unit has one
    share: FloatArray | float = 1.0  # of the unit's weight

    @classmethod
    def of_cause(cls, risk_sets: RiskSets, weight: FloatArray, cause: int) -> "Spells":
        """An endless spell is seen until it is censored. When that would have been is not known,
        so it has a copy at each of a few quantiles of the censoring times that remain."""
        ended, at_risk = risk_sets.counts(weight)
        lost = sum_by(risk_sets.exit, weight * ~risk_sets.event, ended.size)
        censored = product_limit(lost, at_risk - ended)
        own = risk_sets.ends_by(cause)
        is_endless = risk_sets.event & ~own
        kept, endless = np.flatnonzero(~is_endless), np.flatnonzero(is_endless)
        exits = risk_sets.exit[endless]
        before = np.append(0.0, censored)[exits]
        levels = before + np.outer((np.arange(COPIES) + 0.5) / COPIES, 1 - before)
        seen = np.clip(np.searchsorted(censored, levels - 1e-9), exits, risk_sets.last_exit)
        unit = np.append(kept, np.tile(endless, COPIES))
        spells = RiskSets(risk_sets.knots, np.append(risk_sets.exit[kept], seen), own[unit])
        return cls(spells, unit, np.where(is_endless[unit], 1 / COPIES, 1.0))

    def of_units(self, values: NDArray[Number]) -> NDArray[Number]:
        """From (..., units) to (..., spells)."""
        return values if self.unit is None else values.take(self.unit, axis=-1)

    def weights(self, weight: FloatArray) -> FloatArray:
        return self.of_units(weight) * self.share

    def by_unit(self, values: FloatArray) -> FloatArray:
        """From (rows, spells) to (rows, units): the mean over each unit's copies."""
        if self.unit is None:
            return values
        return np.array([np.bincount(self.unit, row * self.share) for row in values])
