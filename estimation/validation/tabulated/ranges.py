"""A column's labels as ranges of numbers, and the coarsest bands that several columns share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.validation.cells.bands import Band, read_band
from estimation.validation.cells.time_units import SECONDS
from estimation.validation.spelling import as_number, loose_name

_DECIMALS = 9
_OPEN_CLASS = ("yopen", "openendedageclass")  # Eurostat's code and label for all higher ages


@dataclass(frozen=True)
class Ranges:
    """Each label is [start, end), or NaN if it is no number or band."""

    start: FloatArray
    end: FloatArray
    step: float  # the last decimal place of the limits: with 1, "20 to 24" is [20, 25)

    @property
    def known(self) -> BoolArray:
        return ~np.isnan(self.start)

    @property
    def is_wide(self) -> BoolArray:
        """Whether it is a band, and not one number."""
        return self.end - self.start > 1.5 * self.step

    def locate(self, values: FloatArray) -> IntArray:
        """The position of each value's range, or -1. The ranges are in order and disjoint."""
        found = np.searchsorted(self.start, values, side="right") - 1
        return np.where(values < self.end[found], found, -1)

    def within(self, low: float, high: float) -> tuple[BoolArray, BoolArray]:
        """The ranges inside these inclusive limits, and those cut, where no finer one fits."""
        # Nobody is younger than 0, though "under 5" does not say so.
        first = np.where(np.isinf(self.start) & (self.end > 0), 0, self.start)
        last = np.maximum(self.end - self.step, first)
        inside = (first >= low) & (last <= high)
        cut = (last >= low) & (first <= high) & ~inside
        for index in np.flatnonzero(cut):
            cut[index] = not np.any(inside & (first <= last[index]) & (last >= first[index]))
        return inside, cut

    def midpoints(self) -> FloatArray:
        """24.5 for "20 to 29". An open band is as wide as its neighbour; they are in order."""
        start, end = self.start.copy(), self.end.copy()
        widths = np.append((end - start)[np.isfinite(end - start)], self.step)
        if np.isinf(start[0]):
            start[0] = max(end[0] - widths[0], 0) if end[0] > 0 else end[0] - widths[0]
        if np.isinf(end[-1]):
            end[-1] = start[-1] + widths[max(widths.size - 2, 0)]
        return np.maximum((start + end - self.step) / 2, start).round(_DECIMALS)


def band_of(label: str) -> Band | None:
    number = as_number(label)
    if number is None:
        return read_band(label)
    return Band(number, number) if np.isfinite(number) else None


def read_ranges(labels: Sequence[str]) -> Ranges:
    """The labels settle each other: "20 to 30" ends before 30 if "30 to 40" is among them."""
    bands = _in_one_unit([band_of(label) for label in labels])
    known = [band for band in bands if band is not None]
    limits = np.array([limit for band in known for limit in (band.low, band.high)])
    step = last_place(limits[np.isfinite(limits)])
    wide = [band for band in known if not band.is_point]
    lows = {band.low for band in wide if band.includes_low}
    highs = [band.high for band in wide if band.includes_high]
    touching = 2 * sum(high in lows for high in highs) > len(highs) - 1
    exclusive = {band.low for band in wide if not band.includes_low}
    taken = {band.high for band in known if band.includes_high}
    start, end = np.full(len(bands), np.nan), np.full(len(bands), np.nan)
    for index, band in enumerate(bands):
        if band is None:
            continue
        # "Over 65" after "55 to 64" means 65 and over.
        is_above = not band.includes_low and (band.low in taken or np.isfinite(band.high))
        start[index] = np.nextafter(band.low, np.inf) if is_above else band.low
        if np.isinf(band.low):
            start[index] = band.low
        if not band.includes_high or (touching and band.high in lows and not band.is_point):
            end[index] = band.high
        elif band.high in exclusive or (is_above and np.isfinite(band.low)):
            end[index] = np.nextafter(band.high, np.inf)
        else:
            end[index] = round(band.high + step, _DECIMALS)
    if known:
        is_open = np.array([loose_name(label) in _OPEN_CLASS for label in labels])
        start[is_open], end[is_open] = np.max(end[np.isfinite(end)], initial=0), np.inf
    return Ranges(start, end, step)


def shared_bands(sides: Sequence[Ranges]) -> Ranges:
    """The finest bands, in order, that split no range of any side."""
    start = np.concatenate([side.start[side.known] for side in sides])
    end = np.concatenate([side.end[side.known] for side in sides])
    order = np.argsort(start, kind="stable")
    start, reach = start[order], np.maximum.accumulate(end[order])
    is_first = np.append(True, start[1:] >= reach[:-1])
    step = min(side.step for side in sides)
    return Ranges(start[is_first], reach[np.append(is_first[1:], True)], step)


def last_place(numbers: FloatArray) -> float:
    """1 for whole numbers, 0.1 for those with one decimal, and so on."""
    for decimals in range(_DECIMALS):
        if np.allclose(numbers.round(decimals), numbers, rtol=1e-13, atol=0):
            return 10.0**-decimals
    return 10.0**-_DECIMALS


def _in_one_unit(bands: list[Band | None]) -> list[Band | None]:
    """The commonest, so that "under 6 months" can stand among years."""
    units = Counter(band.unit for band in bands if band is not None and band.unit is not None)
    if len(units) < 2:
        return bands
    common = SECONDS[units.most_common(1)[0][0]]
    return [
        replace(band, low=band.low * scale, high=band.high * scale)
        if band is not None and band.unit is not None and (scale := SECONDS[band.unit] / common)
        else band
        for band in bands
    ]
