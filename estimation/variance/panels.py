"""A panel is a group's curves on one set of knots, with the means to replicate them."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.curves.group_fit import GroupFit
from estimation.curves.weighted_curves import WeightedCurves, effective_size
from estimation.estimators.model_based import ModelBasedFit, Resampler
from estimation.settings import Settings
from estimation.survey.replicate_weights import Replicates
from estimation.survival.greenwood import Greenwood, greenwood
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.step_function import StepCurve

# The paper's estimator steps too often to be replicated at every step.
MODEL_BASED_KNOTS = 200


@dataclass(frozen=True)
class ResampledCurves:
    """The paper's estimator beside Kaplan-Meier, under a bootstrap that ignores the design."""

    rows: IntArray
    time: FloatArray
    event: BoolArray
    knots: FloatArray
    resampler: Resampler

    def __call__(self, sample_weight: FloatArray) -> dict[str, FloatArray]:
        # One draw weighs n / (n - 1).
        size = sample_weight.size
        return self.of_draws(np.rint(sample_weight[self.rows] * max(size - 1, 1) / size))

    def of_draws(self, draws: FloatArray) -> dict[str, FloatArray]:
        if not draws.any():
            return {}
        plain = kaplan_meier(self.time, self.event, weight=draws)
        return {
            "kaplan_meier": plain.values_at(self.knots),
            "model_based": self.resampler.cdf(draws.astype(np.int64), self.knots),
        }


@dataclass(frozen=True)
class Panel:
    domain: str | None
    source: WeightedCurves | ResampledCurves
    curves: dict[str, StepCurve]  # without Efron's jump; Kaplan-Meier is always among them
    centres: dict[str, FloatArray]  # what the source gives for the sample's own weights
    serves: dict[str, str]  # the curve behind each requested estimator
    greenwood: Greenwood
    size: int
    end_of_follow_up: float
    ends_censored: bool
    horizons: dict[str, float]  # of each restricted mean, or sooner where its curve has reached 1
    sampled_share: float
    degrees_of_freedom: int
    # The design effect to assume where the replicates say little. None: Greenwood's variance holds.
    usual_design_effect: float | None

    @property
    def baseline(self) -> StepCurve:
        return self.curves["kaplan_meier"]


def weighted_panel(
    fit: GroupFit,
    settings: Settings,
    estimators: list[str],
    weight: FloatArray,
    replicates: Replicates,
    unsampled_clusters: float | None,
) -> Panel:
    """`unsampled_clusters` is 1 minus the stated sampling fraction, or None for a simple sample."""
    group, source = fit.group, fit.weighted.curves
    values = fit.weighted.by_name()
    design_effect = None
    if unsampled_clusters is not None:
        design_effect = unsampled_clusters * group.rows.size / effective_size(weight[group.rows])
    return _panel(
        fit,
        settings,
        source,
        source.timeline.knots,
        values,
        source(weight),
        {name: name if name in values else "kaplan_meier" for name in estimators},
        replicates.degrees_of_freedom(group.rows),
        design_effect,
    )


def model_based_panel(
    fit: GroupFit, settings: Settings, model: ModelBasedFit, times: FloatArray
) -> Panel:
    sample = fit.group.sample
    observed = np.quantile(sample.time, np.linspace(0, 1, MODEL_BASED_KNOTS // 2), method="lower")
    even = np.linspace(0, sample.time.max(), MODEL_BASED_KNOTS // 2)
    knots = np.unique(np.concatenate([observed, even, times[times >= 0]]))
    source = ResampledCurves(
        fit.group.rows, sample.time, sample.event, knots, model.for_resampling()
    )
    centres = source.of_draws(np.ones(sample.time.size))
    values = centres | {"model_based": np.fmax.accumulate(model.cdf(knots))}
    serves = {"model_based": "model_based"}
    return _panel(fit, settings, source, knots, values, centres, serves, sample.time.size - 1, None)


def _panel(
    fit: GroupFit,
    settings: Settings,
    source: WeightedCurves | ResampledCurves,
    knots: FloatArray,
    values: dict[str, FloatArray],
    centres: dict[str, FloatArray],
    serves: dict[str, str],
    freedom: int,
    design_effect: float | None,
) -> Panel:
    group = fit.group
    return Panel(
        domain=group.name,
        source=source,
        curves={name: StepCurve(knots, curve) for name, curve in values.items()},
        centres=centres,
        serves=serves,
        greenwood=greenwood(group.sample.time, group.sample.event, knots),
        size=group.rows.size,
        end_of_follow_up=group.end_of_follow_up,
        ends_censored=group.ends_censored,
        horizons={
            name: min(fit.horizon, fit.distribution(name, settings).last_step) for name in values
        },
        sampled_share=group.sampled_share,
        degrees_of_freedom=freedom,
        usual_design_effect=design_effect,
    )
