"""What `logrank`, `regression` and `standardize` need of a job. The rest is refused by name."""

import numpy as np

from estimation.errors import InputError
from estimation.problem import MOST_SEPARATE_DOMAINS, Problem

MOST_TERMS = 300


def check_comparisons(problem: Problem) -> None:
    settings = problem.settings
    asked = {
        "logrank": settings.logrank is not None,
        "regression": settings.regression is not None,
        "standardize": settings.standardize,
    }
    for field in (field for field, is_asked in asked.items() if is_asked):
        if field != "regression" and not problem.domains:
            raise InputError(f"{field} compares domains: give sample.domain.", field=field)
        if field != "regression" and len(problem.domains) > MOST_SEPARATE_DOMAINS:
            raise InputError(
                f"{field} compares up to {MOST_SEPARATE_DOMAINS} domains, and there are "
                f"{len(problem.domains):,}. Leave it out, or group them.",
                field=field,
            )
        if field != "logrank" and not problem.variables:
            raise InputError(f"{field} needs a covariate: give sample.covariate.", field=field)
    if asked["logrank"] and settings.censoring_weights:
        raise InputError("logrank cannot take censoring_weights: leave one out.", field="logrank")
    if settings.regression is not None:
        _check_terms(problem, dict(settings.regression.reference))


def regression_terms(problem: Problem) -> int:
    return sum(1 if each.levels is None else len(each.levels) - 1 for each in problem.variables)


def _check_terms(problem: Problem, reference: dict[str, str]) -> None:
    sample = problem.sample
    if (terms := regression_terms(problem)) > MOST_TERMS:
        raise InputError(
            f"The regression would have {terms:,} terms; the limit is {MOST_TERMS}. Use fewer "
            "covariates, or group their levels.",
            field="regression",
        )
    observed = sample.ever_at_risk & (True if sample.responded is None else sample.responded)
    for variable, values in zip(problem.variables, sample.covariates.T, strict=True):
        level = reference.get(variable.name)
        if level is None or variable.levels is None:
            continue
        if not np.any((values == variable.levels.index(level)) & observed):
            raise InputError(
                f'regression.reference names "{level}", but no unit with an observed time has '
                f"that level of {variable.name}.",
                field="regression.reference",
            )
