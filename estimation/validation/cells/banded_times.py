"""Durations answered in bands, "less than 1 year", "1-2 years", "3-5 years", as (from, to]."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.arrays import FloatArray
from estimation.validation.cells.bands import Band, read_band
from estimation.validation.cells.blanks import is_mark
from estimation.validation.cells.spans import is_banded, read_span, several_units, written_cells
from estimation.validation.cells.time_units import SECONDS
from estimation.validation.choices import Unit
from estimation.validation.columns import Column
from estimation.validation.spelling import as_number
from estimation.validation.wording import quoted

_BANDS_SHOWN = 12


@dataclass(frozen=True)
class _Answer:
    label: str
    band: Band  # in the job's unit
    step: float  # its last written digit, in the job's unit
    is_whole: bool


def holds_bands(column: Column) -> bool:
    if column.kind == "date" or column.spans() is not None:
        return False
    cells = written_cells(column)
    return cells is not None and any(map(is_banded, cells[1]))


def read_banded_times(column: Column, unit: Unit | None) -> FloatArray:
    """(n, 2): from, -inf where time 0 is included, and to, inf for an open band. NaN if blank."""
    cells = written_cells(column)
    assert cells is not None
    labels, texts = cells
    refuse = partial(column.refuse_labels, labels.codes)

    bands = [None if is_mark(text) else _band(text) for text in texts]
    refuse(
        [band is None and not is_mark(text) for band, text in zip(bands, texts, strict=True)],
        "is neither a band nor a duration",
        'Write it as "1 to 2 years" or "6 months", or list it in `missing_values` if it means '
        "that there is no value.",
    )
    named = {band.unit for band in bands if band and band.unit}
    if len(named) > 1 and unit is None:
        raise several_units(column)
    refuse(
        [bool(band and not band.unit and band.high and len(named) > 1) for band in bands],
        "has no unit, and the other answers have several",
        "Write its unit beside it.",
    )
    usual = next(iter(named)) if len(named) == 1 else unit
    unit = unit or usual
    answers = {
        text: _answer(
            text, band, SECONDS[band.unit or usual or unit] / SECONDS[unit] if unit else 1
        )
        for band, text in zip(bands, texts, strict=True)
        if band is not None
    }
    read = _intervals(list(answers.values()))
    column.read_in = unit
    column.note(_in_words(read, unit))
    blank = (math.nan, math.nan)
    return np.array([*(read.get(text, blank) for text in texts), blank])[labels.codes]


def _band(text: str) -> Band | None:
    """One duration is a band of no width."""
    if is_banded(text):
        return read_band(text)
    if (number := as_number(text)) is not None:
        return Band(number, number)
    if (span := read_span(text)) is None:
        return None
    unit: Unit = min(span.units, key=SECONDS.__getitem__, default="seconds")
    return Band(span.seconds / SECONDS[unit], span.seconds / SECONDS[unit], unit=unit)


def _answer(label: str, band: Band, scale: float) -> _Answer:
    limits = [limit for limit in (band.low, band.high) if math.isfinite(limit)]
    digits = next((d for d in range(9) if all(x == round(x, d) for x in limits)), 9)
    # Rounded, so that 12 months meet 1 year.
    low, high = (float(f"{limit * scale:.13g}") for limit in (band.low, band.high))
    return _Answer(label, replace(band, low=low, high=high), scale / 10**digits, digits == 0)


def _intervals(answers: list[_Answer]) -> dict[str, tuple[float, float]]:
    """Where one answer stops a step short of the next, as "1-2" does of "3-5", the answers count
    completed units: each then reaches to where the next begins, or would."""
    bands = [answer for answer in answers if not answer.band.is_point]
    points = [answer for answer in answers if answer.band.is_point]
    # Whole numbers between bands are answers on their scale. Any others are exact times.
    on_scale = any(math.isfinite(each.band.high) for each in bands) and all(
        point.is_whole and not any(_holds(each.band, point.band.low) for each in bands)
        for point in points
    )
    scale = answers if on_scale else bands
    lows = np.unique(
        [*(each.band.low for each in bands), *(p.band.low for p in points if on_scale)]
    )
    band_lows, following = {each.band.low for each in bands}, {}
    for each in scale:
        high = each.band.high
        if each.band.includes_high and math.isfinite(high) and high not in band_lows:
            following[each] = np.append(lows, np.inf)[np.searchsorted(lows, high, side="right")]
    is_near = {each: low - each.band.high < 1.5 * each.step for each, low in following.items()}
    last_exact = max((point.band.low for point in points if not on_scale), default=-math.inf)

    read = {}
    for each in answers:
        low, high = each.band.low, each.band.high
        if each in following and any(is_near.values()):
            high = float(following[each]) if is_near[each] else high + each.step
        if each.band.includes_low and low == 0 < high:
            low = -math.inf
        elif each.band.includes_low and high == math.inf and 0 < low - last_exact < 1.5 * each.step:
            low = last_exact  # A top code, "10+" after 9, holds 10 itself.
        read[each.label] = low, high
    return read


def _holds(band: Band, value: float) -> bool:
    at_an_end = (value == band.low and band.includes_low) or (
        value == band.high and band.includes_high
    )
    return at_an_end or band.low < value < band.high


def _in_words(read: dict[str, tuple[float, float]], unit: Unit | None) -> str:
    wide = sorted((ends, label) for label, ends in read.items() if ends[0] < ends[1])
    parts = []
    for (low, high), label in wide[:_BANDS_SHOWN]:
        reading = f"{low:g} to {high:g}" if low >= 0 else f"up to {high:g}"
        parts.append(f"{quoted(label)} as {reading if high < math.inf else f'over {low:g}'}")
    more = f", and {len(wide) - _BANDS_SHOWN} more alike" * (len(wide) > _BANDS_SHOWN)
    return (
        f"the bands were read{f' in {unit}' * bool(unit)}: {', '.join(parts)}{more}; for other "
        "limits give `time_from` and `time_to`"
    )
