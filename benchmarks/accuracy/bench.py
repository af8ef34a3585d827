"""Runs the cells of a table on several processes, through the product's own scoring."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from estimation.problem import Variable
from estimation.settings import Bootstrap, Settings
from estimation.studies import PaperModel, Population, Study
from estimation.studies.experiment import Experiment, prepare_experiment
from estimation.studies.results import StudyEstimate
from estimation.studies.scoring import summarise_scores
from estimation.studies.sources import Source
from estimation.studies.tally import add_up

BATCHES = 10
Batch = TypeVar("Batch")


@dataclass(frozen=True)
class Outcome:
    """One cell: how each estimator did."""

    estimates: dict[str, StudyEstimate]

    def __getitem__(self, estimator: str) -> StudyEstimate:
        return self.estimates[estimator]


@dataclass
class Bench:
    repetitions: int
    seed: int
    populations: Path
    replicates: int  # of the bootstrap that censoring weights need
    pool: Executor
    refusals: list[str] = field(default_factory=list)
    cpu_seconds: float = 0.0

    @property
    def surveys(self) -> Path:
        return self.populations.with_name("surveys")

    def in_batches(self, task: Callable[[range], Batch]) -> Iterator[Batch]:
        edges = np.linspace(0, self.repetitions, min(BATCHES, self.repetitions) + 1).astype(int)
        batches = (range(*pair) for pair in pairwise(edges))
        for batch, seconds in self.pool.map(partial(_timed, task), batches):
            self.cpu_seconds += seconds
            yield batch

    def study(self, population: PaperModel | Population, n: int, **options: Any) -> Outcome:
        study = Study(population, n, self.seed, self.repetitions, **options)
        return self._run(prepare_experiment(study))

    def simulate(self, source: Source, n: int, **options: Any) -> Outcome:
        """For ways of drawing samples that studies do not offer, with one numeric covariate."""
        options = {"interval": None} | options
        settings = Settings(self.seed, times=tuple(source.grid.tolist()), **options)
        return self._run(Experiment(source, n, (Variable("x"),), settings))

    def _run(self, experiment: Experiment) -> Outcome:
        settings = experiment.settings
        if settings.interval and settings.censoring_weights:
            settings = replace(settings, bootstrap=Bootstrap(self.replicates, 1))
        batches = self.in_batches(replace(experiment, settings=settings).tally)
        scores = summarise_scores(add_up(batches), settings)
        self.refusals += [
            f"At n = {experiment.sample_size}, {count} samples were refused and are in no figure: "
            + message
            for message, count in scores.refusals.items()
        ]
        return Outcome(scores.estimates)


@contextmanager
def open_pool(processes: int) -> Iterator[Executor]:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context) as pool:
        yield pool


def _timed(task: Callable[[range], Batch], repetitions: range) -> tuple[Batch, float]:
    with threadpool_limits(limits=1):
        started = time.process_time()
        return task(repetitions), time.process_time() - started
