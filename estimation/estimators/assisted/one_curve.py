"""`model_assisted` and `auto` for one curve: that of any cause, or of one."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.assisted.index import NODES, Index
from estimation.estimators.assisted.linear import Linear
from estimation.estimators.assisted.posterior import posterior_hazard
from estimation.estimators.assisted.smooth_curve import smooth_curve
from estimation.estimators.assisted.spells import Spells
from estimation.estimators.assisted.timeline import even_steps
from estimation.estimators.assisted.transport import Transport
from estimation.tuning import FEWEST_EVENTS_TO_MODEL

POINTS = 96


@dataclass(frozen=True)
class Curve:
    cdf: FloatArray  # at the knots
    linear: Linear | None = None  # None where it is the sample's own curve
    model_weight: float = 0.0
    law: str | None = None  # of the smooth curve, where one was fitted


def carried_over(plain: FloatArray, knots: FloatArray, transport: Transport) -> Curve:
    """D, from the sample's own curve."""
    index, points = transport.index, _points(knots)
    chances = transport.chances(plain[points])
    slope, by_shift = transport.slopes(chances)
    basis = np.vstack([slope * (index.sample @ chances - chances), by_shift])
    place = _place(plain, points)
    values = index.effects.sum(axis=0, keepdims=True)
    linear = Linear(slope, basis, place, index.below, index.above, values, index.optimism)
    return Curve(transport.carry(plain), linear)


def smoothed(
    direct: Curve,
    spells: Spells,
    weight: FloatArray,
    at_risk: FloatArray,
    index: Index,
    covariates: int,
    sampled_share: float,
) -> Curve:
    """`auto`, from D. Weights and numbers at risk are on the scale of the effective sample size."""
    risk_sets, linear = spells.risk_sets, direct.linear
    knots, exits, event = risk_sets.knots, risk_sets.exit, risk_sets.event
    last = knots.size - 1
    if linear is None or np.count_nonzero(event & (exits % last > 0)) < FEWEST_EVENTS_TO_MODEL:
        return direct
    points = _points(knots)
    smooth = smooth_curve(spells, weight, index, covariates, points[1:-1])
    surviving = np.append(1.0, 1 - direct.cdf)
    hazard = 1 - surviving[1:] / np.where(surviving[:-1] > 0, surviving[:-1], np.inf)
    own = hazard.copy()
    hazard[1:-1] = smooth.hazard  # Beyond the data there is nothing else.
    seen = slice(1, min(int(np.count_nonzero(at_risk > 0)), last))
    posterior, followed = posterior_hazard(own[seen], hazard[seen], at_risk[seen], knots[seen])
    # The sampled units' own durations need no model.
    hazard[seen] = posterior + sampled_share * (own[seen] - posterior)
    left = (1 - sampled_share) * (1 - followed)
    cdf = rising(1 - np.cumprod(1 - np.minimum(hazard, 1.0)))

    # Stein's (1981) estimate of the squared error of M + s (D - M) is its squared gap from D, plus
    # Var M + (2 s - 1) Var(D - M). That is the variance of M + sqrt(2 s - 1) (D - M).
    of_direct = np.sqrt(np.maximum(1 - 2 * left[np.clip(points - 1, 0, left.size - 1)], 0.0))
    of_direct[(points == 0) | (points == last) & (risk_sets.last_exit == last)] = 1.0
    inner = np.vstack([smooth.by_node, smooth.by_shift, smooth.by_score]) * (1 - cdf[0])
    of_smooth = np.zeros((NODES + 6, points.size))
    of_smooth[np.r_[:NODES, NODES + 1 : NODES + 5], 1:] = np.column_stack([inner, inner[:, -1]])
    of_smooth[-1] = (1 - cdf[points]) / max(1 - cdf[0], 1e-12)
    basis = (1 - of_direct) * of_smooth
    basis[: NODES + 2] += of_direct * linear.basis[np.r_[: NODES + 1, NODES]]
    at_once = spells.by_unit(np.array([event & (exits == 0)], np.float64))
    values = np.vstack([index.effects, smooth.scores, at_once - np.average(at_once[0], 0, weight)])
    place = _place(cdf + direct.cdf, points)
    linear = replace(
        linear, slope=of_direct * linear.slope, basis=basis, place=place, values=values
    )
    linear = linear.pruned(weight, float(np.sqrt(np.max(cdf * (1 - cdf)))))
    model_weight = float(np.average(left, weights=at_risk[seen] * smooth.hazard[: left.size]))
    return Curve(cdf, linear, model_weight, smooth.law)


def rising(cdf: FloatArray) -> FloatArray:
    """Midway between the rising curves nearest above it and below it. It keeps its start."""
    cdf = np.clip(cdf, max(cdf[0], 0.0), 1.0)
    return np.asarray((np.maximum.accumulate(cdf) + np.minimum.accumulate(cdf[::-1])[::-1]) / 2)


def _points(knots: FloatArray) -> IntArray:
    """The knots at which the models are evaluated, with the first two and the last two."""
    return np.union1d([0, 1, knots.size - 2], 1 + even_steps(knots[1:], POINTS))


def _place(cdf: FloatArray, points: IntArray) -> FloatArray:
    """Of each knot among the points, by how far the curve has risen."""
    level = cdf + np.linspace(0, 1e-6, cdf.size)
    return np.asarray(np.interp(level, level[points], np.arange(points.size)))
