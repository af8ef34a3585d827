"""What the estimator did, and what to beware of, in plain words."""

from collections.abc import Iterator

import numpy as np

from estimation.estimators.model_based.axis import Axis, thin_frame
from estimation.estimators.model_based.spells import Spells
from estimation.kernels.beran import EDGE
from estimation.problem import Frame
from estimation.results import Notice
from estimation.settings import Bandwidths
from estimation.survival.step_function import LEVEL_SLACK

# Enough to give a share to the tenth of a percent that is printed.
ROWS_CHECKED_FOR_LEFTOVER = 2048


def describe(axis: Axis, bandwidths: Bandwidths, cross_validated: bool) -> str:
    """The estimate's `method`."""
    names = ", ".join(variable.name for variable in axis.variables)
    chosen = "cross-validated" if cross_validated else "as given"
    if axis.by_level:
        median = f"from Kaplan-Meier within each level of {names}"
        widths = f"The time bandwidth is {bandwidths.time:.6g}, {chosen}."
    else:
        on = f"an index of {names} (sliced inverse regression)" if axis.is_index else names
        median = f"by kernel smoothing on {on}"
        widths = f"The bandwidths are {chosen}."
    return (
        f"Casanova and Leconte's estimator: the median duration {median}, plus one Kaplan-Meier "
        f"law of errors, predicts the unsampled units. {widths}"
    )


def frame_notices(
    spells: Spells, frame: Frame, axis: Axis, bandwidths: Bandwidths
) -> Iterator[Notice]:
    """Where the sample says little about the frame's medians."""
    if not axis.by_level and (share := _empty_share(spells, frame, axis, bandwidths.covariate)):
        yield Notice(
            "empty_window",
            f"For {_percent(share)} of the unsampled units, no sampled unit lies within the "
            f"covariate bandwidth, {bandwidths.covariate:.4g}. model_based uses the nearest "
            "sampled value for them.",
        )
    few = thin_frame(frame, axis, ROWS_CHECKED_FOR_LEFTOVER)
    leftover = spells.solve(axis.place(few.covariates), bandwidths.covariate, np.empty(0))[1]
    if share := float(few.count[leftover > 0.5 + LEVEL_SLACK].sum()) / few.size:
        yield Notice(
            "median_not_identified",
            f"For {_percent(share)} of the unsampled units, fewer than half of the spells like "
            "theirs are seen to end. Their conditional median rests on the leftover mass put on "
            f"the largest time, {spells.time[-1]:g}, so model_based may be biased.",
        )


def _empty_share(spells: Spells, frame: Frame, axis: Axis, bandwidth: float) -> float:
    points = axis.place(frame.covariates)
    sampled = np.concatenate([[-np.inf], np.sort(spells.covariate), [np.inf]])
    above = np.searchsorted(sampled, points)
    distance = np.minimum(sampled[above] - points, points - sampled[above - 1])
    return float(frame.count[distance >= bandwidth * np.sqrt(1 - EDGE)].sum()) / frame.size


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"
