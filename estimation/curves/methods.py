"""Says in plain words what an estimator did."""

import numpy as np

from estimation.curves.weighted_curves import WeightedFit
from estimation.estimators.assisted.regression import LAW_NAMES
from estimation.problem import Problem
from estimation.survival.model_matrix import Terms

# Below these, a covariate or a part of the blend is described as unused.
NOTABLE_COEFFICIENT = 0.1
NOTABLE_SHARE = 0.05


def describe_kaplan_meier(problem: Problem) -> str:
    return f"Kaplan-Meier{_weighting(problem)}."


def describe_assisted(name: str, problem: Problem, terms: Terms, fit: WeightedFit) -> str:
    assert fit.assisted is not None and fit.curves.assistance is not None
    working = fit.curves.assistance.fit
    useful = [
        problem.variables[block.column].name
        for block, strength in zip(terms.blocks, working.strengths(terms), strict=True)
        if strength >= NOTABLE_COEFFICIENT
    ]
    law = LAW_NAMES[int(np.argmax(working.shares))]
    text = f"Kaplan-Meier{_weighting(problem)}, carried over to the frame by a {law} regression"
    if useful:
        text += f" on {', '.join(useful)}"
        text += f", which explains about {fit.assisted.explained:.0%} of the variation."
    else:
        text += " that found little use for the covariates, and so changes little."
    if name != "auto":
        return text
    if fit.assisted.trust < NOTABLE_SHARE:
        return f"{text} The curve keeps Kaplan-Meier's steps, which the regression does not match."
    return f"{text} The regression's smooth curve gives {fit.assisted.trust:.0%} of the shape."


def _weighting(problem: Problem) -> str:
    used = {
        "sampling": problem.sample.design.weight is not None,
        "nonresponse": problem.sample.responded is not None,
        "censoring": problem.settings.censoring_weights,
    }
    kinds = [kind for kind, is_used in used.items() if is_used]
    return f" with {' and '.join(kinds)} weights" if kinds else ""
