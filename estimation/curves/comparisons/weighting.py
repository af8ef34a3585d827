"""The weights that tests and regression rest on: the design's, calibrated to any margins."""

from dataclasses import dataclass
from typing import Self

from estimation.arrays import FloatArray, IntArray
from estimation.curves.job import Job
from estimation.survey.margins import Calibration
from estimation.survival.influence import Influence


@dataclass(frozen=True)
class Weighting:
    rows: IntArray  # those that the statistic reads
    given: FloatArray  # (n,): the sample's own weights, before any calibration
    calibration: Calibration | None

    @classmethod
    def of(cls, job: Job, rows: IntArray) -> Self:
        return cls(rows, job.survey.weight, job.survey.calibration if job.problem.margins else None)

    @property
    def weight(self) -> FloatArray:
        return (self.calibration.weight if self.calibration else self.given)[self.rows]

    def of_replicate(self, weight: FloatArray) -> FloatArray:
        return (self.calibration.adjust(weight) if self.calibration else weight)[self.rows]

    def on_sample(self, influence: Influence) -> Influence:
        """From the influence of `weight` to that of `given`."""
        placed = influence.placed(self.rows)
        return self.calibration.with_estimation(placed, self.given) if self.calibration else placed

    @property
    def in_words(self) -> str:
        return " The weights are calibrated to the margins." if self.calibration else ""
