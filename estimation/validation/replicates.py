"""Published replicate weights, brought to one form: whole weights, and a scale for each."""

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.problem import ReplicateMethod, ReplicateWeights
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.choices import ReplicateScheme
from estimation.validation.columns import Column
from estimation.validation.inputs import ReplicateWeightsInput, SampleInput
from estimation.validation.limits import MAX_PUBLISHED_REPLICATES

FIELD = "sample.replicate_weights"

_FAMILY: dict[ReplicateScheme, ReplicateMethod] = {
    "brr": "brr",
    "fay": "fay",
    "sdr": "fay",
    "jackknife": "jackknife",
    "jk1": "jackknife",
    "jk2": "jackknife",
    "jkn": "jackknife",
    "bootstrap": "bootstrap",
}
# Replicates' totals scatter around the full sample's. This far off, they are something else.
_TOTALS_RATIO = 3.0


def check_replicate_count(count: int) -> None:
    if not 2 <= count <= MAX_PUBLISHED_REPLICATES:
        raise InputError(
            f"{FIELD} needs from 2 to {MAX_PUBLISHED_REPLICATES:,} columns, but has {count:,}.",
            field=f"{FIELD}.columns",
        )


def read_replicates(
    sample: SampleInput, weight: FloatArray | None, notices: list[Notice]
) -> ReplicateWeights:
    given = sample.replicate_weights
    assert given is not None
    for name in ("stratum", "cluster", "fpc"):
        if getattr(sample, name) is not None:
            raise InputError(
                f"Replicate weights already carry the design: leave out sample.{name}, or {FIELD}.",
                field=f"sample.{name}",
            )
    weights = _whole_weights(given.columns, weight, given.multipliers)
    count = len(weights)
    if given.degrees_of_freedom is None:
        freedom = _rank(weights) - 1
    else:
        freedom = scalars.integer(given.degrees_of_freedom, f"{FIELD}.degrees_of_freedom", 1, 10**9)
    if freedom < 1:
        raise InputError(
            f"The columns of {FIELD} are all in proportion, so they measure no variance.",
            field=f"{FIELD}.columns",
        )
    return ReplicateWeights(_FAMILY[given.method], weights, _scales(given, count, notices), freedom)


def _whole_weights(columns: list[Column], weight: FloatArray | None, multiply: bool) -> FloatArray:
    if weight is None and not multiply:
        raise InputError(
            f"{FIELD} needs the full sample's weights too, in sample.weight.", field="sample.weight"
        )
    weights = np.empty((len(columns), len(columns[0])))
    for row, column in zip(weights, columns, strict=True):
        row[:] = column.finite_numbers()
        column.refuse_where(row < 0, "is negative", "A curve needs weights of 0 or more.")
        if not row.any():
            raise InputError(f"{column.title} is 0 in every row.", field=column.field)
    if multiply and weight is not None:
        weights *= weight
    full_total = weights.shape[1] if weight is None else weight.sum()
    ratio = float(np.median(weights.sum(axis=1)) / full_total)
    if not 1 / _TOTALS_RATIO <= ratio <= _TOTALS_RATIO:
        reading, other = ("multipliers", "false") if multiply else ("whole weights", "true")
        raise InputError(
            f"Read as {reading}, the columns of {FIELD} add up to {ratio:.3g} times what "
            f"sample.weight does. Put them on one scale, or set multipliers to {other}.",
            field=f"{FIELD}.multipliers",
        )
    return weights


def _rank(weights: FloatArray) -> int:
    """With R's tolerance, so that weights rounded for publication keep their true rank."""
    scaled = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    squares = np.linalg.eigvalsh(scaled @ scaled.T)
    return int(np.sum(squares > 1e-10))


def _scales(given: ReplicateWeightsInput, count: int, notices: list[Notice]) -> FloatArray:
    if given.rho is not None and given.method != "fay":
        raise InputError(f'{FIELD}.rho is only for the method "fay".', field=f"{FIELD}.rho")
    if given.scales is not None:
        return _given_scales(given, count)
    if given.method == "jkn":
        raise InputError(
            f"A stratified jackknife needs {FIELD}.scales: for each replicate, (m - 1) / m, where "
            "m is the number of clusters in the stratum that it alters.",
            field=f"{FIELD}.scales",
        )
    if given.method == "jackknife":
        message = (
            "The jackknife weights were taken as unstratified (JK1), with the scale "
            f"{count - 1}/{count}. If they are stratified, give their scales."
        )
        notices.append(Notice("jackknife_taken_as_jk1", message))
    if given.method == "fay":
        return np.full(count, 1 / (count * (1 - _rho(given)) ** 2))
    by_scheme = {"brr": 1 / count, "sdr": 4 / count, "jk2": 1.0, "bootstrap": 1 / (count - 1)}
    return np.full(count, by_scheme.get(given.method, (count - 1) / count))


def _rho(given: ReplicateWeightsInput) -> float:
    field = f"{FIELD}.rho"
    if given.rho is None:
        raise InputError(f"Fay's method needs {field}, as the agency states it.", field=field)
    if not 0 <= given.rho <= 0.999:
        raise scalars.refusal(field, "from 0 to 0.999", given.rho)
    return given.rho


def _given_scales(given: ReplicateWeightsInput, count: int) -> FloatArray:
    field = f"{FIELD}.scales"
    scales = np.array(given.scales)
    if scales.size not in (1, count):
        message = f"{field} needs one value, or one for each of the {count:,} replicates."
        raise InputError(message, field=field)
    if scales.min() < 0 or not scales.any():
        raise InputError(f"{field} must be 0 or more, and not all 0.", field=field)
    return np.resize(scales, count)
