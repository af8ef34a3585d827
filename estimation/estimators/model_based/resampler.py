"""The estimator refitted to resamples of its own sample, for calibrated intervals."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.model_based.axis import fit_axis
from estimation.estimators.model_based.curve import model_curve
from estimation.estimators.model_based.spells import ROOT_PRECISION, order_spells
from estimation.estimators.model_based.tabulation import Tabulation
from estimation.problem import Frame, Sample, Variable
from estimation.settings import Bandwidths, Tail
from estimation.survival.product_limit import kaplan_meier

RESAMPLED_ROWS = 2048
EXACT_PAIRS = 1e5
TABULATION = Tabulation(first_nodes=128, tolerance=1e-4, precision=ROOT_PRECISION)


@dataclass(frozen=True)
class Resampler:
    sample: Sample
    frame: Frame
    variables: tuple[Variable, ...]
    bandwidths: Bandwidths
    tail: Tail

    def cdf(self, multiplicity: IntArray, times: FloatArray) -> FloatArray:
        """The curve, never masked, when unit i occurs multiplicity[i] times.

        The bandwidths and the sampled share are held, and an index is refitted.
        """
        rows = np.repeat(np.arange(multiplicity.size), multiplicity)
        time, event = self.sample.time[rows], self.sample.event[rows]
        covariates = self.sample.covariates[rows]
        sampled = kaplan_meier(time, event, self.tail)
        axis = fit_axis(covariates, time, event, self.variables)
        spells = order_spells(axis.place(covariates), time, event)
        if not (self.frame.count.size and spells.is_informative):
            return sampled.values_at(times)
        points = np.concatenate([spells.covariate, axis.place(self.frame.covariates)])
        medians = spells.medians(points, self.bandwidths, TABULATION, EXACT_PAIRS)
        share = multiplicity.size / (multiplicity.size + self.frame.size)
        return model_curve(spells, sampled, share, medians, self.frame.count).values_at(times)
