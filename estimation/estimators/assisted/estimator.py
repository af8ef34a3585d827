"""`model_assisted` and `auto` as rows of the table."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.assisted.timeline import filled_timeline
from estimation.estimators.assisted.transport import Assistance, AssistedCurves, assist
from estimation.estimators.fit import Fit, nothing_to_predict
from estimation.estimators.kaplan_meier import KaplanMeier, describe, weighted_kaplan_meier
from estimation.kernels.assisted_regression import LAW_NAMES
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.groups import Group
from estimation.survival.product_limit import product_limit, with_tail
from estimation.variance.curves import REFERENCE, Curves
from estimation.variance.statistic import Key

# Below these, a covariate or a part of the blend is described as unused.
NOTABLE_COEFFICIENT = 0.1
NOTABLE_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class Assisted(Curves):
    plain: KaplanMeier
    assistance: Assistance

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        counts = self.plain.counts(weight)
        assisted = self.assistance.curves(self.plain.scale * weight, *counts)
        return {REFERENCE: product_limit(*counts), **dict(assisted.items())}


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit] | Notice:
    assert group.frame is not None
    if reason := nothing_to_predict(group):
        return reason
    risk_sets = filled_timeline(group.risk_sets)
    plain = weighted_kaplan_meier(problem, group, risk_sets)
    weight, counts = plain.scale * group.weight, plain.counts(group.weight)
    fitted = assist(risk_sets, group.sample, group.frame, group.terms, weight, counts)
    if fitted is None:
        message = "Too few spells ended within follow-up to relate them to the covariates."
        return Notice("too_few_events_for_model", message)
    assistance, found = fitted
    curves = Assisted(
        knots=risk_sets.knots,
        estimates={**plain.estimates, **dict(found.by_name().items())},
        unbiased={"auto": "model_assisted"},
        plain=plain,
        assistance=assistance,
    )
    return {
        name: Fit(
            # Only auto has a model of what follows the largest time.
            with_tail(risk_sets, values, problem.settings.tail, -1 if name == "auto" else None),
            _describe(name, problem, group, assistance, found),
            curves,
            name,
            figures={"explained_share": found.explained, "model_weight": found.trust},
        )
        for name, values in found.by_name().items()
    }


def _describe(
    name: str, problem: Problem, group: Group, assistance: Assistance, found: AssistedCurves
) -> str:
    working, terms = assistance.fit, group.terms
    useful = [
        problem.variables[block.column].name
        for block, strength in zip(terms.blocks, working.strengths(terms), strict=True)
        if strength >= NOTABLE_COEFFICIENT
    ]
    law = LAW_NAMES[int(np.argmax(working.shares))]
    text = f"{describe(problem)}, carried over to the frame by a {law} regression"
    if useful:
        text += f" on {', '.join(useful)}"
        text += f", which explains about {found.explained:.0%} of the variation."
    else:
        text += " that found little use for the covariates, and so changes little."
    if name != "auto":
        return text
    if found.trust < NOTABLE_SHARE:
        return f"{text} The curve keeps Kaplan-Meier's steps, which the regression does not match."
    return f"{text} The regression's smooth curve gives {found.trust:.0%} of the shape."
