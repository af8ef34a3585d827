"""What each area's sample is worth: its weights, scaled to sum to its effective size."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray, sum_by
from estimation.problem import Design
from estimation.survey.groups import Group


@dataclass(frozen=True)
class EffectiveSizes:
    weight: FloatArray  # (n,)
    correlation: float  # within clusters, apart from the area's own effect; NaN without clusters
    confounded: bool  # no area has two clusters, so the two kinds of effect cannot be told apart


def effective_sizes(
    design: Design, whole: Group, area: IntArray, residual: FloatArray
) -> EffectiveSizes:
    """n* = (sum w)^2 / (sum w^2 + rho sum over pairs in one cluster of w w'), after Kish."""
    weight = whole.weight / whole.weight.mean()
    squares = weight**2 / whole.sample.units
    total, variance = sum_by(area, weight), sum_by(area, squares)
    correlation, confounded = float("nan"), False
    if design.cluster is not None:
        cluster = design.cluster[whole.rows]
        cell = np.unique(area * (cluster.max() + 1) + cluster, return_inverse=True)[1]
        within, freedom = _correlation(residual, weight, squares, cell, area)
        # Half the likeness within clusters, areas aside, counts as one more degree of freedom.
        overall = _correlation(residual, weight, squares, cell, 0 * area)[0]
        correlation = float(np.clip((freedom * within + overall / 2) / (freedom + 1), 0.0, 1.0))
        pairs = sum_by(area, weight * sum_by(cell, weight)[cell]) - variance
        variance = variance + correlation * pairs
        confounded = bool(freedom == 0 and pairs.sum() > 1e-9 * variance.sum())
    elif design.replicates is not None:
        variance = variance * _replicated_effect(design, whole, area, residual)
    return EffectiveSizes(weight * total[area] / variance[area], correlation, confounded)


def _centred(values: FloatArray, weight: FloatArray, area: IntArray) -> FloatArray:
    return values - sum_by(area, weight * values)[area] / sum_by(area, weight)[area]


def _correlation(
    residual: FloatArray, weight: FloatArray, squares: FloatArray, cell: IntArray, area: IntArray
) -> tuple[float, int]:
    """The analysis of variance's estimate for clusters nested in areas, and its freedom.

    With W the weight of a cluster or area, and f = 1 / W_cluster - 1 / W_area, the sum of squares
    between clusters has the mean s^2 sum of f (sum w^2 + rho (W_cluster^2 - sum w^2)).
    """
    centred = _centred(residual, weight, area)
    in_cell, in_area = sum_by(cell, weight), sum_by(area, weight)
    freedom = in_cell.size - int(np.count_nonzero(in_area))
    f = 1 / in_cell[cell] - 1 / in_area[area]
    pairs = weight * in_cell[cell] - squares
    between = np.sum(sum_by(cell, weight * centred) ** 2 / in_cell)
    total = weight @ centred**2
    # The total sum of squares has the mean s^2 (sum of w - sum of (w^2 + rho w w') / W_area).
    total_alone, total_pairs = np.sum(weight - squares / in_area[area]), pairs @ (1 / in_area[area])
    divisor = total * (f @ pairs) + between * total_pairs
    if not freedom or not divisor > 1e-9 * total * weight.sum():
        return 0.0, freedom
    return float((between * total_alone - total * (f @ squares)) / divisor), freedom


def _replicated_effect(design: Design, whole: Group, area: IntArray, residual: FloatArray) -> float:
    """Published replicates hide the clusters: their variance within areas, over that of units."""
    assert design.replicates is not None and design.weight is not None
    units, weight = whole.sample.units, design.weight[whole.rows]
    centred = _centred(residual, weight * units, area)
    unclustered = units @ (weight * centred) ** 2
    replicated = sum(
        scale * np.sum(sum_by(area, replicate[whole.rows] * units * centred) ** 2)
        for scale, replicate in zip(
            design.replicates.scales, design.replicates.weights, strict=True
        )
    )
    return max(float(replicated / unclustered), 1.0) if unclustered > 0 else 1.0
