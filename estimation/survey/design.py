"""A sample's design as the variance needs it: weights, their adjustment, and what was drawn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.problem import Problem, Sample
from estimation.settings import VarianceMethod
from estimation.survey.clustering import Clustering, clustering_of
from estimation.survey.margins import Calibration, calibration_of
from estimation.survey.nonresponse import ResponseModel
from estimation.survey.replicate_weights import Published
from estimation.survival.model_matrix import choose_terms


@dataclass(frozen=True)
class Survey:
    """Weights here are those of whole rows: a unit's weight times the row's count."""

    design_weight: FloatArray
    weight: FloatArray  # adjusted for nonresponse
    response: ResponseModel | None
    drawing: Clustering | Published
    calibration: Calibration | None = None  # of `weight`, for the estimators that use margins

    def degrees_of_freedom(self, rows: IntArray) -> int:
        return self.drawing.degrees_of_freedom(rows)

    @property
    def in_words(self) -> str:
        """What a variance method is applied to, to follow its name."""
        if isinstance(self.drawing, Published):
            return ", published with the data"
        sizes = self.drawing.sizes
        strata = f" in {sizes.size:,} strata" if sizes.size > 1 else ""
        return f", over {sizes.sum():,.0f} first-stage units{strata}"


def survey_of(problem: Problem) -> Survey:
    sample, design = problem.sample, problem.sample.design
    weight = sample.units if design.weight is None else design.weight * sample.units
    drawing: Clustering | Published = (
        clustering_of(sample)
        if design.replicates is None
        else Published(weight, design.replicates, sample.count)
    )
    if sample.responded is None:
        return Survey(weight, weight, None, drawing, calibration_of(problem, weight))
    terms = choose_terms(sample.covariates, problem.variables, None)
    response = ResponseModel(terms.evaluate_main(sample.covariates), sample.responded)
    adjusted = response.adjust(weight)
    return Survey(weight, adjusted, response, drawing, calibration_of(problem, adjusted))


def variance_method(problem: Problem, linearisable: bool) -> VarianceMethod | Literal["published"]:
    """What the caller named; else the jackknife for few clusters, as R's users know it; else the
    quickest that every statistic allows, unless the caller gave the size of a bootstrap."""
    design, settings = problem.sample.design, problem.settings
    if design.replicates is not None:
        return "published"
    if settings.variance_method in ("jackknife", "bootstrap"):
        return settings.variance_method
    if settings.variance_method is None:
        if design.cluster is not None and design.cluster.max() < tuning.MOST_JACKKNIFE_CLUSTERS:
            return "jackknife"
        if settings.bootstrap is not None and settings.interval == "calibrated":
            return "bootstrap"
    return "linearisation" if linearisable else "bootstrap"


def in_canonical_order(sample: Sample) -> Sample:
    """Sorted by content, so that the same seed gives the same replicates in any row order."""
    design = sample.design
    outer = [design.stratum, design.cluster, sample.domain, sample.responded, design.weight]
    keys = [
        *(() if sample.ended_within is None else sample.ended_within.T),
        sample.entry,
        sample.cause,
        sample.count,
        *sample.covariates.T,
        sample.event,
        sample.time,
        *outer,
    ]
    return sample.take(np.lexsort([key for key in keys if key is not None]))


def kish_size(weight: FloatArray, units: FloatArray | float = 1.0) -> float:
    """(sum w)^2 / sum w^2 over units: the number of equal weights that would be as precise."""
    relative = weight / weight.sum()
    return float(1 / np.sum(relative**2 / units))
