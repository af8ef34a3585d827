"""The errors of point estimates: what one sample adds to the tally, and what the tally says."""

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.results import Estimate
from estimation.settings import Tail
from estimation.studies.results import Coverage, QuantileAccuracy, StudyEstimate
from estimation.studies.tally import (
    count_of,
    divide,
    mean_of,
    mean_square_of,
    moments,
    products,
    ratio_of_sums,
)
from estimation.survival.step_function import StepCurve

# An average squared error below this is rounding: the estimate is exact.
EXACT = 1e-24


def target_cdf(target: StepCurve, times: FloatArray, tail: Tail) -> FloatArray:
    if tail == "efron":
        return np.where(target.positions(times) == target.knots.size, 1.0, target.cdf(times))
    return target.cdf(times)


def tally_accuracy(
    estimate: Estimate, reference: Estimate, cdf: FloatArray, quantiles: FloatArray
) -> Shard:
    """`reference` is Kaplan-Meier on the same sample; `cdf` and `quantiles` are the targets."""
    error = estimate.cdf - cdf
    reference_error = reference.cdf - cdf
    known = ~np.isnan(error)
    shared = known & ~np.isnan(reference_error)
    losses = products(
        np.sum(error[known] ** 2),
        np.sum(known),
        np.sum(reference_error[shared] ** 2),
        np.sum(error[shared] ** 2),
    )
    values = np.array([quantile.value for quantile in estimate.quantiles])
    return {
        "cdf": moments(estimate.cdf),
        "error": moments(error),
        "losses": losses,
        "quantile": moments(values),
        "quantile_error": moments(divide(values - quantiles, quantiles)),
    }


def summarise_accuracy(
    tally: Shard, levels: tuple[float, ...], targets: FloatArray, coverage: Coverage | None
) -> StudyEstimate:
    losses = tally["losses"]
    samples = float(losses[-1, -1])
    mase, mase_error = ratio_of_sums(losses, 0, 1)
    ratio, ratio_error = ratio_of_sums(losses, 2, 3)
    if mase < EXACT:
        ratio, ratio_error = (1.0, 0.0) if losses[2, -1] < EXACT * samples else (np.nan, np.nan)
    mean = mean_of(tally["cdf"])
    return StudyEstimate(
        mean=mean,
        bias=mean_of(tally["error"]),
        variance=np.maximum(mean_square_of(tally["cdf"]) - mean**2, 0.0),
        mse=mean_square_of(tally["error"]),
        reported=count_of(tally["cdf"]) / samples,
        mase=mase,
        mase_standard_error=mase_error,
        mase_ratio=ratio,
        mase_ratio_standard_error=ratio_error,
        quantiles=tuple(
            _quantile_accuracy(tally, index, p, float(targets[index]), samples)
            for index, p in enumerate(levels)
        ),
        coverage=coverage,
    )


def _quantile_accuracy(
    tally: Shard, index: int, p: float, target: float, samples: float
) -> QuantileAccuracy:
    errors = tally["quantile_error"][:, index]
    not_reached = round(samples - count_of(tally["quantile"])[index])
    reason = None
    if np.isnan(target):
        reason = f"The population's own curve stops short of {p:g}."
    elif target == 0:
        reason = "The target is 0, so an error cannot be a share of it."
    elif not_reached == samples:
        reason = f"No sample's curve reached {p:g}."
    return QuantileAccuracy(
        p=p,
        target=target,
        relative_bias=float(mean_of(errors)),
        relative_root_mse=float(np.sqrt(mean_square_of(errors))),
        not_reached=not_reached,
        reason=reason,
    )
