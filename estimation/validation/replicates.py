"""Published replicate weights, brought to one form: whole weights, and a scale for each."""

from dataclasses import replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.problem import ReplicateMethod, ReplicateWeights
from estimation.results import Notice
from estimation.survey.replicate_weights import Published
from estimation.validation import scalars
from estimation.validation.choices import ReplicateScheme
from estimation.validation.columns import Column
from estimation.validation.inputs import ReplicateWeightsInput, SampleInput
from estimation.validation.limits import MAX_PUBLISHED_REPLICATES
from estimation.validation.wording import listed

FIELD = "sample.replicate_weights"
_REPLACED = ("stratum", "cluster", "fpc")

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
# The other reading of the columns is the true one if it leaves under this share of the scatter.
_SCATTER_RATIO = 0.5


def check_replicate_count(count: int) -> None:
    if not 2 <= count <= MAX_PUBLISHED_REPLICATES:
        raise InputError(
            f"{FIELD} needs from 2 to {MAX_PUBLISHED_REPLICATES:,} columns, but has {count:,}.",
            field=f"{FIELD}.columns",
        )


def read_replicates(
    sample: SampleInput, weight: FloatArray | None, is_used: BoolArray, notices: list[Notice]
) -> ReplicateWeights:
    """`sample` has every row of the design; `weight` and the result have only those in use."""
    given = sample.replicate_weights
    assert given is not None
    if others := [f"sample.{name}" for name in _REPLACED if getattr(sample, name) is not None]:
        raise InputError(
            f"Replicate weights already carry the design: leave out {listed(others)}.",
            field=others[0],
            remedy=dict.fromkeys(others),
        )
    if weight is None and not given.multipliers:
        raise InputError(
            f"{FIELD} needs the full sample's weights too, in sample.weight.", field="sample.weight"
        )
    weights = _matrix(given.columns)
    full = np.ones(int(is_used.sum())) if weight is None else weight
    _check_reading(weights.mean(axis=0)[is_used], full, given.multipliers, weight is not None)
    if given.multipliers:
        # The weights of the other rows are not read, and have no bearing on the rank.
        factor = np.full(is_used.size, full.mean())
        factor[is_used] = full
        weights *= factor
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
    published = ReplicateWeights(
        _FAMILY[given.method], weights, _scales(given, count, notices), freedom
    )
    if is_used.all():
        return published
    # The rows in use are a domain, whose degrees of freedom show only beside the other rows.
    every = np.abs(weights.mean(axis=0))
    every[is_used] = full
    units = None if sample.count is None else sample.count.numbers()
    whole = Published(every * (1 if units is None else units), published, units)
    return replace(
        published,
        weights=weights.compress(is_used, axis=1),
        degrees_of_freedom=whole.degrees_of_freedom(np.flatnonzero(is_used)),
    )


def _matrix(columns: list[Column]) -> FloatArray:
    """Weights may be negative, as the ACS's are. Only rows that are not in use can be blank."""
    weights = np.empty((len(columns), len(columns[0])))
    for row, column in zip(weights, columns, strict=True):
        row[:] = column.finite_numbers()
        if np.isnan(row.sum()):
            row[np.isnan(row)] = 0.0
        if not (row[0] or row.any()):
            raise InputError(f"{column.title} is 0 in every row.", field=column.field)
    return weights


def _check_reading(mean: FloatArray, weight: FloatArray, multiply: bool, has_weight: bool) -> None:
    """Over the replicates, a unit's multipliers average 1, and its whole weights its weight.

    So under the true reading these ratios are alike for all units, whatever the weights' scale,
    and are near 1 if the scales agree.
    """
    stated, other = (mean, mean / weight) if multiply else (mean / weight, mean)
    level, other_level = (float(np.average(each, weights=weight)) for each in (stated, other))
    fits, other_fits = (1 / _TOTALS_RATIO <= x <= _TOTALS_RATIO for x in (level, other_level))
    scatter, other_scatter = (each.std() / (abs(each.mean()) or 1.0) for each in (stated, other))
    is_other = other_scatter + 1e-6 < _SCATTER_RATIO * scatter
    if fits and not is_other:
        return
    names = ("whole weights", "multipliers")
    field, word = f"{FIELD}.multipliers", str(not multiply).lower()
    if is_other:
        follow = "rise with" if multiply else "do not follow"
        cause = f"The columns of {FIELD} {follow} sample.weight, so they are not {names[multiply]}."
    else:
        cause = (
            f"Read as {names[multiply]}, the columns of {FIELD} add up to {level:.3g} times what "
            "the full sample's weights do."
        )
    is_stated = scatter + 1e-6 < _SCATTER_RATIO * other_scatter
    if other_fits and not is_stated:
        advice = f"They are {names[not multiply]}: set multipliers to {word}."
        raise InputError(f"{cause} {advice}", field=field, remedy={field: not multiply})
    if not has_weight:
        advice = "If they are whole weights, give sample.weight and set multipliers to false."
    else:
        advice = "Put them on one scale" + f", and set multipliers to {word}" * bool(is_other) + "."
    raise InputError(f"{cause} {advice}", field=field)


def _rank(weights: FloatArray) -> int:
    """With R's tolerance, so that weights rounded for publication keep their true rank."""
    step = weights.shape[1] // (20 * len(weights))
    if step > 1 and _rank(weights[:, ::step].copy()) == len(weights):  # Some rows often show it.
        return len(weights)
    products = weights @ weights.T
    lengths = np.sqrt(np.maximum(np.diag(products), np.finfo(float).tiny))
    return int(np.sum(np.linalg.eigvalsh(products / lengths / lengths[:, None]) > 1e-10))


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
