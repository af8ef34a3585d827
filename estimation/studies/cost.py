"""A rough one-core cost of a study, from its definition alone."""

from dataclasses import replace

import numpy as np

from estimation.curves import cost
from estimation.problem import Frame, Problem, Sample
from estimation.studies.definition import PaperModel, Study
from estimation.validation.distinct import tally

SCORING_SECONDS = 1e-3
GENERATING_SECONDS_A_UNIT = 2e-7


def estimated_seconds(study: Study) -> float:
    return study.repetitions * repetition_seconds(study)


def estimated_bytes(study: Study) -> cost.Bytes:
    """One repetition's job, beside the population."""
    job = cost.estimated_bytes(_job_of_the_same_size(study))
    population = 8 * study.population.size * (4 + len(study.variables))
    stored = 0 if isinstance(study.population, PaperModel) else 2 * population
    return cost.Bytes(job.memory + 2 * population, stored + job.stored)


def repetition_seconds(study: Study) -> float:
    """A repetition cannot be split, so this is also the least that a shard can cost."""
    job = _job_of_the_same_size(study)
    scored_curves = 1 + len(study.causes) + len(study.domains) / 4
    seconds = SCORING_SECONDS * scored_curves + cost.estimated_seconds(job)
    # Coverage takes a second fit, and the oracle's search costs about as much as one.
    further_fits = (study.interval is not None) + (study.bandwidths == "oracle")
    points = replace(job, settings=replace(job.settings, interval=None))
    seconds += further_fits * cost.estimated_seconds(points)
    if isinstance(study.population, PaperModel):
        seconds += GENERATING_SECONDS_A_UNIT * study.population.size
    return seconds


def _job_of_the_same_size(study: Study) -> Problem:
    """Its arrays have the right shapes, and take no memory."""
    population, n, columns = study.population, study.sample_size, len(study.variables)
    rows = unsampled = population.size - n
    if not isinstance(population, PaperModel):
        rows = min(rows, tally(list(population.covariates.T), None, population.size).count.size)
    sample = Sample(
        np.broadcast_to(1.0, n), np.broadcast_to(True, n), np.broadcast_to(0.0, (n, columns))
    )
    if not isinstance(population, PaperModel) and population.entry is not None:
        sample = replace(sample, entry=np.broadcast_to(0.0, n))
    count = np.broadcast_to(unsampled / max(rows, 1), rows)
    frame = Frame(np.broadcast_to(0.0, (rows, columns)), count)
    return Problem(
        sample, frame, study.settings, study.variables, study.domains, causes=study.causes
    )
