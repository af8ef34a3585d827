"""A domain's Kaplan-Meier under balancing weights, as a function of the whole sample's weights."""

from dataclasses import dataclass

from estimation.arrays import FloatArray, IntArray
from estimation.curves.comparisons.standard import Target
from estimation.estimators.kaplan_meier import KaplanMeier
from estimation.survey.balancing import Balancing
from estimation.survival.influence import Influence
from estimation.variance.curves import REFERENCE, Curves, CurveStatistic, curve_key
from estimation.variance.statistic import Key

STANDARDIZED = "standardized"


@dataclass(frozen=True, kw_only=True)
class StandardizedCurves(Curves):
    rows: IntArray  # the domain's
    everyone: IntArray  # all the sample's rows, since the standard may be the sample
    units: FloatArray
    plain: KaplanMeier
    balancing: Balancing
    target: Target

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        own = weight[self.rows]
        if not own.sum() > 0:
            return {}
        balanced = self.plain(self.balancing.adjust(own, self.target(weight)))
        return self.plain(own) | {ours: balanced[theirs] for ours, theirs in self._keys.items()}

    @property
    def linearisable(self) -> bool:
        return self.plain.linearisable

    def influence(
        self, weight: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        own, on_target = weight[self.rows], self.target.influence(weight)
        found = {
            key: z.placed(self.rows) for key, z in self.plain.influence(own, grid, widths).items()
        }
        balanced = self.balancing.adjust(own, self.target.estimate)
        own_widths = {theirs: widths[ours] for ours, theirs in self._keys.items()}
        direct = self.plain.influence(balanced, grid, own_widths)
        for ours, theirs in self._keys.items():
            influence, slopes = self.balancing.with_estimation(direct[theirs], balanced, self.units)
            found[ours] = influence.placed(self.rows)
            if on_target is not None:
                found[ours] += on_target.through(slopes)
        return found

    def statistic(
        self, rows: IntArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> CurveStatistic:
        return CurveStatistic(self.everyone, self, grid, widths)

    @property
    def _keys(self) -> dict[Key, Key]:
        """Each of its own curves, with Kaplan-Meier's for the same cause."""
        causes = (None, *range(self.plain.causes))
        return {curve_key(STANDARDIZED, cause): curve_key(REFERENCE, cause) for cause in causes}
