"""One covariate in the sample and the frame, where either gives it in bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.categories import plain_level
from estimation.validation.cells.kinds import looks_like_number
from estimation.validation.columns import Column
from estimation.validation.limits import MAX_TABLE_LEVELS
from estimation.validation.tabulated.advice import leave_out
from estimation.validation.tabulated.ranges import Ranges, read_ranges, shared_bands
from estimation.validation.wording import counted, listed_names


@dataclass(frozen=True)
class Banded:
    levels: tuple[str, ...] | None  # None if the values are the bands' midpoints
    values: list[FloatArray]  # for each column; NaN where blank


@dataclass(frozen=True)
class _Labelled:
    codes: IntArray
    labels: list[str]
    ranges: Ranges


def match_bands(
    columns: Sequence[Column], as_categories: bool, notices: list[Notice]
) -> Banded | None:
    """The sample's column and the frame's in the bands that both can tell.

    None if neither has bands, or if they are categories that match as they are written.
    """
    sample, frame = columns
    if "date" in (sample.kind, frame.kind):
        return None
    ours = _labelled(sample)
    if not (sample.kind == "number" if ours is None else ours.ranges.known.all()):
        return None
    # A sample that gives bands has categories, with a frame as without one.
    as_categories = as_categories or (ours is not None and ours.ranges.is_wide.mean() >= 0.5)
    if as_categories and ours is not None and _holds_labels(frame, sample, ours):
        return None
    theirs = _labelled(frame)
    if theirs is None and (ours is None or frame.kind != "number"):
        return None
    if theirs is not None and not theirs.ranges.known.all():
        _refuse_words(frame, theirs)
        return None
    sides = [side for side in (ours, theirs) if side is not None]
    bands = shared_bands([side.ranges for side in sides])
    if bands.start.size == 1 < min(len(side.labels) for side in sides):
        raise InputError(
            f"The bands of {sample.title} and {frame.title} overlap so that they have no limit in "
            f"common: {'; '.join(listed_names(side.labels) for side in sides)}. Give exact values "
            "or finer bands.",
            field=frame.field,
        )
    values = [
        column.finite_numbers()
        if side is None
        else np.append(side.ranges.start, np.nan)[side.codes]
        for column, side in zip(columns, (ours, theirs), strict=True)
    ]
    found = [bands.locate(each) for each in values]
    if as_categories:
        banded = _as_categories(values, found, bands, sides)
        outcome = ""
    else:
        middle = bands.midpoints()
        pairs = zip(found, values, strict=True)
        banded = Banded(None, [np.where(at < 0, each, middle[at]) for at, each in pairs])
        outcome = " A band counts as its midpoint, and an open one as wide as its neighbour."
    examples = [label for side in sides for label in side.labels if not label.isdecimal()]
    message = (
        f"{sample.title} and {frame.title} were put into the {counted(bands.start.size, 'band')} "
        f"that both can tell apart, from labels such as {listed_names(examples[:2])}.{outcome}"
    )
    notices.append(Notice("values_put_in_bands", message))
    return banded


def _labelled(column: Column) -> _Labelled | None:
    """None if it holds plain numbers, or too many levels for bands."""
    if column.holds_integers and not column.value_labels:
        return None
    read = column.labels(MAX_TABLE_LEVELS)
    if read is None:
        return None
    labels = [column.value_labels.get(level, level) for level in read.levels]
    if all(map(looks_like_number, labels)):
        return None
    return _Labelled(read.codes, labels, read_ranges(labels))


def _refuse_words(frame: Column, theirs: _Labelled) -> None:
    """Such as "Unknown" among bands. Among plain numbers, a word is refused as no number."""
    known = theirs.ranges.known
    if theirs.ranges.is_wide.any() or (frame.kind == "text" and 2 * known.sum() > known.size):
        words = [
            label for label, is_known in zip(theirs.labels, known, strict=True) if not is_known
        ]
        cause = f"holds {listed_names(words)} among numbers and bands"
        error = leave_out(frame, cause, words)
        # A band that could not be read holds units that belong to the population.
        is_band = any(character.isdecimal() for word in words for character in word)
        raise error.settled_by(None) if is_band else error


def _holds_labels(frame: Column, sample: Column, ours: _Labelled) -> bool:
    """Whether the frame's levels are the sample's, by label or by code, and perhaps others."""
    read = frame.labels(MAX_TABLE_LEVELS)
    if read is None:
        return False
    has_codes = sample.value_labels.keys() >= set(read.levels)
    named = frame.value_labels or (sample.value_labels if has_codes else {})
    theirs = [named.get(level, level) for level in read.levels]
    return has_codes or set(map(plain_level, ours.labels)) <= set(map(plain_level, theirs))


def _as_categories(
    values: list[FloatArray], found: list[IntArray], bands: Ranges, sides: list[_Labelled]
) -> Banded:
    """Odd slots are the bands, and even ones the gaps around them."""
    slots = [
        np.where(at < 0, 2 * np.searchsorted(bands.start, each), 2 * at + 1)
        for at, each in zip(found, values, strict=True)
    ]
    filled = [each[~np.isnan(own)] for each, own in zip(slots, values, strict=True)]
    present = np.flatnonzero(np.bincount(np.concatenate(filled)))
    levels = tuple(_slot_name(slot, bands, sides) for slot in present.tolist())
    codes = [
        np.where(np.isnan(own), np.nan, np.searchsorted(present, each))
        for each, own in zip(slots, values, strict=True)
    ]
    return Banded(levels, codes)


def _slot_name(slot: int, bands: Ranges, sides: list[_Labelled]) -> str:
    edges = np.concatenate([[-np.inf], np.column_stack([bands.start, bands.end]).ravel(), [np.inf]])
    start, end = edges[slot], edges[slot + 1]
    for side in sides:
        for index in np.flatnonzero((side.ranges.start == start) & (side.ranges.end == end)):
            return side.labels[index]
    if np.isinf(start):
        return f"under {end:.12g}"
    return f"{start:.12g} and over" if np.isinf(end) else f"{start:.12g} to under {end:.12g}"
