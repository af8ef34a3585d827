"""The plain way to use a frame, which `auto` is measured against: Kaplan-Meier, plus a Cox model's
mean curve over the population, less that over the sample."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from estimation.arrays import FloatArray
from estimation.problem import Sample
from estimation.studies import Population
from estimation.survival.cox import CoxModel
from estimation.survival.risk_sets import RiskSets

RIDGE = 1.0
BINS = 200


@dataclass(frozen=True)
class Rival:
    """Numbers enter as standardised ranks z and (z^2 - 1) / 2, and categories as indicators."""

    values: list[FloatArray]  # each covariate's distinct values,
    tables: list[FloatArray]  # and their (terms, values)
    population: FloatArray  # (terms, N)

    @classmethod
    def of(cls, population: Population) -> "Rival":
        values, tables = [], []
        for variable, column in zip(population.variables, population.covariates.T, strict=True):
            distinct, first = np.unique(column, return_index=True)
            ranks = rankdata(column)
            z = ((ranks - ranks.mean()) / ranks.std())[first]
            is_category = variable.levels is not None or distinct.size == 2
            values.append(distinct)
            tables.append(np.eye(z.size)[1:] if is_category else np.array([z, (z**2 - 1) / 2]))
        return cls(values, tables, cls(values, tables, np.empty(0))._terms(population.covariates))

    def shift(self, sample: Sample, times: FloatArray) -> FloatArray:
        """What it adds to Kaplan-Meier."""
        risk_sets = RiskSets.of(sample.time, sample.event)
        model = CoxModel(risk_sets, self._terms(sample.covariates), ridge=RIDGE)
        fit = model.fit(np.ones(sample.time.size))
        hazard = fit.baseline()[0, risk_sets.knot_of(times)]
        everyone = fit.coefficients @ self.population - fit.origin
        return _mean_curve(everyone, hazard) - _mean_curve(fit.log_risk, hazard)

    def _terms(self, covariates: FloatArray) -> FloatArray:
        parts = zip(self.values, self.tables, covariates.T, strict=True)
        return np.vstack([table[:, np.searchsorted(values, x)] for values, table, x in parts])


def _mean_curve(log_risk: FloatArray, hazard: FloatArray) -> FloatArray:
    """Over narrow bins of the log risk, each at its own mean."""
    place = ((log_risk - log_risk.min()) * BINS / (np.ptp(log_risk) or 1.0)).astype(np.int64)
    count = np.bincount(place)
    risk = np.exp(np.bincount(place, log_risk) / np.maximum(count, 1))
    return 1 - count @ np.exp(-np.outer(risk, hazard)) / log_risk.size
