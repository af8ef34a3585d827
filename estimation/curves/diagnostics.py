"""Checks on a fitted group, reported as figures and as warnings with codes."""

from collections.abc import Iterator

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.group_fit import GroupFit
from estimation.curves.weighted_curves import censoring_model, effective_size
from estimation.estimators.assisted.timeline import observed_timeline
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.censoring_weights import LARGEST_WEIGHT
from estimation.survival.greenwood import greenwood

FEW_EVENTS = 10
MISFIT_STANDARD_ERRORS = 2.25
DEPENDENCE_P_VALUE = 0.001
NOTABLE_CAPPED_SHARE = 0.01


def diagnose(
    problem: Problem, fit: GroupFit, weight: FloatArray
) -> tuple[dict[str, float], tuple[Notice, ...]]:
    """`weight` runs over the problem's whole sample."""
    figures: dict[str, float] = {}
    if fit.weighted.assisted is not None:
        figures["explained_share"] = fit.weighted.assisted.explained
        figures["model_weight"] = fit.weighted.assisted.trust
    notices = [
        *_follow_up(problem, fit),
        *_frame_coverage(problem, fit, figures),
        *_paper_model(problem, fit, figures),
        *_censoring(problem, fit, weight[fit.group.rows], figures),
    ]
    if fit.fallback is not None:
        message = f"{fit.fallback.message} Kaplan-Meier's answer is given instead."
        notices.append(Notice(fit.fallback.code, message))
    return figures, tuple(notices)


def _follow_up(problem: Problem, fit: GroupFit) -> Iterator[Notice]:
    counts, end = fit.group.counts, fit.group.end_of_follow_up
    if counts.ended == 0:
        yield Notice(
            "no_events",
            f"All {counts.n:,} spells are censored, so the curve is 0 up to {end:g} and no "
            "quantile is reached. Check that the events are coded as intended.",
        )
    elif counts.ended < FEW_EVENTS:
        yield Notice(
            "too_few_events",
            f"Only {counts.ended} of {counts.n:,} spells ended, so the estimates are rough.",
        )
    if fit.group.ends_censored:
        beyond = "The curve is unknown beyond it."
        if problem.settings.tail == "efron":
            beyond = (
                "From there on, the curve, quantiles and mean rest on Efron's rule, not on data."
            )
        yield Notice("tail_not_identified", f"The largest time, {end:g}, is censored. {beyond}")


def _frame_coverage(problem: Problem, fit: GroupFit, figures: dict[str, float]) -> Iterator[Notice]:
    frame, sample = fit.group.unobserved, fit.group.sample
    if frame is None or not frame.size or set(problem.settings.estimators) == {"kaplan_meier"}:
        return
    # A random sample leaves about 2 / n outside its range, which only the kernel method minds.
    tolerated = 0.0 if fit.model else float(np.clip(5 / sample.time.size, 0.01, 0.15))
    for variable, sampled, listed in zip(
        problem.variables, sample.covariates.T, frame.covariates.T, strict=False
    ):
        if variable.levels is None:
            low, high = sampled.min(), sampled.max()
            share = float(frame.count[(listed < low) | (listed > high)].sum()) / frame.size
            figures["frame_outside_sample"] = max(share, figures.get("frame_outside_sample", 0.0))
            if share > tolerated:
                yield Notice(
                    "frame_beyond_sample",
                    f"For {share:.1%} of the unsampled units, {variable.name} lies outside the "
                    "sample's range, so their durations are extrapolated. If that is many, check "
                    "that sample and frame use the same units and cover the same population.",
                )
        elif fit.model is None:  # The paper's estimator reports these itself.
            missed = ~np.isin(listed, sampled)
            names = [variable.levels[int(code)] for code in np.unique(listed[missed])]
            if names:
                yield Notice(
                    "unsampled_level",
                    f"No sampled unit has these levels of {variable.name}: {', '.join(names)}. "
                    f"They hold {frame.count[missed].sum() / frame.size:.1%} of the unsampled "
                    "units, whose durations are predicted from other levels.",
                )


def _paper_model(problem: Problem, fit: GroupFit, figures: dict[str, float]) -> Iterator[Notice]:
    model, sample = fit.model, fit.group.sample
    if model is None or "model_based" not in problem.settings.estimators:
        return
    yield from model.warnings
    if problem.settings.interval is not None:
        yield Notice(
            "bias_not_covered",
            "The intervals of model_based hold only if every covariate value has the same law of "
            "errors. They do not allow for the bias that comes where it does not.",
        )
    ended = sample.time[sample.event & (sample.time < sample.time.max())]
    unsampled_share = 1 - fit.group.counts.n / fit.group.counts.N
    if not ended.size or not unsampled_share > 0:
        return
    times = np.quantile(ended, np.linspace(0.05, 0.95, 19), method="lower")
    plain, modelled = greenwood(sample.time, sample.event, times), model.cdf(times)
    middle = (plain.cdf + modelled) / 2
    # The two estimators differ only over the unsampled units.
    error = unsampled_share * np.sqrt(np.maximum(middle * (1 - middle), 1e-12) / plain.size)
    figures["model_based_gap"] = gap = float(np.max(np.abs(modelled - plain.cdf) / error))
    if gap > MISFIT_STANDARD_ERRORS:
        yield Notice(
            "model_misfit",
            f"model_based is up to {gap:.1f} standard errors from Kaplan-Meier. Its model does not "
            "seem to fit, so it is probably biased and its intervals too narrow. Prefer auto.",
        )


def _censoring(
    problem: Problem, fit: GroupFit, weight: FloatArray, figures: dict[str, float]
) -> Iterator[Notice]:
    counts = fit.group.counts
    if not fit.terms.kinds or not counts.censored or not counts.ended:
        return
    weight = weight * effective_size(weight) / weight.sum()
    if fit.weighted.curves.censoring is not None:
        share = fit.weighted.curves.censoring.capped_share(weight)
        if share > NOTABLE_CAPPED_SHARE:
            yield Notice(
                "censoring_weights_capped",
                f"{share:.0%} of the units are of a kind that is hardly ever observed up to the "
                f"last event. Their weights stop at {LARGEST_WEIGHT:g}, so late times may be "
                "biased.",
            )
    elif counts.censored >= FEW_EVENTS:
        model = censoring_model(fit.group, fit.terms, observed_timeline(fit.group.sample.time))
        figures["censoring_p_value"] = p_value = model.dependence_p_value(weight)
        if p_value < DEPENDENCE_P_VALUE:
            yield Notice(
                "censoring_depends_on_covariate",
                "Who is censored, and when, depends on the covariates. If durations do too, the "
                "estimates are biased; `censoring_weights` corrects for that.",
            )
