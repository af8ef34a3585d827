"""The differences between domains' curves."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from estimation.results import Difference, Result, estimates_of
from estimation.variance.differences import Limited, difference, pairs_to_compare
from estimation.variance.statistic import Spread

# At the reported times, by domain and estimator. Domains without one are taken as independent.
Spreads: TypeAlias = dict[tuple[str, str], Spread]


def with_differences(result: Result, spreads: Spreads, cause: str | None) -> Result:
    found = []
    sampled = [name for name, domain in result.domains.items() if domain.counts.n]
    for first, second in pairs_to_compare(sampled):
        for estimator, one in estimates_of(result, first, cause).items():
            other = estimates_of(result, second, cause)[estimator]
            ours, theirs = spreads.get((first, estimator)), spreads.get((second, estimator))
            gap = difference(
                Limited(one.cdf, one.lower, one.upper, one.standard_error),
                Limited(other.cdf, other.lower, other.upper, other.standard_error),
                ours.correlations(theirs)
                if ours and theirs and ours.source == theirs.source
                else 0.0,
            )
            lower, upper = np.clip([gap.lower, gap.upper], -1.0, 1.0)
            found.append(
                Difference(first, second, estimator, gap.value, lower, upper, gap.standard_error)
            )
    if cause is None:
        return replace(result, differences=tuple(found))
    changed = replace(result.causes[cause], differences=tuple(found))
    return replace(result, causes=result.causes | {cause: changed})
