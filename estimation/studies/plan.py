"""A study as shards of repetitions, and their merge."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib.metadata import version

import numpy as np

from estimation.arrays import Shard
from estimation.curves.late_entry import conditional_on
from estimation.results import Kept, Notice
from estimation.studies.cost import repetition_seconds
from estimation.studies.definition import PaperModel, Population, Study
from estimation.studies.experiment import Experiment, prepare_experiment
from estimation.studies.notices import notices_of_scores, notices_of_study
from estimation.studies.results import PopulationSummary, StudyResult
from estimation.studies.scoring import summarise_scores
from estimation.studies.tally import add_up

SHARD_SECONDS = 0.5
LARGEST_SHARD = 100


@dataclass(frozen=True)
class StudyPlan:
    experiment: Experiment
    repetitions: int
    shard_size: int
    population: PopulationSummary
    warnings: tuple[Notice, ...]
    causes: tuple[str, ...] = ()
    where: dict[str, Kept] = field(default_factory=dict)
    late_entry: bool = False
    conditional_on: float | None = None
    window: str | None = None

    @property
    def shard_count(self) -> int:
        return math.ceil(self.repetitions / self.shard_size)

    def run_shard(self, index: int) -> Shard:
        first = index * self.shard_size
        return self.experiment.tally(range(first, min(first + self.shard_size, self.repetitions)))

    def merge(self, shards: Iterable[Shard]) -> StudyResult:
        settings = self.experiment.settings
        scores = summarise_scores(add_up(shards), settings, self.causes, self.experiment.areas)
        return StudyResult(
            times=np.array(settings.times),
            target=scores.target,
            estimates=scores.estimates,
            population=self.population,
            sample_size=self.experiment.sample_size,
            repetitions=self.repetitions,
            refused=sum(scores.refusals.values()),
            bandwidths=self.experiment.bandwidths,
            tail=settings.tail,
            interval=settings.interval,
            confidence=settings.confidence,
            bootstrap=settings.bootstrap,
            seed=settings.seed,
            version=version("survcdf"),
            warnings=self.warnings + notices_of_scores(scores, self.repetitions),
            sample_warnings=scores.sample_warnings,
            causes=scores.causes,
            areas=scores.areas,
            where=self.where,
            late_entry=self.late_entry,
            given_survival_to=settings.given_survival_to,
            conditional_on=self.conditional_on,
            window=self.window,
        )


def plan_study(study: Study) -> StudyPlan:
    plan = StudyPlan(
        experiment=prepare_experiment(study),
        repetitions=study.repetitions,
        shard_size=min(math.ceil(SHARD_SECONDS / repetition_seconds(study)), LARGEST_SHARD),
        population=_describe_population(study),
        warnings=notices_of_study(study),
    )
    if not isinstance(units := study.population, Population):
        return plan
    return replace(
        plan,
        causes=units.causes,
        where=units.where,
        late_entry=units.entry is not None,
        conditional_on=conditional_on(units.units),
        window=units.window,
    )


def _describe_population(study: Study) -> PopulationSummary:
    population, names = study.population, tuple(item.name for item in study.variables)
    if isinstance(population, PaperModel):
        model = population
        return PopulationSummary(
            "paper", model.size, model.censoring, names, model.sigma, model.errors
        )
    censored = float(np.mean(~population.event[population.units.ever_at_risk]))
    return PopulationSummary(
        None, population.size, censored, names, left_out=population.rows_left_out
    )
