"""A regression's terms, as the caller gave them, and those that the sample cannot tell apart."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.problem import Variable
from estimation.results import Term

COLLINEAR = 1e-9  # the share of a term's variance that the terms before it leave unexplained
INVOLVED = 1e-4  # a standardised coefficient in such a relation


@dataclass(frozen=True)
class ModelTerms:
    terms: tuple[Term, ...]  # named, without figures
    values: FloatArray  # (terms, n)
    reference: dict[str, str]


def model_terms(
    covariates: FloatArray, variables: tuple[Variable, ...], stated: dict[str, str]
) -> ModelTerms:
    """A number enters as it is, and each sampled level but the reference as an indicator."""
    terms, values, reference = [], [], {}
    for variable, column in zip(variables, covariates.T, strict=True):
        name, levels = variable.name, variable.levels
        if levels is None:
            terms.append(Term(name, name, None))
            values.append(column)
            continue
        sampled = np.flatnonzero(np.bincount(column.astype(np.intp)))
        reference[name] = stated.get(name, levels[sampled[0]])
        others = [code for code in sampled if levels[code] != reference[name]]
        for code in others or sampled:  # With one level it is constant, and is reported so.
            terms.append(Term(f"{name}={levels[code]}", name, levels[code]))
            values.append(column == code)
    return ModelTerms(tuple(terms), np.array(values, dtype=np.float64), reference)


def dependences(information: FloatArray, varies: BoolArray) -> dict[int, list[int]]:
    """For each term that earlier ones determine within the risk sets, those terms."""
    scale = 1 / np.sqrt(np.where(varies, np.diag(information), np.inf))
    correlation = information * scale * scale[:, None]
    kept: list[int] = []
    found = {}
    for term in np.flatnonzero(varies).tolist():
        slopes = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, term])
        if 1 - slopes @ correlation[kept, term] > COLLINEAR:
            kept.append(term)
        else:
            found[term] = [kept[at] for at in np.flatnonzero(np.abs(slopes) > INVOLVED)]
    return found
