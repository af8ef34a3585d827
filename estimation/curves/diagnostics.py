"""Checks on a job and on each of its groups, reported as figures and as warnings with codes."""

from collections.abc import Iterator

import numpy as np

from estimation import tuning
from estimation.curves.confidence import PAPER_ESTIMATORS
from estimation.curves.job import Job
from estimation.curves.late_entry import entry_notices
from estimation.estimators.table import lacking, using_frame
from estimation.results import Domain, Notice
from estimation.survey.censoring_weights import CensoringModel
from estimation.survey.groups import Group

_LEVELS_NAMED = 10


def diagnose(job: Job, group: Group) -> tuple[dict[str, float], tuple[Notice, ...]]:
    fits = [job.fits[group.name][name] for name in job.problem.settings.estimators]
    figures = {name: value for fit in fits for name, value in fit.figures.items()}
    notices = [
        *_follow_up(job, group),
        *entry_notices(job, group),
        *_frame_coverage(job, group, figures),
        *(notice for fit in fits for notice in fit.notices),
        *_censoring(job, group, figures),
    ]
    return figures, tuple(dict.fromkeys(notices))


def request_notices(job: Job) -> Iterator[Notice]:
    settings, survey = job.problem.settings, job.survey
    unweighted: list[str] = [*lacking("design", settings.estimators)]
    unweighted += ["the conditional curves"] if settings.conditional_at else []
    if unweighted and not job.problem.is_simple:
        yield Notice(
            "design_ignored",
            f"The design and the weighting options are not used by {' and '.join(unweighted)}: the "
            "method assumes that they are ignorable, given the covariates. The other estimators "
            "follow them.",
        )
    if settings.interval == "paper" and set(settings.estimators) - set(PAPER_ESTIMATORS):
        yield Notice(
            "interval_substituted",
            "The paper's bootstrap is defined for kaplan_meier and model_based only. The other "
            "estimators have calibrated intervals.",
        )
    most = 1 / tuning.SMALLEST_PROPENSITY
    if survey.response and (survey.weight / survey.design_weight).max() >= most - 1e-9:
        yield Notice(
            "response_weights_capped",
            f"Some kinds of unit respond less than {tuning.SMALLEST_PROPENSITY:.0%} of the time. "
            "Their weights are capped, so they remain under-represented.",
        )


def domain_notices(domains: dict[str, Domain]) -> Iterator[Notice]:
    """Repeats the domains' warnings that an answer is missing or is not the one asked for."""
    explained = False
    for name, domain in domains.items():
        for notice in domain.warnings:
            if notice.code in ("empty_domain", "no_events"):
                yield Notice(notice.code, f"Domain {name}: {notice.message}")
            elif notice.code == "frame_has_no_domain" and not explained:
                explained = True
                yield Notice(notice.code, f"In every domain: {notice.message}")


def _follow_up(job: Job, group: Group) -> Iterator[Notice]:
    counts, end = group.counts, group.end_of_follow_up
    if counts.ended == 0:
        yield Notice(
            "no_events",
            f"All {counts.n:,} spells are censored, so the curve is 0 up to {end:g} and no "
            "quantile is reached. Check that the events are coded as intended. Spells caught "
            "running at one interview give a curve only if followed further, with `entry`.",
        )
    elif counts.ended < tuning.FEW_EVENTS:
        yield Notice(
            "too_few_events",
            f"Only {counts.ended} of {counts.n:,} spells ended, so the estimates are rough.",
        )
    for position, cause in enumerate(job.problem.causes):
        ended = int(group.sample.units @ group.risk_sets.ends_by(position))
        if ended < tuning.FEW_EVENTS <= counts.ended:
            yield Notice(
                "rare_cause",
                f'Only {ended} of {counts.n:,} spells ended by "{cause}", so its curve is rough.',
            )
    if not group.sample.has_intervals and group.risk_sets.ends_censored:
        beyond = "The curve is unknown beyond it."
        if job.problem.settings.tail == "efron":
            beyond = (
                "From there on, the curve, quantiles and mean rest on Efron's rule, not on data."
            )
        yield Notice("tail_not_identified", f"The largest time, {end:g}, is censored. {beyond}")


def _frame_coverage(job: Job, group: Group, figures: dict[str, float]) -> Iterator[Notice]:
    frame, sample = group.frame, group.sample
    # In a domain, small_area predicts from the whole sample.
    using = set(using_frame(job.problem.settings.estimators))
    using -= set() if group.name is None else {"small_area"}
    if frame is None or not frame.size or not using:
        return
    # A random sample leaves about 2 / n outside its range, which only the kernel method minds.
    by_kernel = "model_based" in using
    tolerated = 0.0 if by_kernel else float(np.clip(5 / group.counts.n, 0.01, 0.15))
    for variable, sampled, listed in zip(
        group.variables, sample.covariates.T, frame.covariates.T, strict=True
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
        else:
            missed = ~np.isin(listed, sampled)
            names = [variable.levels[int(code)] for code in np.unique(listed[missed])]
            if len(names) > _LEVELS_NAMED:
                names[_LEVELS_NAMED:] = [f"and {len(names) - _LEVELS_NAMED:,} more"]
            if names:
                yield Notice(
                    "unsampled_level",
                    f"No sampled unit has these levels of {variable.name}: {', '.join(names)}. "
                    f"They hold {frame.count[missed].sum() / frame.size:.1%} of the unsampled "
                    "units, whose durations are predicted from other levels.",
                )


def _censoring(job: Job, group: Group, figures: dict[str, float]) -> Iterator[Notice]:
    if group.sample.has_intervals:
        return
    counts = group.counts
    is_late = group.sample.entry is not None  # The model of censoring has everyone at risk from 0.
    if is_late or not counts.censored or not counts.ended or not group.terms.kinds:
        return
    model = CensoringModel(group.terms.evaluate_main(group.sample.covariates), group.risk_sets)
    weight = group.weight * group.effective_size / group.weight.sum()
    if job.problem.settings.censoring_weights:
        share = model.capped_share(weight)
        if share > tuning.NOTABLE_CAPPED_SHARE:
            yield Notice(
                "censoring_weights_capped",
                f"{share:.0%} of the units are of a kind that is hardly ever observed up to the "
                f"last event. Their weights stop at {tuning.LARGEST_CENSORING_WEIGHT:g}, so late "
                "times may be biased.",
            )
    elif counts.censored >= tuning.FEW_EVENTS:
        figures["censoring_p_value"] = p_value = model.dependence_p_value(weight)
        if p_value < tuning.DEPENDENT_CENSORING_LEVEL:
            yield Notice(
                "censoring_depends_on_covariate",
                "Who is censored, and when, depends on the covariates. If durations do too, the "
                "estimates are biased; `censoring_weights` corrects for that.",
            )
