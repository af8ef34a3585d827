"""A table by single years whose plain numbers stand for bands: 39 for 39.6, and 85 for 85+."""

from dataclasses import replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.validation.array_columns import array_column
from estimation.validation.columns import Column
from estimation.validation.covariates import partners
from estimation.validation.inputs import PopulationInput, SampleInput

_FEWEST_YEARS = 10


def as_completed_years(
    sample: SampleInput, population: PopulationInput, counts: FloatArray
) -> PopulationInput:
    """Label such numbers as bands, if the table would otherwise lack units that it includes."""
    if not population.includes_sample or sample.categorical is True:
        return population
    paired = partners(list(sample.covariates), population.covariates, [])
    ours = {id(column): sample.covariates[name] for name, column in paired.items()}
    covariates = {
        name: _relabelled(ours[id(column)], column, counts) or column
        for name, column in population.covariates.items()
    }
    return replace(population, covariates=covariates)


def _relabelled(ours: Column, theirs: Column, counts: FloatArray) -> Column | None:
    if ours.kind != "number" or not theirs.holds_integers or theirs.blank().any():
        return None
    try:
        values = ours.numbers()
    except InputError:
        return None
    years, codes = np.unique(theirs.numbers(), return_inverse=True)
    if years.size < _FEWEST_YEARS or (np.diff(years) != 1).any():
        return None
    sizes = np.bincount(codes, np.nan_to_num(counts))
    # The last of a falling series is larger only if it holds all that follow.
    is_open = sizes[-1] > sizes[-2] and bool((values >= years[-1] + 1).any())
    if not is_open and not (values % 1 > 0).any():
        return None
    labels = [f"{year:.0f} to under {year + 1:.0f}" for year in years]
    labels[-1] = f"{years[-1]:.0f} and over" if is_open else labels[-1]
    column = array_column(labels, theirs.field, theirs.name, ()).take(codes)
    return replace(column, row_numbers=theirs.rows(np.arange(len(theirs))))
