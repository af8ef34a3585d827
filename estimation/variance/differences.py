"""Differences between domains' curves."""

from itertools import combinations

import numpy as np

from estimation.arrays import FloatArray
from estimation.results import Difference, Domain

# With more domains than this, each is compared with the first only.
MOST_DOMAINS_IN_PAIRS = 20


def domain_differences(
    domains: dict[str, Domain], deviations: dict[tuple[str | None, str], FloatArray]
) -> tuple[Difference, ...]:
    """Limits are recovered from the two curves' own (Newcombe's method), so they cannot collapse.

    `deviations` holds the replicates' deviations by domain and estimator. Domains that share
    clusters are correlated through them; without them, domains are taken as independent.
    """
    names = [name for name, domain in domains.items() if domain.counts.n]
    pairs = list(combinations(names, 2))
    if len(names) > MOST_DOMAINS_IN_PAIRS:
        pairs = pairs[: len(names) - 1]
    differences = []
    for first, second in pairs:
        for estimator, one in domains[first].estimates.items():
            other = domains[second].estimates[estimator]
            correlation = _correlation(
                deviations.get((first, estimator)), deviations.get((second, estimator))
            )
            gap = one.cdf - other.cdf
            below = _combine(one.cdf - one.lower, other.upper - other.cdf, correlation)
            above = _combine(one.upper - one.cdf, other.cdf - other.lower, correlation)
            error = _combine(one.standard_error, other.standard_error, correlation)
            lower, upper = np.maximum(gap - below, -1.0), np.minimum(gap + above, 1.0)
            differences.append(Difference(first, second, estimator, gap, lower, upper, error))
    return tuple(differences)


def _correlation(first: FloatArray | None, second: FloatArray | None) -> FloatArray | float:
    if first is None or second is None or first.shape != second.shape:
        return 0.0
    lengths = np.sqrt(np.sum(first**2, axis=0) * np.sum(second**2, axis=0))
    product = np.sum(first * second, axis=0)
    return np.asarray(
        np.divide(product, lengths, out=np.zeros(lengths.size), where=lengths > 1e-20)
    )


def _combine(first: FloatArray, second: FloatArray, correlation: FloatArray | float) -> FloatArray:
    """sqrt(a^2 + b^2 - 2 r a b). A limit on the wrong side of its estimate counts negatively."""
    square = first * abs(first) + second * abs(second) - 2 * correlation * first * second
    return np.sign(square) * np.sqrt(np.abs(square))
