"""M(t): the population's mean curve under a regression of log time on the risk index.

Events at time 0, and at a largest time that several units share, are not the regression's: heaps
are common there, and would bend it everywhere else. So M is for the knots between those two.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.assisted.index import NODES, Index
from estimation.estimators.assisted.laws import LAWS, LEVELLING, Intervals
from estimation.estimators.assisted.spells import Spells
from estimation.estimators.assisted.timeline import even_steps
from estimation.estimators.assisted.transport import cloglog

CELLS = 64  # of time, in which the likelihood counts events


@dataclass(frozen=True)
class SmoothCurve:
    hazard: FloatArray  # at each knot but the first and the last
    law: str  # the likeliest
    # M's influence values, at the knots `points`, are w / sum(w) times
    by_node: FloatArray  # (nodes, points): the unit's node's row here,
    scores: FloatArray  # (3, n): plus its scores
    by_score: FloatArray  # (3, points): times these.
    by_shift: FloatArray  # (points,): M's derivative by a shift of the population's index


def smooth_curve(
    spells: Spells, weight: FloatArray, index: Index, covariates: int, points: IntArray
) -> SmoothCurve:
    """`points` are inner knots, with the first and the last. M is interpolated between them."""
    knots, last = spells.risk_sets.knots, spells.risk_sets.last_exit
    ends = 1 + even_steps(knots[1 : min(last + 1, knots.size - 1)], CELLS)
    # A knot's value holds until the next, so it is M's midway between them.
    log_times, mass = np.log((knots[:-1] + knots[1:]) / 2), spells.weights(weight)
    axes = _axes(log_times, spells.risk_sets.ended(mass)[1:-1], ends, points)
    deviation = max(float(index.sample @ index.nodes**2) ** 0.5, np.ptp(index.nodes) / 20)
    x = index.nodes / deviation

    # Each spell is in two entries of a table by outcome and node.
    entry = _outcomes(spells, ends) * NODES + spells.of_units(index.below)
    above = spells.of_units(index.above)
    size = 2 * (ends.size + 1) * NODES
    table = np.bincount(entry, mass * (1 - above), size) + np.bincount(
        entry + 1, mass * above, size
    )
    table[:NODES] = 0.0  # These outlasted no cell.
    held = np.flatnonzero(table)
    counts = table[held].astype(np.float64)
    fits = [_intervals(held, counts, axes[law][: ends.size], x).fit(law) for law in LAWS]
    likelihoods = np.array([fit.log_likelihood for fit in fits])
    best, chances = fits[int(likelihoods.argmax())], np.exp(likelihoods - likelihoods.max())

    # The index was chosen to fit this sample, so c overstates what it says of other units. Only
    # the share 1 - covariates / chi^2 of the way from sample to population is gone (Copas, 1983).
    information = best.information
    square = best.parameters[2] ** 2 * (
        information[2, 2] - information[0, 2] ** 2 / information[0, 0]
    )
    carried = 1 - covariates / max(square, covariates)
    shares = index.sample + carried * (index.population - index.sample)
    curves = [fit.at(x, axes[fit.law][ends.size :]).cdf for fit in fits]
    by_node = np.average(curves, axis=0, weights=chances)
    cumulative = np.exp(np.interp(log_times[1:], log_times[points], cloglog(shares @ by_node)))

    scores = np.zeros((3, size))
    scores[:, held] = np.linalg.solve(information, best.scores) * weight.sum()
    scores = scores.take(entry, axis=1) * (1 - above) + scores.take(entry + 1, axis=1) * above
    at = axes[best.law][ends.size :]
    density = best.at(x, at).density
    rise = shares @ density
    return SmoothCurve(
        hazard=np.clip(-np.expm1(-np.diff(cumulative, prepend=0.0)), 1e-12, 0.999),
        law=best.law,
        by_node=(1 - carried) * (by_node - index.sample @ by_node),
        scores=spells.by_unit(scores),
        by_score=np.array([rise, rise * at, (shares * x) @ density]),
        by_shift=carried * rise * best.parameters[2] / deviation,
    )


def _axes(
    log_times: FloatArray, ended: FloatArray, ends: IntArray, points: IntArray
) -> dict[str, FloatArray]:
    """Each law's g(t), standardised: at the cells' ends, and then at the points."""
    mean = np.average(log_times[1:], weights=ended)
    deviation = np.average((log_times[1:] - mean) ** 2, weights=ended) ** 0.5
    plain = log_times[np.append(ends, points)]
    # The log of a log-logistic curve with the events' own mean and deviation.
    levelling = -np.logaddexp(0.0, np.clip((mean - plain) / max(deviation, 1e-3) * 1.8, -15, 40))
    axes = {law: levelling if law == LEVELLING else plain for law in LAWS}
    return {
        law: (g - g[: ends.size].mean()) / (np.ptp(g[: ends.size]) / 4 or 1.0)
        for law, g in axes.items()
    }


def _outcomes(spells: Spells, ends: IntArray) -> IntArray:
    """2 j + 1 for a spell that ended in the cell j, and 2 j for one that outlasted j cells."""
    risk_sets = spells.risk_sets
    knot = np.arange(risk_sets.knots.size)
    outlasted = 2 * np.searchsorted((np.append(0, ends[:-1]) + ends) / 2, knot)
    ended = 2 * np.searchsorted(ends, knot) + 1
    ended[[0, -1]] = outlasted[[0, -1]]
    return np.where(risk_sets.event, ended[risk_sets.exit], outlasted[risk_sets.exit])


def _intervals(entry: IntArray, weight: FloatArray, edges: FloatArray, x: FloatArray) -> Intervals:
    outcome, node = np.divmod(entry, NODES)
    cell, ended = np.divmod(outcome, 2)
    g = np.concatenate([[0.0], edges, [0.0]])[np.array([cell, cell + 1])]
    columns = np.array([np.ones(g.shape), g, [x[node], x[node]]])
    return Intervals(columns, np.array([cell == 0, ended == 0]), weight)
