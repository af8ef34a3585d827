"""The risk index b'x of a Cox model, with each coefficient shrunk by the evidence for it."""

from dataclasses import dataclass, replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.estimators.assisted.spells import Spells
from estimation.problem import Frame
from estimation.settings import Ties
from estimation.survival.cox import CoxFit, CoxModel
from estimation.survival.model_matrix import Terms
from estimation.survival.risk_sets import RiskSets

NODES = 32
MOST_COX_TIMES = 256
MOST_STEPS = 12
LARGEST_MOVE, SETTLED_MOVE = 2.5, 0.02  # of the index in one step: any unit's, and a typical one's
ROWS_AT_ONCE = 16_384  # of the frame, to stay within the cache


@dataclass(frozen=True)
class Index:
    """Each unit is shared between the two nearest of some even nodes, so that a mean over the
    sample or the population costs the same whatever its size."""

    coefficients: FloatArray
    nodes: FloatArray  # increasing, with a mean of 0 in the sample
    below: IntArray  # (n,): the node at or below each sampled unit,
    above: FloatArray  # and its share in the next
    sample: FloatArray  # the shares of the nodes
    population: FloatArray
    # (2, n): each unit's effect, through b, on the gap between the population's mean index and the
    # sample's: by the length of b, and by its direction. Times w / sum(w), they are its influence.
    effects: FloatArray
    optimism: float  # 1 + (degrees of freedom) / n: by this, residuals understate a variance


def fit_index(
    spells: Spells, weight: FloatArray, terms: Terms, covariates: FloatArray, frame: Frame | None
) -> Index:
    """The weights add up to the effective sample size. With no frame, they are the population."""
    values, share = terms.evaluate(covariates), weight / weight.sum()
    coarse = _coarsened(spells.risk_sets)
    ties: Ties = "efron" if coarse.knots.size <= MOST_COX_TIMES else "breslow"
    model = CoxModel(coarse, spells.of_units(values), ties)
    b, precision, fit = _shrunk_fit(model, spells.weights(weight), terms)
    mean = values @ share
    index = b @ values - b @ mean
    others, gap = index[:0], np.zeros(b.size)
    if frame is not None:
        others, total = _over_frame(terms, b, frame)
        others -= b @ mean
        gap = (total + values.sum(axis=1)) / (frame.size + index.size) - mean

    low, high = min(index.min(), others.min(initial=0)), max(index.max(), others.max(initial=0))
    nodes = np.linspace(low, max(high, low + 1e-9), NODES)
    below, above = _between(nodes, index)
    sample = population = node_sums(below, above, share)
    if frame is not None:
        counts = node_sums(below, above, 1.0)
        for rows in _chunks(frame):
            counts += node_sums(*_between(nodes, others[rows]), frame.count[rows])
        population = counts / counts.sum()

    along = b * (gap @ b) / max(float(b @ precision @ b), 1e-300)
    directions = np.array([along, np.linalg.solve(precision, gap) - along])
    effects = spells.by_unit(directions @ fit.score_residuals()) * weight.sum()
    freedom = np.trace(np.linalg.solve(precision, fit.information)) * (frame is not None)
    optimism = 1 + float(freedom / weight.sum())
    return Index(b, nodes, below, above, sample, population, effects, optimism)


def node_sums(below: IntArray, above: FloatArray, mass: FloatArray | float) -> FloatArray:
    upper = above * mass
    return np.asarray(
        np.bincount(below, mass - upper, NODES) + np.bincount(below + 1, upper, NODES)
    )


def _shrunk_fit(
    model: CoxModel, weight: FloatArray, terms: Terms
) -> tuple[FloatArray, FloatArray, CoxFit]:
    """The coefficients, their posterior precision, and the model at the last step before them.

    Each b_j has a normal prior whose variance is one of a few. Each Newton step gives b_j the ridge
    that shrinks it as that mixture would, given the other terms (expectation propagation).
    """
    sizes, chances = np.array(tuning.EFFECT_SIZES).T
    odds = np.array([tuning.EFFECT_ODDS[kind] for kind in terms.kinds]) / len(terms.blocks) ** 0.5
    prior = np.column_stack([np.ones(odds.size), np.outer(odds, chances)])
    variances = np.append(tuning.NO_EFFECT, sizes) ** 2
    ridge = 1 / (odds * 0.02)
    b = np.zeros(odds.size)
    for _ in range(MOST_STEPS):
        fit = model.at(b, weight)
        information = fit.information
        target = information @ b + fit.score
        covariance = np.linalg.inv(information + np.diag(ridge))
        own = np.maximum(1 / covariance.diagonal() - ridge, 1e-9)  # what the data tell of b_j
        squares = (covariance @ target / covariance.diagonal()) ** 2 / own
        signals = np.outer(own, variances)  # over the noise, for each term and prior variance
        evidence = (squares[:, None] * signals / (1 + signals) - np.log1p(signals)) / 2
        posterior = prior * np.exp(evidence - evidence.max(axis=1, keepdims=True))
        kept = np.sum(posterior * signals / (1 + signals), axis=1) / posterior.sum(axis=1)
        ridge = own * (1 - kept) / kept
        precision = information + np.diag(ridge)
        step = np.linalg.solve(precision, target) - b
        moves = np.abs(step @ model.centred)
        b = b + step / max(float(moves.max()) / LARGEST_MOVE, 1.0)
        if moves.mean() < SETTLED_MOVE:
            break
    return b, precision, fit


def _coarsened(risk_sets: RiskSets) -> RiskSets:
    """Runs of adjacent event times are tied, which hardly moves b and is much quicker."""
    passed = np.cumsum(np.bincount(risk_sets.exit, risk_sets.event) > 0, dtype=np.int64)
    place = -(-passed * min(MOST_COX_TIMES, passed[-1]) // passed[-1])
    return replace(risk_sets, knots=np.arange(place[-1] + 1.0), exit=place[risk_sets.exit])


def _over_frame(terms: Terms, b: FloatArray, frame: Frame) -> tuple[FloatArray, FloatArray]:
    """Each row's index, and the terms' totals."""
    index, total = np.empty(frame.count.size), np.zeros(b.size)
    for rows in _chunks(frame):
        values = terms.evaluate(frame.covariates[rows])
        index[rows] = b @ values
        total += values @ frame.count[rows]
    return index, total


def _chunks(frame: Frame) -> list[slice]:
    starts = range(0, frame.count.size, ROWS_AT_ONCE)
    return [slice(start, start + ROWS_AT_ONCE) for start in starts]


def _between(nodes: FloatArray, index: FloatArray) -> tuple[IntArray, FloatArray]:
    place = (index - nodes[0]) * ((NODES - 1 - 1e-9) / (nodes[-1] - nodes[0]))
    below = place.astype(np.int64)
    return below, place - below
