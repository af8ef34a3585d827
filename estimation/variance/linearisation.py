"""Variances from influence values, in one pass, for any design (Taylor linearisation)."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from estimation.arrays import FloatArray, IntArray
from estimation.survey.design import Survey
from estimation.survey.replicate_weights import Published
from estimation.survival.influence import Influence
from estimation.variance.statistic import LinearisedSpread, ReplicatedSpread, Spread

# Of the sum of squares from which a variance is what remains.
ROUNDING = 1e-13
MOST_LAYERS = 16


def linearised_spread(influence: Influence, survey: Survey) -> Spread:
    """`influence` is with respect to the adjusted weights, and numbers the whole sample's rows."""
    if survey.response is not None:
        influence = survey.response.with_estimation(influence, survey.design_weight)
    drawing, basis = survey.drawing, influence.basis
    source = f"Taylor linearisation{survey.in_words}"
    zero = np.zeros(basis.shape[1])
    if isinstance(drawing, Published):
        entries = influence.loading / drawing.weight[influence.row], (influence.term, influence.row)
        by_weight = coo_array(entries, shape=(len(basis), drawing.weight.size))
        totals = np.array([by_weight @ each for each in drawing.weights(0, drawing.scales.size)])
        shifts = (totals - by_weight @ drawing.weight).reshape(-1, len(basis))
        deviations = np.sqrt(drawing.scales)[:, None] * shifts @ basis
        return ReplicatedSpread(np.sum(deviations**2, axis=0), zero, source, deviations)

    # sum of (z - mean z)^2 = sum of z^2 - (sum of z)^2 / m, and c copies share their z equally.
    sizes = drawing.sizes
    factor = drawing.inflation * drawing.unsampled / np.maximum(sizes - 1, 1)
    cluster, terms = drawing.cluster[influence.row], len(basis)
    by_cluster = np.sqrt((factor * sizes)[drawing.stratum] / drawing.copies)
    loading = influence.loading * by_cluster[cluster]
    clusters = coo_array((loading, (influence.term, cluster)), shape=(terms, by_cluster.size))
    products = _products_by_layers(loading, influence.term, cluster, terms)
    if products is None:
        clusters = clusters.tocsr()
        products = clusters @ clusters.T
    if terms * sizes.size <= max(influence.term.size, 10_000):  # A dense table is then the quicker.
        cell = influence.term * sizes.size + drawing.stratum[cluster]
        totals = np.bincount(cell, influence.loading, terms * sizes.size)
        strata = totals.reshape(terms, -1) * np.sqrt(factor)
    else:
        stratum = drawing.stratum[cluster]
        entries = influence.loading * np.sqrt(factor)[stratum], (influence.term, stratum)
        strata = csr_array(entries, shape=(terms, sizes.size))
    squares = np.sum(basis * (products @ basis), axis=0)
    variance = squares - np.sum((strata.T @ basis) ** 2, axis=0)
    variance[variance < ROUNDING * (products.diagonal() @ basis**2)] = 0.0
    return LinearisedSpread(variance, zero, source, clusters, strata, products, basis)


def _products_by_layers(
    loading: FloatArray, term: IntArray, cluster: IntArray, terms: int
) -> FloatArray | None:
    """`clusters @ clusters.T`, several times as fast, where the entries are a few layers that each
    run once through the same clusters. So are a curve's in a sample without clusters."""
    if terms**2 > term.size:  # The table would cost more than the entries.
        return None
    size = int(np.argmax(np.append(cluster[1:] <= cluster[:-1], True))) + 1
    layers, rest = divmod(cluster.size, size)
    if rest or layers > MOST_LAYERS or np.any(cluster[size:] != cluster[:-size]):
        return None
    loading, term = loading.reshape(layers, size), term.reshape(layers, size)
    half = np.zeros(terms**2)
    for layer in range(layers):
        first = term[layer] * terms
        np.add.at(half, first + term[layer], loading[layer] ** 2 / 2)
        for other in range(layer):
            np.add.at(half, first + term[other], loading[layer] * loading[other])
    return half.reshape(terms, terms) + half.reshape(terms, terms).T
