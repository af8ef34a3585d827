"""Variances from influence values, in one pass, for any design (Taylor linearisation)."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from estimation.survey.design import Survey
from estimation.survey.replicate_weights import Published
from estimation.survival.influence import Influence
from estimation.variance.statistic import LinearisedSpread, ReplicatedSpread, Spread


def linearised_spread(influence: Influence, survey: Survey) -> Spread:
    """`influence` is with respect to the adjusted weights, and numbers the whole sample's rows."""
    if survey.response is not None:
        influence = survey.response.with_estimation(influence, survey.design_weight)
    drawing, basis = survey.drawing, influence.basis
    source = f"Taylor linearisation{survey.in_words}"
    zero = np.zeros(basis.shape[1])
    if isinstance(drawing, Published):
        weights = drawing.weights(0, drawing.scales.size)
        deviations = np.array([influence.total(each / drawing.weight - 1) for each in weights])
        deviations *= np.sqrt(drawing.scales)[:, None]
        return ReplicatedSpread(np.sum(deviations**2, axis=0), zero, source, deviations)

    # sum of (z - mean z)^2 = sum of z^2 - (sum of z)^2 / m, and c copies share their z equally.
    sizes = drawing.sizes
    factor = drawing.inflation * drawing.unsampled / np.maximum(sizes - 1, 1)
    cluster, terms = drawing.cluster[influence.row], len(basis)
    stratum = drawing.stratum[cluster]
    by_cluster = np.sqrt((factor * sizes)[drawing.stratum] / drawing.copies)
    clusters = csr_array(
        (influence.loading * by_cluster[cluster], (cluster, influence.term)),
        shape=(drawing.stratum.size, terms),
    )
    strata = csr_array(
        (influence.loading * np.sqrt(factor)[stratum], (stratum, influence.term)),
        shape=(sizes.size, terms),
    )
    spread = LinearisedSpread(zero, zero, source, clusters, strata, basis)
    return replace(spread, variance=np.maximum(np.diag(spread.covariance()), 0.0))
