"""`model_assisted` and `auto` as rows of the table."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators import reweighted
from estimation.estimators.assisted.curves import Assisted, AssistedByMargins
from estimation.estimators.assisted.index import fit_index
from estimation.estimators.assisted.linear import Linear
from estimation.estimators.assisted.one_curve import Curve, carried_over, smoothed
from estimation.estimators.assisted.spells import Spells
from estimation.estimators.assisted.timeline import filled_timeline
from estimation.estimators.assisted.transport import Transport
from estimation.estimators.fit import Fit, cause_curves, nothing_to_predict
from estimation.estimators.kaplan_meier import KaplanMeier, describe, weighted_kaplan_meier
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.groups import Group
from estimation.survival.product_limit import with_tail
from estimation.survival.risk_sets import RiskSets
from estimation.tuning import FEWEST_EVENTS_TO_MODEL
from estimation.variance.curves import REFERENCE, Curves, curve_key
from estimation.variance.statistic import Key

NAMES = ("model_assisted", "auto")
# Below these, a covariate or the smooth curve is described as unused.
NOTABLE_COEFFICIENT = 0.1
NOTABLE_SHARE = 0.05

_TOO_FEW = Notice(
    "too_few_events_for_model",
    "Too few spells ended within follow-up to relate them to the covariates.",
)


@dataclass(frozen=True)
class _Found:
    """Of any cause, or of one."""

    curves: dict[str, Curve]  # by estimator
    coefficients: FloatArray | None = None  # None where too few spells ended
    explained: float = 0.0


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit] | Notice:
    """With margins in place of a frame, D is Kaplan-Meier on the calibrated weights."""
    reason = _TOO_FEW if group.counts.ended < FEWEST_EVENTS_TO_MODEL else None
    reason = nothing_to_predict(group) or reason
    if not problem.margins:
        return reason or _fits(problem, group, group.weight)
    calibrated = reweighted.fit(problem, group, times)
    if isinstance(calibrated, Notice) or group.calibration is None:
        return calibrated
    weight, plain = group.calibration.weight[group.rows], calibrated[reweighted.NAME]
    if reason or weight.min() <= 0:
        why = reason.message if reason else "No model can be fitted with negative weights."
        return {"auto": replace(plain, method=f"{plain.method} {why}")}
    return _fits(problem, group, weight)


def _fits(problem: Problem, group: Group, weight: FloatArray) -> dict[str, Fit]:
    # Other estimators build on auto without asking for it.
    names = [name for name in NAMES if name in problem.settings.estimators] or ["auto"]
    risk_sets = filled_timeline(group.risk_sets)
    plain = reference = weighted_kaplan_meier(problem, group, risk_sets)
    if problem.margins:
        plain = replace(plain, estimates=plain(weight))
    causes = (None, *range(len(problem.causes)))
    found = [_estimate(group, plain, weight, cause, "auto" in names) for cause in causes]

    estimates = dict(reference.estimates)
    sources: dict[Key, tuple[Key, Linear | None]] = {}
    for name in names:
        for cause, each, cdf in zip(causes, found, _added_up(found, name, risk_sets), strict=True):
            estimates[curve_key(name, cause)] = cdf
            sources[curve_key(name, cause)] = curve_key(REFERENCE, cause), each.curves[name].linear
    gaps = {
        curve_key("auto", cause): estimates[curve_key("auto", cause)] - direct
        for cause, direct in zip(causes, _added_up(found, "model_assisted", risk_sets), strict=True)
        if "auto" in names
    }
    curves: Curves
    curves = assisted = Assisted(
        knots=plain.knots, estimates=estimates, gaps=gaps, plain=plain, sources=sources
    )
    if problem.margins and (calibration := group.calibration):
        curves = AssistedByMargins(
            knots=plain.knots,
            estimates=estimates,
            gaps=gaps,
            calibration=calibration,
            plain=plain,
            assisted=assisted,
        )

    figures = {"explained_share": found[0].explained}
    if "auto" in names:
        figures["model_weight"] = found[0].curves["auto"].model_weight
    fits: dict[str, Fit] = {}
    for name in names:
        # Only auto has a model of what follows the largest time.
        last = -1 if name == "auto" else None
        curve = with_tail(risk_sets, estimates[name], problem.settings.tail, last)
        by_cause = cause_curves(curves, name, curve, len(problem.causes))
        method = _describe(name, problem, group, found[0])
        fits[name] = Fit(curve, method, curves, name, figures=figures, causes=by_cause)
    return fits


def _estimate(
    group: Group, plain: KaplanMeier, weight: FloatArray, cause: int | None, with_auto: bool
) -> _Found:
    risk_sets, own = plain.risk_sets, plain.estimates[curve_key(REFERENCE, cause)]
    weight = weight * (group.effective_size / weight.sum())
    spells, at_risk = Spells(risk_sets), risk_sets.at_risk(weight)
    if cause is not None:
        # Aalen-Johansen is the product limit with so many at risk (Geskus, 2011).
        before = 1 - np.array([own, plain.estimates[REFERENCE]])[:, :-1]
        at_risk[1:] *= before[0] / np.maximum(before[1], 1e-12)
        spells = Spells.of_cause(risk_sets, weight, cause)
    if np.count_nonzero(spells.risk_sets.event) < FEWEST_EVENTS_TO_MODEL or own.size == 1:
        return _Found(dict.fromkeys(NAMES, Curve(own)))
    index = fit_index(spells, weight, group.terms, group.sample.covariates, group.frame)
    transport = Transport.of(index)
    curves = {"model_assisted": carried_over(own, plain.knots, transport)}
    if with_auto:
        covariates, share = len(group.terms.blocks), np.nan_to_num(group.counts.n / group.counts.N)
        curves["auto"] = smoothed(
            curves["model_assisted"], spells, weight, at_risk, index, covariates, float(share)
        )
    return _Found(curves, index.coefficients, transport.explained_share(own[-1] / 2))


def _added_up(found: list[_Found], name: str, risk_sets: RiskSets) -> list[FloatArray]:
    """The whole, and then the causes' curves scaled to it.

    Where one would fall it is held, and all are read off where their sum reaches the whole. So a
    model's guess at later times moves nothing before them.
    """
    whole, *parts = (each.curves[name].cdf for each in found)
    if not risk_sets.ends_censored:  # What the smooth curve leaves over ends at the last knot.
        whole = np.append(whole[:-1], 1.0)
    if not parts:
        return [whole]
    total = np.sum(parts, axis=0)
    scaled = np.array(parts) * (whole / np.where(total > 0, total, np.inf))
    held = np.maximum.accumulate(scaled, axis=1)
    reached = np.append(0.0, held.sum(axis=0))
    return [whole, *(np.interp(whole, reached, np.append(0.0, each)) for each in held)]


def _describe(name: str, problem: Problem, group: Group, found: _Found) -> str:
    terms, curve = group.terms, found.curves[name]
    if found.coefficients is None:
        return f"{describe(problem)}. {_TOO_FEW.message}"
    strengths = np.sqrt(np.bincount(terms.block_of_term, found.coefficients**2))
    useful = [
        problem.variables[block.column].name
        for block, strength in zip(terms.blocks, strengths, strict=True)
        if strength >= NOTABLE_COEFFICIENT
    ]
    text = f"{describe(problem)}, carried over to the frame by a Cox regression"
    if problem.margins:
        text = f"{describe(problem)}, {reweighted.in_words(problem)}."
    elif useful:
        text += f"{', mainly' * (len(useful) < len(terms.blocks))} on {', '.join(useful)}"
        text += f", which explains about {found.explained:.0%} of the variation."
    else:
        text += " that found little use for the covariates, and so changes little."
    if name == "auto" and curve.model_weight < NOTABLE_SHARE:
        text += " The curve keeps Kaplan-Meier's steps."
    elif name == "auto":
        text += (
            " It is shrunk towards a smooth curve from parametric regressions (the likeliest: "
            f"{curve.law}), which gives {curve.model_weight:.0%} of the shape."
        )
    if problem.causes:
        text += " Each cause was estimated likewise (Fine and Gray), and scaled to the whole."
    return text
