"""Fits a job's Cox models, and says which terms can have no figures, and why."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.curves.comparisons.cox_statistic import (
    CoxCoefficients,
    inverse_information,
    time_trend_scores,
)
from estimation.curves.comparisons.cox_terms import ModelTerms, dependences, model_terms
from estimation.curves.comparisons.weighting import Weighting
from estimation.curves.job import Job
from estimation.results import CovariateTest, Notice, Regression, Term
from estimation.settings import CoxOptions
from estimation.survey.design import Survey
from estimation.survey.replicate_weights import Published
from estimation.survival.cox import CoxFit, CoxModel
from estimation.survival.influence import Influence
from estimation.survival.risk_sets import RiskSets
from estimation.variance.linearisation import linearised_spread
from estimation.variance.wald import wald_test

CONSTANT = 1e-12  # a term's variance within the risk sets, against its mean square in them
LOST_INFORMATION = 1e5  # how far an infinite coefficient may inflate another's variance
NAMES_SHOWN = 10


@dataclass(frozen=True)
class FittedCox:
    cause: str | None
    point: Regression
    notices: tuple[Notice, ...]
    fitted: tuple[int, ...] = ()  # the terms in the model, to which the variances belong
    freedom: int | None = None  # the design's, plus one, less the terms; None without a design
    # At most one of these: the design's variance to come, or that of a simple random sample.
    statistic: CoxCoefficients | None = None
    covariance: FloatArray | None = None


@dataclass
class _Findings:
    """One model's terms and warnings, as they are found."""

    cause: str | None
    terms: list[Term]
    notices: list[Notice] = field(default_factory=list)

    def warn(self, notice: Notice) -> None:
        which = "Regression" if self.cause is None else f"Regression for {self.cause}"
        self.notices.append(replace(notice, message=f"{which}: {notice.message}"))

    def withhold(self, places: Iterable[int], notice: Notice) -> None:
        """A term keeps the first reason that it is given."""
        if found := [at for at in places if self.terms[at].reason is None]:
            self.warn(notice)
        for at in found:
            self.terms[at] = replace(self.terms[at], reason=notice.message)

    def names(self, places: Iterable[int]) -> str:
        return _listed(self.terms[at].name for at in places)

    @property
    def covariates(self) -> str:
        return _listed(term.covariate for term in self.terms)


def fit_regressions(job: Job, options: CoxOptions) -> tuple[FittedCox, ...]:
    rows, sample, risk_sets = job.whole.rows, job.whole.sample, job.whole.risk_sets
    if not (at_risk := sample.ever_at_risk).all():
        rows, sample = rows[at_risk], sample.take(np.flatnonzero(at_risk))
        risk_sets = RiskSets.of(sample.time, sample.event, sample.entry, sample.cause)
    terms = model_terms(sample.covariates, job.problem.variables, dict(options.reference))
    model = CoxModel(risk_sets, terms.values, options.ties, count=sample.count)
    return tuple(
        _fit(job, rows, replace(model, cause=cause), terms, name)
        for cause, name in ((None, None), *enumerate(job.problem.causes))
    )


def _fit(
    job: Job, rows: IntArray, model: CoxModel, given: ModelTerms, cause: str | None
) -> FittedCox:
    problem, weighting = job.problem, Weighting.of(job, rows)
    weight = weighting.weight
    found, units = _Findings(cause, list(given.terms)), problem.sample.units[rows]
    ended = int(units @ model.times.event)
    is_plain = (
        problem.sample.design.is_simple
        and problem.sample.responded is None
        and not problem.margins
        and problem.settings.variance_method is None
    )
    design_freedom = None if is_plain else job.survey.degrees_of_freedom(rows)

    def point(tests: Iterable[CovariateTest] = ()) -> Regression:
        method = _describe(job, model, cause) + weighting.in_words
        return Regression(
            tuple(found.terms), model.ties, given.reference, ended, method, (), tuple(tests)
        )

    kept = _identified(model, weight, found) if ended > 1 else list(range(len(found.terms)))
    _check_size(found, len(kept), ended, design_freedom)
    if all(term.reason for term in found.terms):
        return FittedCox(cause, point(), tuple(found.notices))

    if len(kept) < len(model.terms):
        model = replace(model, terms=model.terms[kept])
    fit = model.fit(weight)
    inverse = inverse_information(fit.information)
    _withhold_infinite(fit, inverse, kept, found)
    freedom = None if design_freedom is None else design_freedom + 1 - len(kept)
    by_term = (
        [freedom] * len(kept)
        if freedom is None
        else _levels_freedom(job, rows, model, kept, found, freedom)
    )
    for at, coefficient, own in zip(kept, fit.coefficients.tolist(), by_term, strict=True):
        if found.terms[at].reason is None:
            with np.errstate(over="ignore"):
                ratio = float(np.exp(coefficient))
            found.terms[at] = replace(
                found.terms[at], coefficient=coefficient, hazard_ratio=ratio, degrees_of_freedom=own
            )
    _warn_of_few_events(found, model, kept, units)
    tests = list(_proportional_hazards(job.survey, weighting, fit, inverse, kept, found, freedom))
    fitted = FittedCox(cause, point(tests), tuple(found.notices), tuple(kept), freedom)
    if problem.settings.interval is None:
        return fitted
    if is_plain:
        return replace(fitted, covariance=inverse)
    return replace(fitted, statistic=CoxCoefficients(weighting, model, fit.coefficients, inverse))


def _describe(job: Job, model: CoxModel, cause: str | None) -> str:
    hazard = "hazard" if cause is None else f"cause-specific hazard of {cause}"
    late = " and late entry" if model.risk_sets.entry is not None else ""
    text = f"Cox's model of the {hazard}, with {model.ties.title()}'s handling of ties{late}."
    if job.problem.settings.censoring_weights:
        text += " It allows for censoring that depends on its covariates, without weights."
    return text


def _identified(model: CoxModel, weight: FloatArray, found: _Findings) -> list[int]:
    """The terms to fit. Of those in a linear relation all but one are, and none gets figures."""
    null = model.at(np.zeros(len(model.terms)), weight)
    information, squares = null.information, model.centred**2 @ (weight * null.expected)
    varies = (np.diag(information) > CONSTANT * squares) & (np.ptp(model.terms, axis=1) > 0)
    if constant := np.flatnonzero(~varies).tolist():
        message = f"There is no variation in {found.names(constant)} among those at risk together."
        found.withhold(constant, Notice("collinear_covariates", message))
    related = dependences(information, varies)
    if involved := sorted({at for last, others in related.items() for at in (last, *others)}):
        message = (
            f"{found.names(involved)} are collinear, so their effects cannot be told apart. Leave "
            "a covariate out."
        )
        found.withhold(involved, Notice("collinear_covariates", message))
    return [at for at in np.flatnonzero(varies).tolist() if at not in related]


def _check_size(found: _Findings, terms: int, ended: int, freedom: int | None) -> None:
    for has, needs, what in ((ended, terms + 2, "events"), (freedom, terms, "degrees of freedom")):
        if has is not None and has < needs:
            message = (
                f"Too few {what} for a model of {found.covariates}: it needs {needs:,}, and the "
                f"sample has {has:,}."
            )
            found.withhold(range(len(found.terms)), Notice("regression_not_estimable", message))


def _withhold_infinite(fit: CoxFit, inverse: FloatArray, kept: list[int], found: _Findings) -> None:
    """The other coefficients tend to a limit, unless no information on them is left either."""
    if not (infinite := fit.infinite).any():
        return
    null = fit.model.at(0 * fit.coefficients, fit.weight)
    inflation = np.diag(inverse) / np.diag(inverse_information(null.information))
    lost = np.array(kept)[infinite | ~((inflation > 0) & (inflation < LOST_INFORMATION))].tolist()
    message = (
        f"No finite coefficient fits {found.names(lost)}. That happens where no spell ends in a "
        "level or in its reference, or a covariate orders the events perfectly. Join levels, or "
        "leave the covariate out."
    )
    found.withhold(lost, Notice("coefficient_infinite", message))


def _sides(
    model: CoxModel, kept: list[int], found: _Findings
) -> Iterator[tuple[int, list[IntArray]]]:
    """For each fitted term of two values: the rows with it, and those that they are set against."""
    for place, at in enumerate(kept):
        term, values = found.terms[at], model.terms[place]
        high, low = values == values.max(), values == values.min()
        if term.reason is None and np.all(high | low):
            others = [
                i for i, each in enumerate(kept) if found.terms[each].covariate == term.covariate
            ]
            if term.level is not None:
                low = ~model.terms[others].any(axis=0)
            yield place, [np.flatnonzero(high), np.flatnonzero(low)]


def _levels_freedom(
    job: Job, rows: IntArray, model: CoxModel, kept: list[int], found: _Findings, most: int
) -> list[int | None]:
    """A level's effect is seen to vary only between the clusters that hold it."""
    drawing, freedom = job.survey.drawing, [most] * len(kept)
    for place, sides in _sides(model, kept, found):
        for side in sides:
            if isinstance(drawing, Published):
                own = drawing.degrees_of_freedom(rows[side])
            else:
                held = np.bincount(drawing.cluster[rows[side]], minlength=drawing.copies.size) > 0
                own = int(drawing.copies[held].sum()) - 1
            freedom[place] = min(freedom[place], own)
    if alone := [at for at, own in zip(kept, freedom, strict=True) if own < 1]:
        message = (
            f"Too few degrees of freedom for {found.names(alone)}: the level or its reference lies "
            "in one cluster, whose own effect cannot be told from it."
        )
        found.withhold(alone, Notice("regression_not_estimable", message))
    return list(freedom)


def _warn_of_few_events(
    found: _Findings, model: CoxModel, kept: list[int], units: FloatArray
) -> None:
    events, least = units * model.times.event, tuning.EVENTS_A_TERM
    few = [
        kept[place]
        for place, sides in _sides(model, kept, found)
        if min(events[side].sum() for side in sides) < least
    ]
    if events.sum() < max(least * len(kept), tuning.FEW_EVENTS):
        few = [at for at in kept if found.terms[at].reason is None]
    if few:
        message = f"Few spells ended for {found.names(few)}, so the figures are rough."
        found.warn(Notice("few_events_for_regression", message))


def _proportional_hazards(
    survey: Survey,
    weighting: Weighting,
    fit: CoxFit,
    inverse: FloatArray,
    kept: list[int],
    found: _Findings,
    freedom: int | None,
) -> Iterator[CovariateTest]:
    scores, covariance = time_trend_scores(fit, inverse)
    if freedom is not None:
        covariance = linearised_spread(
            weighting.on_sample(Influence.of_terms(scores.T)), survey
        ).covariance()
    places: dict[str, list[int]] = {}
    for place, at in enumerate(kept):
        if found.terms[at].reason is None:
            places.setdefault(found.terms[at].covariate, []).append(place)
    for name, own in places.items():
        test = wald_test(
            scores[own].sum(axis=1),
            covariance[np.ix_(own, own)],
            freedom and freedom + len(own) - 1,
        )
        if test.p_value * len(places) < tuning.PROPORTIONAL_HAZARDS_LEVEL:
            message = (
                f"The effect of {name} changes with time (p = {test.p_value:.2g}), so its hazard "
                "ratio is an average over this follow-up. Compare curves or restricted means too."
            )
            found.warn(Notice("hazards_not_proportional", message))
        yield CovariateTest(**asdict(test), covariate=name)


def _listed(names: Iterable[str]) -> str:
    every = list(dict.fromkeys(names))
    if len(every) > NAMES_SHOWN:
        every[NAMES_SHOWN:] = [f"{len(every) - NAMES_SHOWN:,} more"]
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))
