"""A range that a few far values cannot set, such as 999999999 among durations of 1 to 9.

Bandwidths and tolerances are shares of it. The far values stay in the data, and count as ever.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Fences:
    """Values beyond these are far. Both are infinite for an ordinary sample."""

    low: float = -np.inf
    high: float = np.inf

    def enclose(self, values: NDArray[Any]) -> BoolArray:
        """Which values are not far."""
        return (self.low <= values) & (values <= self.high)

    def range(self, values: NDArray[Any]) -> NDArray[Any]:
        """Along the last axis, of the values that are not far; 1 where those do not vary."""
        inside = self.enclose(values)
        width = values.max(-1, where=inside, initial=-np.inf) - values.min(
            -1, where=inside, initial=np.inf
        )
        return np.where(width > 0, width, 1.0)


def find_fences(values: FloatArray, durations: bool = False) -> Fences:
    """Grow the densest stretch of distinct values until a gap many times its width stops it.

    Among `durations` only long ones can be far: early events are not, before heaped censorings.
    """
    distinct = np.unique(values)
    core = max(2, int(distinct.size * (1 - tuning.MOST_FAR_SHARE) + 1e-9))
    if distinct.size <= core:
        return Fences()
    first = 0 if durations else int(np.argmin(distinct[core - 1 :] - distinct[: 1 - core]))
    last = first + core - 1
    while last - first + 1 < distinct.size:
        # By chance, a gap is k times the width of m spacings about once in k^m.
        factor = max(tuning.FAR_GAP, tuning.FAR_ODDS ** (1 / (last - first)))
        width = float(distinct[last] - distinct[first])
        low, high = distinct[first] - factor * width, distinct[last] + factor * width
        grown = int(distinct.searchsorted(low)), int(distinct.searchsorted(high, "right")) - 1
        if grown == (first, last):
            margin = tuning.FAR_GAP * width
            return Fences(float(distinct[first] - margin), float(distinct[last] + margin))
        first, last = grown
    return Fences()
