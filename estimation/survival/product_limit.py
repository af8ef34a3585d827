"""Kaplan and Meier's (1958) product-limit estimator, and its form for competing risks."""

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.settings import Tail
from estimation.survival.influence import Influence
from estimation.survival.risk_sets import RiskSets
from estimation.survival.step_function import LEVEL_SLACK, StepCurve


def hazard(ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """d / Y, and 0 where nobody is at risk. Only negative weights could take it above 1."""
    return np.minimum(ended / np.where(at_risk > 0, at_risk, np.inf), 1.0)


def product_limit(ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """F(t) = 1 - prod over u <= t of (1 - d(u) / Y(u)), at each knot."""
    return 1.0 - np.cumprod(1.0 - hazard(ended, at_risk))


def with_tail(
    risk_sets: RiskSets, values: FloatArray, tail: Tail, last: int | None = None
) -> StepCurve:
    """Unknown after a censored largest time, or 1 from the knot `last` on (Efron, 1967).

    By default `last` is the largest time's knot.
    """
    knots, end = risk_sets.knots, risk_sets.last_exit
    if tail == "unknown" and risk_sets.ends_censored:
        return StepCurve(knots, values, float(knots[end]))
    closed = values.copy()
    closed[end if last is None else last :] = 1.0
    return StepCurve(knots, closed)


def kaplan_meier(
    time: FloatArray, event: BoolArray, tail: Tail = "unknown", weight: FloatArray | None = None
) -> StepCurve:
    risk_sets = RiskSets.of(time, event)
    values = product_limit(*risk_sets.counts(np.ones(time.size) if weight is None else weight))
    return with_tail(risk_sets, values, tail)


def aalen_johansen(ended_by_cause: FloatArray, at_risk: FloatArray) -> FloatArray:
    """(causes, knots): F_j(t) = sum over u <= t of S(u-) d_j / Y (Aalen and Johansen, 1978)."""
    ended = ended_by_cause.sum(axis=0)
    jumps = np.diff(product_limit(ended, at_risk), prepend=0.0)
    return np.cumsum(jumps * ended_by_cause / np.where(ended != 0, ended, np.inf), axis=1)


def product_limit_influence(
    risk_sets: RiskSets,
    weight: FloatArray,
    grid: IntArray,
    widths: FloatArray,
    cause: int | None = None,
) -> Influence:
    """On the curve F of a cause, or of any, at the knots `grid`, and then on `F @ widths`.

    With dM_i = dN_i - Y_i d / Y for any cause, and dM_ij likewise for the cause j,

        z_i(t) = w_i (A_i(t) - F(t) B_i(t)),
        B_i(t) = sum over u <= t of dM_i / (Y - d),
        A_i(t) = sum over u <= t of S(u-) dM_ij / Y + F(u) dM_i / (Y - d).

    Until a unit's exit, A and B are the same for all; from then on they are constant.
    """
    ended, at_risk = risk_sets.counts(weight)
    own, is_own = ended, risk_sets.event
    if cause is not None:
        is_own = risk_sets.ends_by(cause)
        own = risk_sets.ended(weight * is_own)
    by_risk = 1 / np.where(at_risk > 0, at_risk, np.inf)
    left = at_risk - ended
    by_left = 1 / np.where(left > LEVEL_SLACK * np.abs(at_risk), left, np.inf)
    step = np.append(1.0, 1 - product_limit(ended, at_risk)[:-1]) * by_risk  # S(u-) / Y
    cdf = np.cumsum(step * own)
    b = -np.cumsum(ended * by_risk * by_left)
    a = -np.cumsum((step * own + cdf * ended * by_left) * by_risk)
    until_exit = a - cdf * b
    area_before = np.cumsum(widths * until_exit) - widths * until_exit
    width_after, area_after = np.cumsum([widths[::-1], (widths * cdf)[::-1]], axis=1)[:, ::-1]

    # A row's cell is the first point of the grid that is not before its exit.
    cells = grid.size + 1
    after = np.arange(grid.size) >= np.arange(cells)[:, None]
    basis = np.zeros((3 * cells + 1, cells))
    basis[:-1, :-1] = np.concatenate([~after * until_exit[grid], after, after * -cdf[grid]])
    basis[-1, -1] = 1.0
    cell_of_knot = np.repeat(np.arange(cells), np.diff(grid, prepend=-1, append=cdf.size - 1))

    # By knot, for a unit censored there and then for one that ends there, by another cause or its.
    final_b = np.array([b, b + by_left, b + by_left])
    final_a = np.array([a, a + cdf * by_left, a + cdf * by_left + step])
    area = area_before + final_a * width_after - final_b * area_after
    row, scale = np.arange(weight.size), weight
    knot, outcome = risk_sets.exit, risk_sets.event.astype(np.int64) + is_own
    if risk_sets.entry is not None:  # Entering is the opposite of being censored.
        late = np.flatnonzero(risk_sets.entry >= 0)
        row, scale = np.append(row, late), np.append(weight, -weight[late])
        knot, outcome = np.append(knot, risk_sets.entry[late]), np.append(outcome, 0 * late)
    cell, place = cell_of_knot[knot], outcome * cdf.size + knot
    terms = [cell, cell + cells, np.full(row.size, 3 * cells)]
    loadings = [scale, scale * final_a.take(place), scale * area.take(place)]
    if cause is None:  # A is then B, and one term serves for both.
        basis[cells : 2 * cells] += basis[2 * cells : -1]
    else:
        terms.append(cell + 2 * cells)
        loadings.append(scale * final_b.take(place))
    return Influence(
        np.tile(row, len(terms)), np.concatenate(terms), np.concatenate(loadings), basis
    )
