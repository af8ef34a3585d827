"""The smoothed form of a final curve."""

from collections.abc import Callable

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.model_based.laws import integrated_triweight, order_values
from estimation.problem import Sample
from estimation.results import Smoothed

# Steps at this many observed times are placed exactly. The rest are pooled in as many cells.
CELLS = 1024
JUST_BEFORE = 5e-8  # as a share of a time


def smooth_curve(
    cdf: Callable[[FloatArray], FloatArray],
    sample: Sample,
    times: FloatArray,
    bandwidth: float | None,
) -> Smoothed:
    """Replace each step by an integrated kernel. Without a bandwidth, one is cross-validated.

    The kernel narrows towards time 0, and towards the end of follow-up if the curve is unknown
    beyond it, so that no mass leaks across either.
    """
    last = float(sample.time.max())
    if bandwidth is None:
        observed = order_values(sample.time, sample.event)
        bandwidth = observed.choose_bandwidth(observed.masses())
    values = np.clip(cdf(times), 0.0, 1.0)
    end = last if np.isnan(cdf(np.array([2 * last + 1]))[0]) else np.inf
    widths = np.minimum(bandwidth, np.minimum(times, end - times))
    inside = np.flatnonzero(widths > JUST_BEFORE * times)
    if inside.size:
        places, jumps = _steps(cdf, sample.time, min(end, max(2 * last, last + bandwidth)))
        for index in inside:
            shares = integrated_triweight((times[index] - places) / widths[index])
            values[index] = min(float((jumps * shares).sum()), 1.0)
    return Smoothed(values, bandwidth)


def _steps(
    cdf: Callable[[FloatArray], FloatArray], time: FloatArray, until: float
) -> tuple[FloatArray, FloatArray]:
    observed = np.quantile(time, np.linspace(0, 1, CELLS), method="lower")
    even = np.linspace(0, min(until, 2 * time.max()), CELLS + 1)
    edges = np.unique(np.concatenate([even, observed, observed * (1 - JUST_BEFORE), [until]]))
    middles = np.append(0.0, (edges[1:] + edges[:-1]) / 2)
    return middles, np.diff(cdf(edges), prepend=0.0)
