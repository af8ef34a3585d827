"""The estimators that follow the design, as functions of the units' weights."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.estimators.assisted.estimator import Assistance, AssistedCurves, assist
from estimation.estimators.assisted.timeline import Timeline, filled_timeline, observed_timeline
from estimation.problem import Frame
from estimation.survey.censoring_weights import CensoringModel
from estimation.survey.groups import Group
from estimation.survival.model_matrix import Terms
from estimation.survival.product_limit import count_risk_sets, product_limit


@dataclass(frozen=True)
class WeightedCurves:
    """Kaplan-Meier for one group and, where a working model was fitted, the assisted estimators."""

    rows: IntArray
    event: BoolArray
    timeline: Timeline
    weight_scale: float  # makes the group's weights sum to its effective sample size
    censoring: CensoringModel | None
    assistance: Assistance | None = None

    def __call__(self, sample_weight: FloatArray) -> dict[str, FloatArray]:
        """The curves at the timeline's knots; none if the weights leave the group empty."""
        weight = sample_weight[self.rows] * self.weight_scale
        ended, at_risk = self.risk_sets(weight)
        if not at_risk[0] > 0:
            return {}
        assisted = self.assistance.curves(weight, ended, at_risk) if self.assistance else {}
        return {"kaplan_meier": product_limit(ended, at_risk), **assisted}

    def risk_sets(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.censoring is not None:
            return self.censoring.risk_sets(weight)
        return count_risk_sets(self.timeline.position, self.event, weight, self.timeline.knots.size)


@dataclass(frozen=True)
class WeightedFit:
    """A group's estimates at the knots, and the means to compute them for the replicates."""

    curves: WeightedCurves
    kaplan_meier: FloatArray
    assisted: AssistedCurves | None = None

    def by_name(self) -> dict[str, FloatArray]:
        return {"kaplan_meier": self.kaplan_meier} | (
            self.assisted.by_name() if self.assisted else {}
        )


def fit_weighted_curves(
    group: Group,
    sample_weight: FloatArray,
    terms: Terms,
    *,
    assisting_frame: Frame | None,
    censoring_weights: bool,
) -> WeightedFit:
    sample = group.sample
    timeline = (filled_timeline if assisting_frame else observed_timeline)(sample.time)
    censoring = None
    if censoring_weights and terms.kinds:
        censoring = censoring_model(group, terms, timeline)
    weight = sample_weight[group.rows]
    scale = effective_size(weight) / float(weight.sum())
    curves = WeightedCurves(group.rows, sample.event, timeline, scale, censoring)
    risk_sets = curves.risk_sets(weight * scale)
    fitted = assisting_frame and assist(
        timeline, sample, assisting_frame, terms, weight * scale, risk_sets
    )
    if not fitted:
        return WeightedFit(curves, product_limit(*risk_sets))
    return WeightedFit(replace(curves, assistance=fitted[0]), product_limit(*risk_sets), fitted[1])


def censoring_model(group: Group, terms: Terms, timeline: Timeline) -> CensoringModel:
    main_terms = terms.evaluate_main(group.sample.covariates)
    return CensoringModel(main_terms, timeline.position, group.sample.event, timeline.knots.size)


def effective_size(weight: FloatArray) -> float:
    """Kish's: the number of equal weights that would be as precise."""
    relative = weight / weight.sum()
    return float(1 / np.sum(relative**2))
