"""Weights, strata, clusters and the finite population correction.

Rows that are left out stay in the design, as in a subpopulation: their clusters were drawn too.
"""

from dataclasses import replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.problem import Design, SingleCluster
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.categories import code_categories
from estimation.validation.columns import Column
from estimation.validation.inputs import SampleInput, row_count, take_rows
from estimation.validation.limits import MAX_POPULATION, SMALLEST_MAGNITUDE
from estimation.validation.replicates import read_replicates
from estimation.validation.wording import listed_names, quoted

_FIELDS = ("stratum", "cluster", "fpc", "replicate_weights")


def read_weights(column: Column) -> FloatArray:
    weight = column.nonnegative_numbers()
    tiny = (weight > 0) & (weight < SMALLEST_MAGNITUDE)
    column.refuse_where(tiny, f"is below {SMALLEST_MAGNITUDE:g}", "Rescale the weights.")
    return weight


def read_counts(column: Column) -> FloatArray:
    count = column.nonnegative_numbers()
    advice = "It says how many sampled units the row holds. Sampling weights go in weight."
    column.refuse_where(count % 1 > 0, "is not a whole number", advice)
    if np.nansum(count) > MAX_POPULATION:
        message = f"{column.title} adds up to more than {MAX_POPULATION:g}, which is the limit."
        raise InputError(message, field=column.field)
    return count


def has_design(sample: SampleInput) -> bool:
    return any(getattr(sample, name) is not None for name in ("weight", *_FIELDS))


def read_design(
    whole: SampleInput, sampled: IntArray, used: IntArray, notices: list[Notice]
) -> Design:
    """`sampled` places the rows that were drawn in `whole`, and `used` those among them in use."""
    given = {name: getattr(whole, name) for name in _FIELDS}
    weight = None if whole.weight is None else take_rows(whole.weight, used).numbers()
    if used.size == sampled.size and all(item is None for item in given.values()):
        return Design(weight)
    sample = SampleInput(count=whole.count, single_cluster=whole.single_cluster, **given)
    if sampled.size < row_count(whole):
        sample = take_rows(sample, sampled)
    placed = np.flatnonzero(_is_placed(sample, sampled.size, notices))
    if placed.size < sampled.size:
        sample, sampled = take_rows(sample, placed), sampled[placed]
    is_used = np.isin(sampled, used)
    if sample.replicate_weights is not None:
        return Design(weight, replicates=read_replicates(sample, weight, is_used, notices))
    design, drawn = _stratified(sample, weight, is_used, notices)
    return design if is_used.all() else replace(design, drawn=drawn)


def _is_placed(sample: SampleInput, size: int, notices: list[Notice]) -> BoolArray:
    """Which rows hold units with a place in the design, as every row in use does."""
    placed = np.ones(size, np.bool_) if sample.count is None else read_counts(sample.count) > 0
    for column in (sample.stratum, sample.cluster):
        if column is not None and (rows := np.flatnonzero(placed & column.blank())).size:
            placed[rows] = False
            message = (
                f"{column.title} is blank in {column.name_rows(rows)}. Those rows are not in use, "
                "and cannot count in the variance as the other such rows do."
            )
            notices.append(Notice("rows_outside_design", message))
    return placed


def _stratified(
    sample: SampleInput, weight: FloatArray | None, is_used: BoolArray, notices: list[Notice]
) -> tuple[Design, IntArray]:
    """The design of the rows in use, and the clusters (or units) drawn in each stratum."""
    size = is_used.size
    unstratified = np.zeros(size, dtype=np.int64), ()
    stratum, names = unstratified if sample.stratum is None else _codes(sample.stratum)
    cluster = None
    if sample.cluster is None:
        count = None if sample.count is None else sample.count.numbers()
        drawn = np.bincount(stratum, count).astype(np.int64)
    else:
        cluster = stratum * size + _codes(sample.cluster)[0]
        drawn = np.bincount(np.unique(cluster) // size)
        cluster = np.unique(cluster[is_used], return_inverse=True)[1].astype(np.int64)
    fraction = None if sample.fpc is None else _sampling_fraction(sample, stratum, drawn)
    in_use = np.bincount(stratum[is_used], minlength=drawn.size) > 0
    rule = _single_cluster_rule(sample, stratum, names, drawn, fraction, in_use)
    if weight is None and fraction is not None:
        shares = fraction[stratum[is_used]]
        if np.ptp(shares) > 1e-9 * shares.max():
            weight = 1 / shares
            message = (
                "No weight was given, so each unit has its stratum's inverse sampling fraction."
            )
            notices.append(Notice("weights_from_fpc", message))
    # A stratum with no row in use adds no variance, unless another is merged into it.
    kept = in_use | (rule == "merge")
    design = Design(
        weight=weight,
        stratum=None if sample.stratum is None else (np.cumsum(kept) - 1)[stratum[is_used]],
        cluster=cluster,
        sampling_fraction=None if fraction is None else fraction[kept],
        single_cluster=rule,
    )
    return design, drawn[kept]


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

    # Only rows that are not in use can be blank.
    column, values = sample.fpc, sample.fpc.finite_numbers()
    column.refuse_where(values < SMALLEST_MAGNITUDE, "is not above 0")
    filled = np.flatnonzero(~np.isnan(values))
    codes, first = np.unique(stratum[filled], return_index=True)
    by_stratum = np.full(drawn.size, np.nan)
    by_stratum[codes] = values[filled[first]]
    column.refuse_where(
        np.abs(values - by_stratum[stratum]) > 1e-6 * by_stratum[stratum],
        "differs from the first value of its stratum",
        "It describes the stratum, so it is the same for all the stratum's units.",
    )
    are_sizes = np.nanmax(by_stratum) > 1
    column.refuse_where(
        are_sizes & (by_stratum < drawn)[stratum],
        f"is less than the number of {what} drawn from the stratum",
        "Give population sizes throughout, or sampling fractions throughout.",
    )
    fraction: FloatArray = np.nan_to_num(drawn / by_stratum if are_sizes else by_stratum)
    return fraction


def _single_cluster_rule(
    sample: SampleInput,
    stratum: IntArray,
    names: tuple[str, ...],
    drawn: IntArray,
    fraction: FloatArray | None,
    in_use: BoolArray,
) -> SingleCluster:
    rule, single = sample.single_cluster, (drawn == 1) & in_use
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
    all_single = single[in_use].all()
    if rule == "merge" or (rule != "fail" and not all_single):
        return rule
    culprits = [names[index] for index in np.flatnonzero(lonely)]
    which = (
        f"stratum {quoted(culprits[0])}"
        if len(culprits) == 1
        else f"each of the strata {listed_names(culprits)}"
    )
    advice = (
        'No stratum in use has two, so set single_cluster to "merge", which joins neighbours.'
        if all_single
        else 'Set single_cluster to "average" (it adds the other strata\'s mean variance), "merge" '
        f'(it joins its neighbour) or, only if that {what} was sure to be drawn, "certainty".'
    )
    raise sample.stratum.refusal(
        f"has only one {what} in {which}, that is",
        np.flatnonzero(lonely[stratum]),
        f"No variance can be estimated there. {advice}",
    )
