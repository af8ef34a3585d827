"""Which of a Cox model's terms can have no figures, and what else its user should be told."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.curves.comparisons.cox_statistic import (
    inverse_information,
    time_trend_scores,
)
from estimation.curves.comparisons.cox_terms import dependences
from estimation.curves.comparisons.weighting import Weighting
from estimation.curves.job import Job
from estimation.results import CovariateTest, Notice, Term
from estimation.survey.design import Survey
from estimation.survey.replicate_weights import Published
from estimation.survival.cox import CoxFit, CoxModel
from estimation.survival.influence import Influence
from estimation.variance.linearisation import linearised_spread
from estimation.variance.wald import wald_test

CONSTANT = 1e-12  # a term's variance within the risk sets, against its mean square in them
LOST_INFORMATION = 1e5  # how far an infinite coefficient may inflate another's variance
NAMES_SHOWN = 10


@dataclass
class Findings:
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


def identified(model: CoxModel, weight: FloatArray, found: Findings) -> list[int]:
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


def check_size(found: Findings, terms: int, ended: int, freedom: int | None) -> None:
    for has, needs, what in ((ended, terms + 2, "events"), (freedom, terms, "degrees of freedom")):
        if has is not None and has < needs:
            message = (
                f"Too few {what} for a model of {found.covariates}: it needs {needs:,}, and the "
                f"sample has {has:,}."
            )
            found.withhold(range(len(found.terms)), Notice("regression_not_estimable", message))


def withhold_infinite(fit: CoxFit, inverse: FloatArray, kept: list[int], found: Findings) -> None:
    """The other coefficients tend to a limit, unless no information on them is left either."""
    if not (infinite := fit.infinite).any():
        return
    null = fit.model.at(0 * fit.coefficients, fit.weight)
    inflation = np.diag(inverse) / np.diag(inverse_information(null.information))
    lost = np.array(kept)[infinite | ~((inflation > 0) & (inflation < LOST_INFORMATION))].tolist()
    message = (
        f"No finite coefficient fits {found.names(lost)}. That happens where no spell ends in a "
        "level or in its reference, or where a covariate orders the events perfectly or has a "
        "value far from the rest. Join levels, correct the value, or leave the covariate out."
    )
    found.withhold(lost, Notice("coefficient_infinite", message))


def _sides(
    model: CoxModel, kept: list[int], found: Findings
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


def levels_freedom(
    job: Job, rows: IntArray, model: CoxModel, kept: list[int], found: Findings, most: int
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


def warn_of_few_events(
    found: Findings, model: CoxModel, kept: list[int], units: FloatArray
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


def proportional_hazards(
    survey: Survey,
    weighting: Weighting,
    fit: CoxFit,
    inverse: FloatArray,
    kept: list[int],
    found: Findings,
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
