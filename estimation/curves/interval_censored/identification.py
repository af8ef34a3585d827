"""What intervals leave open: where a cell has mass, the curve may rise anywhere within it."""

from dataclasses import replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray
from estimation.estimators.turnbull import Turnbull
from estimation.results import Estimate, Gap, Notice, NotIdentified
from estimation.survival.step_function import StepCurve

_GAPS_NAMED = 3


def not_identified(
    curves: Turnbull, times: FloatArray, quantiles: tuple[float, ...], horizon: float
) -> NotIdentified:
    masses = curves.masses
    earliest = StepCurve(masses.starts, masses.cdf)  # The estimate has each mass at its cell's end.
    ends = np.where(np.isinf(masses.ends), np.nan, masses.ends)
    cells = np.column_stack([masses.starts, ends, masses.levels[:-1], masses.cdf])
    return NotIdentified(
        gaps=tuple(Gap(*cell) for cell in cells[masses.starts < masses.ends].tolist()),
        cdf_at_most=masses.most[curves.intervals.cuts(times)[1]],
        quantiles_at_least=np.array([earliest.quantile(p) for p in quantiles]),
        restricted_mean_at_least=masses.mean_bounds(horizon)[1],
    )


def with_identification(estimate: Estimate, unknown: NotIdentified, mean: float) -> Estimate:
    """`mean` is the restricted mean's upper bound, which reaches a little beyond the curve."""
    quantiles = [
        replace(each, reason=f"The data put it anywhere from {least:g} to {each.value:g}.")
        if least < each.value
        else each
        for each, least in zip(estimate.quantiles, unknown.quantiles_at_least, strict=True)
    ]
    return replace(
        estimate,
        quantiles=tuple(quantiles),
        restricted_mean=replace(estimate.restricted_mean, value=mean),
        not_identified=unknown,
    )


def identification_notice(estimate: Estimate, times: FloatArray, were_asked: bool) -> Notice | None:
    unknown, mean = estimate.not_identified, estimate.restricted_mean
    assert unknown is not None
    gaps = [gap for gap in unknown.gaps if not np.isnan(gap.end)]
    if not gaps:
        return None
    widest = max(gaps, key=lambda gap: (gap.end - gap.start) * (gap.cdf_at_end - gap.cdf_at_start))
    several = f"{len(gaps):,} stretches of time, such as " * (len(gaps) > 1)
    message = (
        f"The data do not say when spells ended within {several}{widest.start:g} to "
        f"{widest.end:g}, where the curve rises from {widest.cdf_at_start:.1%} to "
        f"{widest.cdf_at_end:.1%}. It is shown rising at a stretch's end, so within one it is a "
        "lower bound, and quantiles and the restricted mean are upper bounds"
    )
    if unknown.restricted_mean_at_least < mean.value:
        message += f": the mean is between {unknown.restricted_mean_at_least:.4g} and "
        message += f"{mean.value:.4g}"
    message += "."
    room = np.nan_to_num(unknown.cdf_at_most - estimate.cdf) * were_asked
    places = np.argsort(-room, kind="stable")[:_GAPS_NAMED]
    if within := [
        f"at {times[at]:g} the share ended is anywhere from {estimate.cdf[at]:.1%} to "
        f"{unknown.cdf_at_most[at]:.1%}"
        for at in sorted(places[room[places] > tuning.NOTABLE_GAP])
    ]:
        message += f" Of the times asked for, {'; '.join(within)}."
    return Notice("curve_not_identified", message)
