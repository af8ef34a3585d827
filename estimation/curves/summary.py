"""Assembles a result from the fitted groups, before any interval is added."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.metadata import version

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.diagnostics import diagnose
from estimation.curves.group_fit import GroupFit, unknown_estimate
from estimation.estimators.model_based import fit_model_based
from estimation.problem import Frame, Problem
from estimation.results import Conditional, Domain, Notice, Result, RiskTable
from estimation.settings import ASSISTED
from estimation.survey.groups import Group
from estimation.survey.nonresponse import SMALLEST_PROPENSITY
from estimation.survival.ties import group_ties, latest_tie

MOST_DEFAULT_TIMES = 60
MOST_RISK_TABLE_STEPS = 60
# A domain's warnings that say its answer is missing or is not the one asked for.
REPEATED_OVERALL = ("empty_domain", "no_events")


def reported_times(problem: Problem, whole: Group) -> FloatArray:
    """The caller's times, or else the event times, thinned, and the end of follow-up."""
    if problem.settings.times is not None:
        return np.array(problem.settings.times, dtype=np.float64)
    sample = whole.sample
    candidates = np.append(sample.time[sample.event], whole.end_of_follow_up)
    times = group_ties(candidates)[0]
    if times.size <= MOST_DEFAULT_TIMES:
        return times
    return times[np.rint(np.linspace(0, times.size - 1, MOST_DEFAULT_TIMES)).astype(np.int64)]


def point_result(
    problem: Problem,
    groups: list[Group],
    fits: list[GroupFit],
    weight: FloatArray,
    times: FloatArray,
) -> Result:
    """`fits` covers the groups that have respondents, the whole sample first."""
    settings, whole = problem.settings, fits[0]
    figures, notices = diagnose(problem, whole, weight)
    result = Result(
        times=times,
        estimates=whole.estimates(problem, times),
        counts=whole.group.counts,
        at_risk=_at_risk(whole.group, times),
        risk_table=_risk_table(whole.group, whole.group.end_of_follow_up),
        end_of_follow_up=whole.group.end_of_follow_up,
        covariates=tuple(variable.name for variable in problem.variables),
        bandwidths=whole.model.bandwidths if whole.model else None,
        times_given=settings.times is not None,
        bandwidths_given=settings.bandwidths is not None,
        tail=settings.tail,
        interval=settings.interval,
        confidence=settings.confidence,
        bootstrap=None,
        replication=None,
        censoring_weights=settings.censoring_weights,
        seed=settings.seed,
        version=_version(),
        warnings=(
            *problem.warnings,
            *notices,
            *_request_notices(problem, weight),
        ),
        diagnostics=figures,
        where=problem.where,
        conditional=_conditional(problem, whole, times),
    )
    fitted = {fit.group.name: fit for fit in fits}
    domains = {
        group.name: _domain(problem, group, fitted.get(group.name), weight, result)
        for group in groups
        if group.name is not None
    }
    return replace(result, domains=domains, warnings=(*result.warnings, *_domain_notices(domains)))


@cache
def _version() -> str:
    return version("survcdf")


def _domain(
    problem: Problem, group: Group, fit: GroupFit | None, weight: FloatArray, whole: Result
) -> Domain:
    if fit is None:
        reason = "No sampled unit with an observed time is in this domain."
        unknown = unknown_estimate(whole.times, problem.settings, reason, reason)
        estimates = {str(name): unknown for name in problem.settings.estimators}
        notices: tuple[Notice, ...] = (Notice("empty_domain", reason),)
    else:
        estimates, notices = fit.estimates(problem, whole.times), diagnose(problem, fit, weight)[1]
    return Domain(
        estimates=estimates,
        counts=group.counts,
        at_risk=_at_risk(group, whole.times),
        risk_table=_risk_table(group, whole.end_of_follow_up),
        end_of_follow_up=group.end_of_follow_up,
        bandwidths=fit.model.bandwidths if fit and fit.model else None,
        warnings=notices,
    )


def _risk_table(group: Group, last: float) -> RiskTable:
    """At the multiples, up to `last`, of 1 or 5 times a power of ten."""
    times = np.zeros(1)
    if last > 0:
        steps = np.array([1, 5, 10]) * 10 ** np.floor(np.log10(last / MOST_RISK_TABLE_STEPS))
        step = steps[np.argmax(last / steps <= MOST_RISK_TABLE_STEPS + 1e-9)]
        times = step * np.arange(int(last / step + 1e-9) + 1)
    return RiskTable(times, _at_risk(group, times))


def _at_risk(group: Group, times: FloatArray) -> FloatArray:
    time = np.sort(group.sample.time)
    return (time.size - np.searchsorted(latest_tie(time), times)).astype(np.float64)


def _conditional(problem: Problem, whole: GroupFit, times: FloatArray) -> tuple[Conditional, ...]:
    settings, sample = problem.settings, whole.group.sample
    if not settings.conditional_at:
        return ()
    nobody = Frame(sample.covariates[:0], np.empty(0))
    model = whole.model or fit_model_based(
        sample, nobody, problem.variables, settings.bandwidths, settings.tail
    )
    return tuple(model.conditional(row, times) for row in settings.conditional_at)


def _request_notices(problem: Problem, weight: FloatArray) -> Iterator[Notice]:
    settings, sample = problem.settings, problem.sample
    unweighted = ["model_based"] if "model_based" in settings.estimators else []
    unweighted += ["the conditional curves"] if settings.conditional_at else []
    if unweighted and not problem.is_simple:
        yield Notice(
            "design_ignored",
            f"The design and the weighting options are not used by {' and '.join(unweighted)}: the "
            "method assumes that they are ignorable, given the covariates. The other estimators "
            "follow them.",
        )
    if settings.interval == "paper" and ASSISTED & set(settings.estimators):
        yield Notice(
            "interval_substituted",
            "The paper's bootstrap is defined for kaplan_meier and model_based only. The other "
            "estimators have calibrated intervals.",
        )
    if sample.responded is not None:
        raised = weight if sample.design.weight is None else weight / sample.design.weight
        if raised.max() >= 1 / SMALLEST_PROPENSITY - 1e-9:
            yield Notice(
                "response_weights_capped",
                f"Some kinds of unit respond less than {SMALLEST_PROPENSITY:.0%} of the time. "
                "Their weights are capped, so they remain under-represented.",
            )


def _domain_notices(domains: dict[str, Domain]) -> Iterator[Notice]:
    explained = False
    for name, domain in domains.items():
        for notice in domain.warnings:
            if notice.code in REPEATED_OVERALL:
                yield Notice(notice.code, f"Domain {name}: {notice.message}")
            elif notice.code == "frame_has_no_domain" and not explained:
                explained = True
                yield Notice(notice.code, f"In every domain: {notice.message}")
