"""Every requested estimator, fitted to one group, without intervals."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.methods import describe_assisted, describe_kaplan_meier
from estimation.curves.weighted_curves import WeightedFit, fit_weighted_curves
from estimation.estimators.model_based import ModelBasedFit, fit_model_based, smooth_curve
from estimation.problem import Frame, Problem
from estimation.results import Estimate, Notice, Quantile, RestrictedMean
from estimation.settings import ASSISTED, Estimator, Settings
from estimation.survey.groups import Group
from estimation.survival.model_matrix import Terms, choose_terms
from estimation.survival.step_function import StepCurve

NAN = float("nan")


class Distribution(Protocol):
    def cdf(self, times: FloatArray) -> FloatArray: ...
    def quantile(self, p: float) -> float: ...
    def restricted_mean(self, horizon: float) -> float: ...
    @property
    def last_step(self) -> float: ...


@dataclass(frozen=True)
class GroupFit:
    group: Group
    terms: Terms
    weighted: WeightedFit
    model: ModelBasedFit | None
    # Why the covariates could not be used, if they were wanted.
    fallback: Notice | None
    horizon: float

    def estimates(self, problem: Problem, times: FloatArray) -> dict[str, Estimate]:
        settings = problem.settings
        return {
            name: self._estimate(
                self.distribution(name, settings), self._method(name, problem), times, settings
            )
            for name in settings.estimators
        }

    def distribution(self, name: str, settings: Settings) -> Distribution:
        if name == "model_based" and self.model is not None:
            return self.model
        timeline, values = self.weighted.curves.timeline, self.weighted.by_name()
        curve = values.get(name, self.weighted.kaplan_meier).copy()
        if settings.tail == "unknown" and self.group.ends_censored:
            return StepCurve(timeline.knots, curve, self.group.end_of_follow_up)
        # Only auto has a model of what follows the largest time.
        curve[-1 if name == "auto" and name in values else timeline.last_observed :] = 1.0
        return StepCurve(timeline.knots, curve)

    def _method(self, name: Estimator, problem: Problem) -> str:
        if name == "model_based" and self.model is not None:
            return self.model.method
        if name in ASSISTED and self.weighted.assisted is not None:
            return describe_assisted(name, problem, self.terms, self.weighted)
        plain = describe_kaplan_meier(problem)
        return (
            plain
            if name == "kaplan_meier" or not self.fallback
            else f"{plain} {self.fallback.message}"
        )

    def _estimate(
        self, distribution: Distribution, method: str, times: FloatArray, settings: Settings
    ) -> Estimate:
        smoothed = None
        if settings.smooth:
            smoothed = smooth_curve(
                distribution.cdf, self.group.sample, times, settings.smoothing_bandwidth
            )
        return replace(
            unknown_estimate(times, settings, method, ""),
            cdf=np.clip(distribution.cdf(times), 0.0, 1.0),
            quantiles=tuple(self._quantile(distribution, p) for p in settings.quantiles),
            restricted_mean=RestrictedMean(
                self.horizon, distribution.restricted_mean(self.horizon), NAN, NAN, NAN
            ),
            smoothed=smoothed,
        )

    def _quantile(self, distribution: Distribution, p: float) -> Quantile:
        value, end, reason = distribution.quantile(p), self.group.end_of_follow_up, None
        if np.isnan(value):
            reason = f"The curve does not reach {p:g} by the end of follow-up, at {end:g}."
        elif self.group.ends_censored and value >= end:
            reason = f"The data end at {end:g}: this value rests on the assumed tail."
        return Quantile(p, value, NAN, NAN, reason)


def unknown_estimate(times: FloatArray, settings: Settings, method: str, reason: str) -> Estimate:
    cdf, lower, upper, bias, variance, error = np.full((6, times.size), np.nan)
    quantiles = tuple(Quantile(p, NAN, NAN, NAN, reason) for p in settings.quantiles)
    mean = RestrictedMean(NAN, NAN, NAN, NAN, NAN)
    return Estimate(cdf, lower, upper, bias, variance, error, quantiles, mean, method, None)


def fit_group(problem: Problem, group: Group, weight: FloatArray) -> GroupFit:
    """`weight` runs over the problem's whole sample. The group has at least one respondent."""
    settings, sample = problem.settings, group.sample
    frame = group.unobserved
    if frame is not None and (not problem.variables or frame.covariates.shape[1] == 0):
        frame = None
    terms = choose_terms(sample.covariates, problem.variables, frame)
    wanted = set(settings.estimators) - {"kaplan_meier"}
    fallback = _obstacle(problem, group, frame, terms) if wanted else None
    assisted = bool(wanted & ASSISTED) and fallback is None
    weighted = fit_weighted_curves(
        group,
        weight,
        terms,
        assisting_frame=frame if assisted else None,
        censoring_weights=settings.censoring_weights,
    )
    if assisted and weighted.assisted is None:
        message = "Too few spells ended within follow-up to relate them to the covariates."
        fallback = Notice("too_few_events_for_model", message)
    model = None
    if frame is not None and ("model_based" in wanted or settings.interval == "paper"):
        model = fit_model_based(
            sample, frame, problem.variables, settings.bandwidths, settings.tail
        )
    horizon = settings.restricted_mean_horizon
    return GroupFit(
        group,
        terms,
        weighted,
        model,
        fallback,
        group.end_of_follow_up if horizon is None else horizon,
    )


def _obstacle(problem: Problem, group: Group, frame: Frame | None, terms: Terms) -> Notice | None:
    if group.unobserved is None and problem.frame is not None:
        message = "The frame does not say which units are in each domain (`population.domain`)."
        return Notice("frame_has_no_domain", message)
    if frame is None:
        return Notice("no_frame", "No covariate was given for the population.")
    if frame.size == 0:
        return Notice("whole_population", "The sample is the whole population.")
    if not terms.kinds:
        return Notice("constant_covariate", "No covariate varies in the sample.")
    return None
