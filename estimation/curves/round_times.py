"""Round times, the same for every domain, at which a result also carries its curves for tables.

They are computed along with the default times, as the last of the job's, and set aside at the end.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.arrays import FloatArray
from estimation.documents import field_names
from estimation.results import (
    Conditional,
    Counts,
    Difference,
    Domain,
    Estimate,
    Points,
    Result,
    RiskTable,
)
from estimation.survey.groups import Group
from estimation.survival.risk_sets import RiskSets

MOST_STEPS = 12
THIN_SHARE = 0.05  # of the most who are ever at risk
LONGEST_THIN_TAIL = 0.2  # as a share of the follow-up; a longer one is left off
SMALLEST_DOMAIN = 0.1  # as a share of the sample; a smaller one does not lengthen the axis
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120)
_ALONG = ("band", "smoothed")  # the parts of an estimate that run along the times


def round_times(groups: list[Group], unit: str | None) -> FloatArray:
    """From the first entry to the end of follow-up, or to where a long thin tail begins."""
    sample, end = groups[0].sample, groups[0].end_of_follow_up
    start = 0.0 if sample.entry is None else max(sample.entry[sample.ever_at_risk].min(), 0.0)
    if not end > start:
        return np.array([end])
    if sample.ended_within is not None:
        limits = np.unique(sample.ended_within)
        if (limits := limits[(limits > 0) & (limits <= end)]).size <= MOST_STEPS:
            return limits  # Between a few bands' limits the curve is not identified.
    large = (group for group in groups if group.counts.n >= SMALLEST_DOMAIN * groups[0].counts.n)
    thin_from = max(map(_thin_from, large))
    is_cut = start < thin_from < end - LONGEST_THIN_TAIL * (end - start)
    is_whole = bool(np.all(sample.time % 1 == 0))
    step = _step((thin_from if is_cut else end) - start, unit, is_whole)
    last = math.ceil(thin_from / step - 1e-9) if is_cut else math.floor(end / step + 1e-9)
    multiples = range(math.ceil(start / step - 1e-9), last + 1)
    return np.array([float(f"{multiple * step:.14g}") for multiple in multiples])


def _thin_from(group: Group) -> float:
    """A small sample's tail is thin once fewer than three are left. A unit whose end lies in an
    interval tells of the curve up to that interval's end."""
    sample = group.sample
    seen = RiskSets.of(sample.time, sample.event) if sample.has_intervals else group.risk_sets
    at_risk = seen.at_risk(sample.units)
    enough = max(THIN_SHARE * at_risk.max(), min(3.0, at_risk.max() / 5))
    return float(seen.knots[at_risk >= enough][-1])


def _step(length: float, unit: str | None, is_whole: bool) -> float:
    least = max(length / MOST_STEPS * (1 - 1e-9), float(is_whole))
    steps = [factor * 10.0 ** math.floor(math.log10(least)) for factor in (1, 2, 5, 10)]
    if unit == "months" and 0.5 < least <= _MONTHS[-1]:
        steps = list(_MONTHS)
    return next(step for step in steps if step >= least)


def set_aside(result: Result, count: int) -> Result:
    """Moves the last `count` times, with what runs along them, to each `at_round_times`."""
    if not count:
        return result
    times = result.times[-count:]

    def cut(item: Any, **changes: Any) -> Any:
        arrays = {name: x[:-count] for name, x in _fields(item) if isinstance(x, np.ndarray)}
        return replace(item, **changes | arrays)

    def tail(values: FloatArray | None) -> Any:
        return None if values is None else values[-count:]

    def moved(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: moved(value) for key, value in item.items()}
        if isinstance(item, tuple):
            return tuple(map(moved, item))
        if isinstance(item, Estimate | Difference):
            value = item.cdf if isinstance(item, Estimate) else item.difference
            points = Points(times, *map(tail, (value, item.lower, item.upper, item.standard_error)))
            inner = {name: cut(part) for name, part in _fields(item) if name in _ALONG and part}
            if isinstance(item, Estimate) and (unknown := item.not_identified):
                inner["not_identified"] = replace(unknown, cdf_at_most=unknown.cdf_at_most[:-count])
            return cut(item, at_round_times=points, **inner)
        if isinstance(item, Conditional):
            points = Points(times, tail(item.cdf), *np.full((3, count), np.nan))
            return cut(item, at_round_times=points)
        if field_names(item) is None or isinstance(item, Counts | RiskTable):
            return item
        parts = {name: moved(value) for name, value in _fields(item) if value is not None}
        if isinstance(item, Result | Domain):
            table = RiskTable(times, tail(item.at_risk), tail(item.weighted_at_risk))
            return cut(item, **parts | {"at_round_times": table})
        return replace(item, **parts)

    changed: Result = moved(result)
    return changed


def _fields(item: Any) -> list[tuple[str, Any]]:
    return [(name, getattr(item, name)) for name in field_names(item) or ()]
