"""The population that domains are standardised to, and how far each covers its covariates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from estimation.arrays import FloatArray, sum_by
from estimation.curves.job import Job
from estimation.survey.balancing import BandedUnits, Bands
from estimation.survey.margins import Calibration
from estimation.survival.influence import Influence


@dataclass(frozen=True)
class Target:
    """The standard's mean of the balanced terms, as a function of the whole sample's weights."""

    estimate: FloatArray
    sample: BandedUnits | None = None  # None for a frame, which has no sampling error
    calibration: Calibration | None = None

    def __call__(self, weight: FloatArray) -> FloatArray:
        if self.sample is None:
            return self.estimate
        return self.sample.mean(self.calibration.adjust(weight) if self.calibration else weight)

    def influence(self, weight: FloatArray) -> Influence | None:
        if self.sample is None:
            return None
        if self.calibration is None:
            return self.sample.influence_on_mean(weight)
        calibrated = self.sample.influence_on_mean(self.calibration.weight)
        return self.calibration.with_estimation(calibrated, weight)


@dataclass(frozen=True)
class Standard:
    source: str  # in words
    covariates: FloatArray
    mass: FloatArray
    bands: list[Bands]  # of the covariates that vary within a domain; there may be none
    target: Target

    @classmethod
    def of(cls, job: Job) -> Self:
        """The frame; else the sample, weighted to any margins."""
        problem, frame, sample = job.problem, job.whole.frame, job.whole.sample
        calibration = job.survey.calibration if problem.margins else None
        if frame is not None:
            source = "the frame"
            covariates = np.concatenate([sample.covariates, frame.covariates])
            mass = np.append(sample.units, frame.count)
        else:
            source = "the whole sample" + (", weighted to the margins" if calibration else "")
            covariates = problem.sample.covariates
            mass = calibration.weight if calibration else job.survey.weight
        domains = [group.sample.covariates for group in job.groups[1:] if group.rows.size]
        varies = np.any([np.ptp(each, axis=0) > 0 for each in domains], axis=0)
        bands = [
            Bands.of(column, problem.variables[column], covariates[:, column], mass)
            for column in np.flatnonzero(varies).tolist()
        ]
        target = Target(np.empty(0))
        if bands:
            units = BandedUnits.of(bands, covariates)
            target = Target(units.mean(mass), None if frame else units, calibration)
        return cls(source, covariates, mass / mass.sum(), bands, target)

    def uncovered(self, covariates: FloatArray, achieved: FloatArray) -> list[float]:
        """For each of `bands`, the share of the standard that a domain cannot stand for: what lies
        beyond its values, or else what its balanced means, `achieved`, leave unmatched."""
        found, first = [], 0
        for bands, (values, mass) in zip(self.bands, self._distributions, strict=True):
            own, terms = (
                covariates[:, bands.column],
                slice(first, first := first + bands.knots.size),
            )
            lacking = (
                (values < own.min()) | (values > own.max())
                if bands.is_numeric
                else ~np.isin(values, own)
            )
            unmatched = np.abs(self.target.estimate - achieved)[terms].sum() / 2
            found.append(float(max(mass @ lacking, unmatched)))
        return found

    @cached_property
    def _distributions(self) -> list[tuple[FloatArray, FloatArray]]:
        distinct = (
            np.unique(self.covariates[:, b.column], return_inverse=True) for b in self.bands
        )
        return [(values, sum_by(place, self.mass)) for values, place in distinct]
