"""Weights, strata, clusters and the finite population correction."""

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.errors import InputError
from estimation.problem import Design, SingleCluster
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.categories import code_categories
from estimation.validation.columns import Column
from estimation.validation.inputs import SampleInput
from estimation.validation.limits import SMALLEST_MAGNITUDE
from estimation.validation.replicates import read_replicates
from estimation.validation.wording import listed_names, quoted


def read_weights(column: Column) -> FloatArray:
    weight = column.nonnegative_numbers()
    tiny = (weight > 0) & (weight < SMALLEST_MAGNITUDE)
    column.refuse_where(tiny, f"is below {SMALLEST_MAGNITUDE:g}", "Rescale the weights.")
    return weight


def read_design(sample: SampleInput, size: int, notices: list[Notice]) -> Design:
    """`sample` holds only the `size` rows that are used, so no cell is blank."""
    weight = None if sample.weight is None else sample.weight.numbers()
    if sample.replicate_weights is not None:
        return Design(weight, replicates=read_replicates(sample, weight, notices))
    if sample.stratum is None and sample.cluster is None and sample.fpc is None:
        return Design(weight)

    unstratified = np.zeros(size, dtype=np.int64), ()
    stratum, names = unstratified if sample.stratum is None else _codes(sample.stratum)
    within = np.arange(size) if sample.cluster is None else _codes(sample.cluster)[0]
    _, first, cluster = np.unique(stratum * size + within, return_index=True, return_inverse=True)
    drawn = np.bincount(stratum[first])
    fraction = None if sample.fpc is None else _sampling_fraction(sample, stratum, drawn)
    if weight is None and fraction is not None and np.ptp(fraction) > 1e-9 * fraction.max():
        weight = 1 / fraction[stratum]
        message = "No weight was given, so each unit has its stratum's inverse sampling fraction."
        notices.append(Notice("weights_from_fpc", message))
    return Design(
        weight=weight,
        stratum=None if sample.stratum is None else stratum,
        cluster=None if sample.cluster is None else cluster.astype(np.int64),
        sampling_fraction=fraction,
        single_cluster=_single_cluster_rule(sample, stratum, names, drawn, fraction),
    )


def _codes(column: Column) -> tuple[IntArray, tuple[str, ...]]:
    categories = code_categories([column], len(column))
    return categories.codes[0].astype(np.int64), categories.levels


def _sampling_fraction(sample: SampleInput, stratum: IntArray, drawn: IntArray) -> FloatArray:
    """As in R's survey: values above 1 are population sizes, and otherwise they are fractions."""
    what = "units" if sample.cluster is None else "clusters"
    if not isinstance(sample.fpc, Column):
        value = scalars.positive(sample.fpc, "sample.fpc")
        if 1 < value < drawn.max():
            expected = f"a fraction, or at least the {drawn.max():,} {what} drawn"
            raise scalars.refusal("sample.fpc", expected, sample.fpc)
        if value > 1 and drawn.size > 1:
            expected = "a fraction, or a column that gives each stratum's own size"
            raise scalars.refusal("sample.fpc", expected, sample.fpc)
        return drawn / value if value > 1 else np.full(drawn.size, value)

    column, values = sample.fpc, sample.fpc.finite_numbers()
    column.refuse_where(values < SMALLEST_MAGNITUDE, "is not above 0")
    by_stratum = values[np.unique(stratum, return_index=True)[1]]
    column.refuse_where(
        ~np.isclose(values, by_stratum[stratum], rtol=1e-6, atol=0),
        "differs from the first value of its stratum",
        "It describes the stratum, so it is the same for all the stratum's units.",
    )
    if by_stratum.max() <= 1:
        return by_stratum
    column.refuse_where(
        (by_stratum < drawn)[stratum],
        f"is less than the number of {what} drawn from the stratum",
        "Give population sizes throughout, or sampling fractions throughout.",
    )
    return drawn / by_stratum


def _single_cluster_rule(
    sample: SampleInput,
    stratum: IntArray,
    names: tuple[str, ...],
    drawn: IntArray,
    fraction: FloatArray | None,
) -> SingleCluster:
    rule, single = sample.single_cluster, drawn == 1
    # A stratum taken whole has no sampling variance to estimate.
    lonely = single if fraction is None else single & (fraction < 1)
    if not lonely.any():
        return "certainty" if single.any() else rule
    what = "unit" if sample.cluster is None else "cluster"
    if sample.stratum is None or drawn.size == 1:
        raise InputError(
            f"The sample has only one {what}, so no variance can be estimated from its design.",
            field="sample.cluster" if sample.cluster is not None else "sample.stratum",
        )
    if rule == "merge" or (rule != "fail" and not single.all()):
        return rule
    culprits = [names[index] for index in np.flatnonzero(lonely)]
    which = (
        f"stratum {quoted(culprits[0])}"
        if len(culprits) == 1
        else f"each of the strata {listed_names(culprits)}"
    )
    advice = (
        'No stratum has two, so set single_cluster to "merge", which joins neighbours.'
        if single.all()
        else 'Set single_cluster to "certainty" (it adds no variance), "average" (it adds the '
        'other strata\'s mean) or "merge" (it joins its neighbour).'
    )
    raise sample.stratum.refusal(
        f"has only one {what} in {which}, that is",
        np.flatnonzero(lonely[stratum]),
        f"No variance can be estimated there. {advice}",
    )
