"""The working model: three censored regressions, averaged by how well each fits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.kernels import assisted_regression as regression
from estimation.problem import Sample
from estimation.survival.model_matrix import TermKind, Terms
from estimation.survival.risk_sets import RiskSets

# Prior odds that a term matters, for the covariate that looks strongest.
PRIOR_ODDS: dict[TermKind, float] = {"linear": 2.0, "level": 1.0, "quadratic": 0.25, "cubic": 0.05}
# The others' odds are divided by this power of the number of covariates.
CROWDING_POWER = 1.5
# Given that it matters, the chances of the sizes in regression.PRIOR_DEVIATIONS.
EFFECT_SIZES = np.array([0.3, 0.35, 0.2, 0.15])
WIDEST_PRIOR = np.array([[-700.0, -700.0, -700.0, -700.0, 0.0]])
FEWEST_EVENTS = 3
NEGLIGIBLE_SHARE = 1e-4
TOLERANCE = 1e-7
REPLICATE_TOLERANCE = 3e-3


@dataclass(frozen=True)
class WorkingFit:
    parameters: FloatArray  # (laws, 2 + terms)
    shares: FloatArray  # (laws,)
    tolerance: float

    @property
    def coefficients(self) -> FloatArray:
        return self.parameters[:, 2:]

    def indices(self, terms: FloatArray) -> FloatArray:
        """(laws, units): how much sooner each unit's spell tends to end."""
        return np.array([regression.linear_predictor(terms, row) for row in self.coefficients])

    def strengths(self, terms: Terms) -> FloatArray:
        """For each block of terms, the length of its coefficients."""
        return np.sqrt(np.bincount(terms.block_of_term, (self.shares @ self.coefficients) ** 2))

    def explained_share(self, indices: FloatArray, weight: FloatArray) -> float:
        """Roughly, of the variance of "ended by the median", what the covariates account for."""
        share = weight / weight.sum()
        spread = (indices - (indices @ share)[:, None]) ** 2 @ share
        correlation = self.shares @ (spread / (spread + regression.LAW_VARIANCES))
        return 2 / math.pi * math.asin(min(correlation, 1.0))


@dataclass(frozen=True)
class WorkingModel:
    """A sample's regression data.

    Spells that end at the timeline's first or last knot are left to Kaplan-Meier: heaps at time
    0 and at the end of follow-up are common, and would bend the model everywhere else.
    """

    columns: FloatArray  # (2 + terms, n)
    outcome: IntArray
    informative: BoolArray  # (n,): the time is positive
    log_edges: FloatArray  # on the scale of the log times in `columns`
    log_prior: FloatArray

    @property
    def terms(self) -> FloatArray:
        return self.columns[2:]

    def fit(self, weight: FloatArray, start: WorkingFit | None = None) -> WorkingFit | None:
        """None where no regression can be fitted. Weights sum to the effective sample size."""
        weight = weight * self.informative
        if not weight @ (self.outcome != regression.ENDED_LATER) > 0:
            return None
        laws = len(regression.LAW_NAMES)
        parameters = np.zeros((laws, len(self.columns)))
        parameters[:, 1] = 0.5
        if start is not None:
            parameters = start.parameters.copy()
        tolerance = TOLERANCE if start is None else REPLICATE_TOLERANCE
        likelihood = np.full(laws, -np.inf)
        for law in range(laws):
            if start is None or start.shares[law] > 0:
                likelihood[law] = regression.fit_regression(
                    law,
                    self.columns,
                    self.outcome,
                    weight,
                    self.log_prior,
                    parameters[law],
                    tolerance,
                )
        failed = ~np.isfinite(likelihood + parameters.sum(axis=1))
        if failed.all():
            return None
        likelihood[failed], parameters[failed] = -np.inf, 0.0
        shares = np.exp(likelihood - likelihood.max())
        shares[shares < NEGLIGIBLE_SHARE] = 0.0
        return WorkingFit(parameters, shares / shares.sum(), tolerance)

    def average_cdf(self, fit: WorkingFit, indices: FloatArray, mass: FloatArray) -> FloatArray:
        """The mean predicted curve of a set of units, at the timeline's edges."""
        cdf = np.zeros(self.log_edges.size)
        for law, share in enumerate(fit.shares):
            if share > 0:
                baseline = fit.parameters[law, 0] + fit.parameters[law, 1] * self.log_edges
                cdf += share * regression.average_cdf(law, baseline, indices[law], mass)
        return cdf

    def unshrunk_cdf(self, fit: WorkingFit, indices: FloatArray, weight: FloatArray) -> FloatArray:
        """The sample's mean curve, with the strength of each index fitted again and left free.

        A shrunk index takes more spread out of the errors than it puts back between the units,
        which would make the mean curve too steep.
        """
        cdf, informative = np.zeros(self.log_edges.size), weight * self.informative
        for law in np.flatnonzero(fit.shares).tolist():
            mean, deviation = indices[law].mean(), indices[law].std()
            index = (indices[law] - mean) / max(deviation, 1e-9)
            parameters = np.array(
                [fit.parameters[law, 0] + mean, fit.parameters[law, 1], deviation]
            )
            columns = np.vstack([self.columns[:2], index])
            regression.fit_regression(
                law, columns, self.outcome, informative, WIDEST_PRIOR, parameters, fit.tolerance
            )
            baseline = parameters[0] + parameters[1] * self.log_edges
            mean_curve = regression.average_cdf(law, baseline, parameters[2] * index, weight)
            cdf += fit.shares[law] * mean_curve
        return cdf


def fit_working_model(
    timeline: RiskSets, sample: Sample, terms: Terms, weight: FloatArray
) -> tuple[WorkingModel, WorkingFit] | None:
    """None where the sample has too few events for a regression."""
    model = _prepare(timeline, sample.event, sample.covariates, terms)
    fit = model.fit(weight) if model else None
    if model and fit and len(terms.blocks) > 1:
        strongest = terms.block_of_term == np.argmax(fit.strengths(terms))
        crowding = np.where(strongest, 1.0, len(terms.blocks) ** CROWDING_POWER)
        model = replace(model, log_prior=_log_prior(terms, crowding))
        fit = model.fit(weight)
    return (model, fit) if model and fit else None


def _prepare(
    timeline: RiskSets, event: BoolArray, covariates: FloatArray, terms: Terms
) -> WorkingModel | None:
    position = timeline.exit
    informative = position > 0
    event = event & informative & (position < timeline.knots.size - 1)
    if event.sum() < FEWEST_EVENTS:
        return None
    edges = (timeline.knots[1:-1] + timeline.knots[2:]) / 2
    step = np.clip(position, 1, edges.size)
    # A spell censored at a knot outlasted every spell that was rounded to that knot.
    time = np.where(event, timeline.knots[step], edges[step - 1])
    outcome = np.where(event, regression.ENDED_THEN, regression.ENDED_LATER)
    # "One week" stands for anything up to a week and a half, a wide range on the log scale.
    in_first_step = event & (position == 1)
    outcome[in_first_step], time[in_first_step] = regression.ENDED_BY, edges[0]

    log_time = np.log(time)
    centre = log_time[informative].mean()
    scale = max(float(log_time[informative].std()), 1e-6)
    columns = np.vstack(
        [np.ones(time.size), (log_time - centre) / scale, terms.evaluate(covariates)]
    )
    return WorkingModel(
        columns,
        outcome,
        informative,
        (np.log(edges) - centre) / scale,
        _log_prior(terms, len(terms.blocks)),
    )


def _log_prior(terms: Terms, crowding: FloatArray | int) -> FloatArray:
    odds = (
        np.array(
            [
                PRIOR_ODDS[kind] / (np.sqrt(len(block.kinds)) if kind == "level" else 1)
                for block in terms.blocks
                for kind in block.kinds
            ]
        )
        / crowding
    )
    chances: FloatArray = np.column_stack([np.ones(odds.size), np.outer(odds, EFFECT_SIZES)])
    return np.log(chances)
