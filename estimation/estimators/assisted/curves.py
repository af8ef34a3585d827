"""The assisted curves as functions of the weights, with a frame or with margins."""

from dataclasses import dataclass

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.assisted.linear import Linear
from estimation.estimators.kaplan_meier import KaplanMeier
from estimation.estimators.reweighted import CalibratedCurves
from estimation.survival.influence import Influence
from estimation.variance.curves import Curves
from estimation.variance.statistic import Key


@dataclass(frozen=True, kw_only=True)
class Assisted(Curves):
    """No model is fitted again. Only Kaplan-Meier is, and the rest is linear in the weights."""

    plain: KaplanMeier  # its estimates are under the weights that the models were fitted with
    sources: dict[Key, tuple[Key, Linear | None]]  # which of its curves each comes from, and how

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        found = self.plain(weight)
        for key, (source, linear) in self.sources.items():
            move = found[source] - self.plain.estimates[source]
            found[key] = self.estimates[key] + (linear.move(move, weight) if linear else move)
        return found

    @property
    def linearisable(self) -> bool:
        return self.plain.linearisable

    def influence(
        self, weight: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        found = self.plain.influence(weight, grid, widths)
        for key, (source, linear) in self.sources.items():
            plain = found[source]
            found[key] = linear.influence(plain, weight, grid, widths[key]) if linear else plain
        return found


@dataclass(frozen=True, kw_only=True)
class AssistedByMargins(CalibratedCurves):
    assisted: Assisted  # of the calibrated weights

    def under(self, weight: FloatArray, calibrated: FloatArray) -> dict[Key, FloatArray]:
        return self.assisted(calibrated) | self.plain(weight)

    def own_influence(
        self, calibrated: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        found = self.assisted.influence(calibrated, grid, widths)
        return {key: found[key] for key in self.assisted.sources}
