"""The sample and the population, cut to the rows that their `where` keeps."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray
from estimation.errors import InputError
from estimation.results import Kept, Notice
from estimation.validation.inputs import PopulationInput, SampleInput, row_count, take_rows
from estimation.validation.where import Selection
from estimation.validation.whole_frame import seem_sampled
from estimation.validation.wording import counted


@dataclass(frozen=True)
class Chosen:
    sample: SampleInput
    population: PopulationInput | None
    keeps: BoolArray  # along the rows of the sample as it was given
    kept: dict[str, Kept]  # by part


def choose_rows(
    sample: SampleInput, population: PopulationInput | None, notices: list[Notice]
) -> Chosen:
    ours, theirs = sample.where, None if population is None else population.where
    if population is not None and population.shares_rows:
        # One table's row is in both or in neither.
        ours = theirs = _both(ours, theirs)
    kept = {}
    keeps = np.ones(row_count(sample), dtype=np.bool_)
    if ours is not None:
        kept[sample.part] = _checked(ours, sample.part, keeps.size, notices)
        if population is not None and population.shares_rows:
            _note_if_only_sampled(sample, ours, notices)
        keeps, sample = ours.keeps, take_rows(sample, np.flatnonzero(ours.keeps))
    if population is not None and theirs is not None:
        unsaid = [] if theirs is ours else notices
        kept["population"] = _checked(theirs, "population", row_count(population), unsaid)
        if not theirs.keeps.all():
            population = take_rows(population, np.flatnonzero(theirs.keeps))
        population = replace(population, rows=kept["population"].kept, where=theirs)
    return Chosen(sample, population, keeps, kept)


def _both(first: Selection | None, second: Selection | None) -> Selection | None:
    if first is None or second is None or first.words == second.words:
        return first or second
    words = f"{first.words} and {second.words}"
    return Selection(first.keeps & second.keeps, words, first.notices + second.notices)


def _note_if_only_sampled(sample: SampleInput, where: Selection, notices: list[Notice]) -> None:
    """A condition on an answer, which unsampled units leave blank, makes the sample a census."""
    unsampled = ~seem_sampled(sample)
    if unsampled.any() and not unsampled[where.keeps].any():
        message = (
            f"No unsampled unit is kept where {where.words}, so those kept were taken as a whole "
            "population. If the condition is known only for sampled units, the intervals are too "
            "narrow: give the sample alone, with no population."
        )
        notices.append(Notice("where_keeps_only_sampled", message))


def _checked(selection: Selection, part: str, rows: int, notices: list[Notice]) -> Kept:
    field = f"{part}.where"
    if selection.keeps.size != rows:
        message = (
            f"{field} has {counted(selection.keeps.size, 'value')}, for {counted(rows, 'row')}."
        )
        raise InputError(message, field=field)
    if not selection.keeps.any():
        hints = (notice.message for notice in selection.notices)
        message = " ".join(
            [f"{field} keeps no row: there is none where {selection.words}.", *hints]
        )
        raise InputError(message, field=field)
    notices += selection.notices
    return Kept(selection.words, int(selection.keeps.sum()), rows)
