"""Which of a margin's levels or bands each sampled unit is in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.problem import Margin, Variable
from estimation.results import Notice
from estimation.validation.categories import plain_level
from estimation.validation.columns import Column
from estimation.validation.limits import MAX_TABLE_LEVELS
from estimation.validation.margins.tables import Counted
from estimation.validation.spelling import TRUTH_WORDS, code_text
from estimation.validation.tabulated.ranges import Ranges, read_ranges, shared_bands
from estimation.validation.where import merged
from estimation.validation.wording import counted, listed, listed_names


@dataclass(frozen=True)
class Sampled:
    """A covariate in the rows that are used."""

    position: int  # among the covariates
    variable: Variable
    column: Column
    values: FloatArray
    responded: BoolArray


@dataclass(frozen=True)
class _Match:
    labels: list[str]
    counts: FloatArray
    starts: FloatArray
    places: IntArray  # as in `Margin`, but -1 where there is no level


def match_levels(table: Counted, ours: Sampled, field: str, notices: list[Notice]) -> Margin:
    """Its `means` are still the counts or shares as they were given."""
    labels, counts = _added_up(table, ours.column, field)
    if ours.variable.levels is None:
        match = _by_value(labels, counts, ours, field)
    else:
        match = _by_label(labels, counts, ours.variable.levels)
        if (match.places < 0).any():
            match = _by_shared_bands(labels, counts, ours, field, notices) or match
    place = match.places[np.searchsorted(match.starts, ours.values, side="right") - 1]
    counts = np.append(match.counts, 0.0)  # of the place -1
    sampled = np.bincount(place[ours.responded] % counts.size, minlength=counts.size) > 0
    unsampled = (counts > 0) & ~sampled
    if (lacking := np.flatnonzero(counts[place] == 0)).size:
        spare = [match.labels[at] for at in np.flatnonzero(unsampled)]
        raise _without_margin(ours, lacking, spare, field)
    if unsampled.any():
        raise _without_units(table, match, unsampled[:-1], ours, field)
    kept = np.flatnonzero(counts > 0)
    places = np.minimum(np.searchsorted(kept, match.places), kept.size - 1)
    levels = tuple(match.labels[at] for at in kept)
    return Margin(ours.position, counts[kept], levels, match.starts, places)


def _added_up(table: Counted, ours: Column, field: str) -> tuple[list[str], FloatArray]:
    """In the table's order, under the labels that either side gives to codes."""
    counts, read = table.count.nonnegative_numbers(), table.level.labels(MAX_TABLE_LEVELS)
    if read is None:
        raise InputError(f"{field} has more than {MAX_TABLE_LEVELS:,} levels.", field=field)
    advice = "Give every level its count, or leave those rows out with its where."
    table.count.refuse_where(np.isnan(counts) & (read.codes >= 0), "is blank", advice)
    table.level.refuse_where((read.codes < 0) & (counts > 0), "has a count but no level")
    named = table.level.value_labels or (ours.value_labels if ours.is_all_labelled else {})
    totals: dict[str, float] = {}
    is_row = read.codes >= 0
    sums = np.bincount(read.codes[is_row], counts[is_row])
    for code in dict.fromkeys(read.codes[is_row].tolist()):
        label = named.get(read.levels[code], read.levels[code])
        totals[label] = totals.get(label, 0.0) + sums[code]
    if not any(totals.values()):
        raise InputError(f"{field} counts nobody: every level has 0.", field=field)
    return list(totals), np.array(list(totals.values()))


def _by_label(labels: list[str], counts: FloatArray, levels: Sequence[str]) -> _Match:
    """As written, or else whatever the case, accents and spacing."""
    exact = {label: at for at, label in enumerate(labels)}
    loose = {_plain(label): at for at, label in enumerate(labels) if label not in levels}
    places = np.array([exact.get(level, loose.get(_plain(level), -1)) for level in levels])
    return _Match(labels, counts, np.arange(float(len(levels))), places)


def _plain(label: str) -> float | str:
    plain = plain_level(label.removesuffix("."))
    return {"true": 1.0, "false": 0.0}.get(str(plain), plain)


def _by_shared_bands(
    labels: list[str], counts: FloatArray, ours: Sampled, field: str, notices: list[Notice]
) -> _Match | None:
    """The sample's bands and the margin's, joined until they agree."""
    own, theirs = read_ranges(ours.variable.levels or ()), read_ranges(labels)
    if not (own.known.all() and theirs.known[counts > 0].all()):
        return None
    _refuse_overlap(labels, theirs, counts > 0, field)
    bands = shared_bands([own, theirs])
    if bands.start.size == 1 < min(own.start.size, len(labels)):
        raise InputError(
            f"The bands of {ours.column.title} and {field} overlap so that they have no limit in "
            f"common: {listed_names(ours.variable.levels or ())}; {listed_names(labels)}. Give "
            "exact values or finer bands.",
            field=field,
        )
    band = np.where(theirs.known, bands.locate(theirs.start), -1)
    members = [np.flatnonzero(band == at) for at in range(bands.start.size)]
    names = [_joined([labels[at] for at in each]) for each in members]
    if joined := [name for name, each in zip(names, members, strict=True) if each.size > 1]:
        message = f"{field}: joined {listed_names(joined)}, which the sample does not tell apart."
        notices.append(Notice("values_put_in_bands", message))
    sums = np.array([counts[each].sum() for each in members])
    return _Match(names, sums, np.arange(float(own.start.size)), bands.locate(own.start))


def _joined(labels: list[str]) -> str:
    return " & ".join(labels) if len(labels) < 3 else f"{labels[0]} ... {labels[-1]}"


def _by_value(labels: list[str], counts: FloatArray, ours: Sampled, field: str) -> _Match:
    """The covariate keeps its exact values. A level stands for the values that it spans."""
    if ours.column.kind == "date":
        message = f"{field} has levels, but {ours.column.title} holds dates. Give it as years."
        raise InputError(message, field=field)
    truths = [TRUTH_WORDS.get(label.casefold()) for label in labels]
    ranges = read_ranges(labels if None in truths else [code_text(each or 0) for each in truths])
    if not ranges.known.any():
        raise InputError(
            f"{field} has the levels {listed_names(labels)}, but {ours.column.title} holds "
            "numbers. Name the levels by those codes, or by bands such as 18-29.",
            field=field,
        )
    used = ranges.known & (counts > 0)
    _refuse_overlap(labels, ranges, used, field)
    order = np.flatnonzero(used)[np.argsort(ranges.start[used])]
    start, end = ranges.start[order], ranges.end[order]
    if all(isinstance(plain_level(labels[at]), float) for at in order):
        end = np.nextafter(start, np.inf)  # Among codes, 1.5 is no case of 1.
    starts = np.append(-np.inf, np.column_stack([start, end]))
    places = np.append(-1, np.column_stack([order, np.full(order.size, -1)]))
    return _Match(labels, counts, starts, places)


def _refuse_overlap(labels: list[str], ranges: Ranges, used: BoolArray, field: str) -> None:
    order = np.flatnonzero(used)[np.argsort(ranges.start[used], kind="stable")]
    if (clash := np.flatnonzero(ranges.end[order[:-1]] > ranges.start[order[1:]])).size:
        pair = [labels[at] for at in order[clash[0] : clash[0] + 2]]
        message = f"{field} has {listed_names(pair)}, which overlap. Count each unit once."
        raise InputError(message, field=field)


def _without_margin(ours: Sampled, rows: IntArray, spare: list[str], field: str) -> InputError:
    values, levels = np.unique(ours.values[rows]), ours.variable.levels
    if levels is None:
        shown = listed([f"{value:.12g}" for value in values[:10]], values.size)
    else:
        shown = listed_names([levels[int(value)] for value in values])
    advice = "Add what it lacks, or keep only the rows that it describes with sample.where."
    if spare:
        advice += f" No sampled unit is in its {listed_names(spare)}: are they coded alike?"
    cause = f"is {shown}, for which {field} counts nobody,"
    error = ours.column.refusal(cause, rows, advice)
    return InputError(str(error), field=field, rows=error.rows)


def _without_units(
    table: Counted, match: _Match, unsampled: BoolArray, ours: Sampled, field: str
) -> InputError:
    names = [match.labels[at] for at in np.flatnonzero(unsampled)]
    who = "sampled unit" if ours.responded.all() else "sampled unit that responded"
    remedy = None
    if table.conditions is not None and table.level.name is not None:
        remedy = {f"{field}.where": merged(table.conditions, {table.level.name: {"not": names}})}
    return InputError(
        f"No {who} is in {counted(len(names), 'level')} of {field}: {listed_names(names)}, with "
        f"{100 * match.counts[unsampled].sum() / match.counts.sum():.2g}% of the population. No "
        "weights can make up for that. Join each to a like level, in the margin and the sample, "
        "or leave it out: margins describe only the rows that are kept.",
        field=field,
        remedy=remedy,
    )
