"""`model_assisted` and `auto`: the sample's curve carried over to the population.

The working model gives a mean curve P_s for the sample and P_U for the population. Where the
sample's curve stands at u, the population's is estimated as P_U(P_s^-1(u)). This is the
difference estimator KM + P_U - P_s, with the model's time axis set so that P_s equals KM.
`model_assisted` carries Kaplan-Meier over. `auto` first blends it with the model's own curve.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.assisted.working_model import WorkingFit, WorkingModel, fit_working_model
from estimation.kernels.assisted_correction import corrected_cdf, hazards
from estimation.kernels.assisted_trust import plateau_trust, shape_trust, smoothness_trust
from estimation.problem import Frame, Sample
from estimation.survival.model_matrix import Terms
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets

# Replicates see the population through this many rows, so that their cost is free of N.
SKETCH_ROWS = 512
SKETCH_CANDIDATES = 100_000
ROWS_AT_ONCE = 250_000


@dataclass(frozen=True)
class AssistedCurves:
    model_assisted: FloatArray
    auto: FloatArray
    trust: float  # the share of auto's shape that comes from the working model
    explained: float

    def by_name(self) -> dict[str, FloatArray]:
        return {"model_assisted": self.model_assisted, "auto": self.auto}


@dataclass(frozen=True)
class Assistance:
    """What the assisted estimators need to be computed again under other weights."""

    model: WorkingModel
    fit: WorkingFit  # to the whole sample
    # Judged once: a bootstrap draws units twice, which would look like heaping.
    smoothness: float
    sampled_share: float
    sketch_terms: FloatArray  # (terms, rows)
    sketch_mass: FloatArray

    def curves(
        self, weight: FloatArray, ended: FloatArray, at_risk: FloatArray
    ) -> dict[str, FloatArray]:
        fit = self.model.fit(weight, self.fit)
        if fit is None:
            return dict.fromkeys(("model_assisted", "auto"), product_limit(ended, at_risk))
        population = self.model.average_cdf(fit, fit.indices(self.sketch_terms), self.sketch_mass)
        return self.carry_over(fit, population, weight, ended, at_risk).by_name()

    def carry_over(
        self,
        fit: WorkingFit,
        population: FloatArray,
        weight: FloatArray,
        ended: FloatArray,
        at_risk: FloatArray,
    ) -> AssistedCurves:
        indices = fit.indices(self.model.terms)
        sample = self.model.average_cdf(fit, indices, weight)
        explained = fit.explained_share(indices, weight)
        inner = ended[1:-1], at_risk[1:-1]
        observed = product_limit(*inner)
        # Beyond the data there is only the model, however little it is trusted.
        beyond = np.where(inner[1] > 0, 0.0, hazards(sample))
        blended = 1 - (1 - observed) * np.cumprod(1 - beyond)
        # The sampled units' own durations need no model.
        trust = self.smoothness * (1 - self.sampled_share)
        if trust > 0:
            hazard = hazards(self.model.unshrunk_cdf(fit, indices, weight))
            trust *= shape_trust(hazard, *inner, explained)
            trust *= plateau_trust(hazard, *inner, explained)
            blended += trust * (corrected_cdf(hazard, *inner) - blended)
        sample, population = _from_0_to_1(sample), _from_0_to_1(population)
        model_assisted, auto = (
            _with_end_knots(np.interp(curve, sample, population), ended, at_risk)
            for curve in (observed, blended)
        )
        return AssistedCurves(model_assisted, auto, trust, explained)


def assist(
    timeline: RiskSets,
    sample: Sample,
    unobserved: Frame,
    terms: Terms,
    weight: FloatArray,
    risk_sets: tuple[FloatArray, FloatArray],
) -> tuple[Assistance, AssistedCurves] | None:
    """The two estimates from the whole frame, or None where no working model can be fitted."""
    fitted = fit_working_model(timeline, sample, terms, weight)
    if fitted is None:
        return None
    model, fit = fitted
    rows = np.concatenate([sample.covariates, unobserved.covariates])
    mass = np.concatenate([np.ones(weight.size), unobserved.count])
    indices = np.empty((len(fit.shares), mass.size))
    for start in range(0, mass.size, ROWS_AT_ONCE):
        chunk = slice(start, start + ROWS_AT_ONCE)
        indices[:, chunk] = fit.indices(terms.evaluate(rows[chunk]))

    equal = np.ones(weight.size)
    ended, at_risk = timeline.counts(equal)
    hazard = hazards(model.average_cdf(fit, fit.indices(model.terms), equal))
    assistance = Assistance(
        model,
        fit,
        smoothness_trust(hazard, ended[1:-1], at_risk[1:-1]),
        weight.size / float(mass.sum()),
        *_sketch(terms, rows, mass, indices[np.argmax(fit.shares)]),
    )
    population = model.average_cdf(fit, indices, mass)
    return assistance, assistance.carry_over(fit, population, weight, *risk_sets)


def _with_end_knots(inner: FloatArray, ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """Add Kaplan-Meier's steps at the first and last knots, which the model leaves out."""
    first, last = ended[0] / at_risk[0], ended[-1] / at_risk[-1] if at_risk[-1] > 0 else 0.0
    curve = np.concatenate(([0.0], inner, [inner[-1] + (1 - inner[-1]) * last]))
    return np.asarray(first + (1 - first) * curve)


def _from_0_to_1(cdf: FloatArray) -> FloatArray:
    """Add the end points, and keep the curve off them, so that 0 maps to 0 and 1 to 1."""
    return np.concatenate(([0.0], np.maximum.accumulate(np.clip(cdf, 1e-12, 1 - 1e-12)), [1.0]))


def _sketch(
    terms: Terms, rows: FloatArray, mass: FloatArray, index: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A systematic sample along the fitted index, shifted to have the population's mean terms."""
    if mass.size > SKETCH_CANDIDATES:
        kept = _systematic(mass, SKETCH_CANDIDATES)
        rows, mass, index = rows[kept], np.ones(kept.size), index[kept]
    values = terms.evaluate(rows)
    if mass.size <= SKETCH_ROWS:
        return values, mass
    order = np.argsort(index, kind="stable")
    sketch = values[:, order[_systematic(mass[order], SKETCH_ROWS)]]
    shift = np.average(values, axis=1, weights=mass) - sketch.mean(axis=1)
    return np.ascontiguousarray(sketch + shift[:, None]), np.ones(SKETCH_ROWS)


def _systematic(mass: FloatArray, size: int) -> IntArray:
    cumulative = np.cumsum(mass)
    marks: FloatArray = (np.arange(size) + 0.5) * cumulative[-1] / size
    return np.searchsorted(cumulative, marks)
