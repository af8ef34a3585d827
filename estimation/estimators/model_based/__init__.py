"""Casanova and Leconte's model-based estimator and its bootstrap. See docs/paper.md."""

from estimation.estimators.model_based.bootstrap import (
    PaperBootstrap,
    PaperIntervals,
    plan_bootstrap,
)
from estimation.estimators.model_based.cost import bootstrap_seconds, fit_seconds, resample_seconds
from estimation.estimators.model_based.fit import (
    ModelBasedFit,
    curves_over_bandwidths,
    fit_model_based,
)
from estimation.estimators.model_based.limits import PaperInterval
from estimation.estimators.model_based.resampler import Resampler
from estimation.estimators.model_based.smoothing import smooth_curve
from estimation.estimators.model_based.warming import warm_up

__all__ = [
    "ModelBasedFit",
    "PaperBootstrap",
    "PaperInterval",
    "PaperIntervals",
    "Resampler",
    "bootstrap_seconds",
    "curves_over_bandwidths",
    "fit_model_based",
    "fit_seconds",
    "plan_bootstrap",
    "resample_seconds",
    "smooth_curve",
    "warm_up",
]
