"""One generated population that stays fixed while samples are drawn from it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.problem import Frame
from estimation.studies.sources import censoring_limit, empirical_curve, even_grid
from estimation.survival.step_function import StepCurve

CLUSTERS = 600
CLUSTER_SIZES = (15, 85)


@dataclass(frozen=True)
class Register:
    x: FloatArray  # to two decimals, between -1.5 and 1.5
    duration: FloatArray
    cluster_start: IntArray  # a cluster's units are adjacent
    cluster_size: IntArray
    target: StepCurve
    grid: FloatArray  # over the shortest 80% of spells, which every scenario follows long enough
    censoring_limit: float  # censors a quarter

    def frame_without(self, chosen: IntArray) -> Frame:
        values, count = np.unique(np.delete(self.x, chosen), return_counts=True)
        return Frame(values[:, None], count.astype(np.float64))


@cache
def register() -> Register:
    """Spells lengthen with x, and with a cluster effect that is higher in larger clusters."""
    rng = np.random.default_rng(0)
    size = rng.integers(*CLUSTER_SIZES, CLUSTERS, endpoint=True)
    effect = 0.25 * (size - size.mean()) / size.std() + 0.25 * rng.standard_normal(CLUSTERS)
    x = rng.uniform(-1.5, 1.5, size.sum()).round(2)
    duration = 12 * np.exp(0.6 * x + np.repeat(effect, size)) * rng.weibull(2, x.size)
    return Register(
        x,
        duration,
        np.cumsum(size) - size,
        size,
        empirical_curve(duration),
        even_grid(duration[duration <= np.quantile(duration, 0.8)]),
        censoring_limit(duration, 0.25),
    )


class FromRegister:
    @property
    def grid(self) -> FloatArray:
        return register().grid
