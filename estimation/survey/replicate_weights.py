"""Replicate weights that follow the design: variance = sum of scale * squared deviation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.problem import Design, ReplicateWeights
from estimation.results import Replication
from estimation.settings import VarianceMethod

# With more clusters than this the bootstrap is the cheaper default.
MOST_JACKKNIFE_CLUSTERS = 500
# Bootstrap replicates share a random stream in runs of this length; shards hold whole runs.
RUN_LENGTH = 10
# Bootstrap weights move this share of the usual way, as in Fay's method. A full resample carries
# twice the sample's noise, which auto would take for misfit, and can leave a domain empty.
DAMPING = 0.4
NOTABLE_DIRECTION = 0.1
ROWS_A_REPLICATE = 8
STREAM = 1  # sets these streams apart from others drawn from the same seed


@dataclass(frozen=True)
class Clustering:
    """First-stage units, numbered so that a stratum's are consecutive."""

    cluster: IntArray  # (n,)
    stratum: IntArray  # (clusters,)
    # (strata,): the multiple of its with-replacement variance that a stratum contributes
    variance_factor: FloatArray

    @property
    def sizes(self) -> IntArray:
        return np.bincount(self.stratum)

    def degrees_of_freedom(self, rows: IntArray) -> int:
        """Clusters minus strata, among those that hold the rows."""
        clusters = np.unique(self.cluster[rows])
        return clusters.size - np.unique(self.stratum[clusters]).size


@dataclass(frozen=True)
class Jackknife:
    """Each replicate drops one cluster and scales up the rest of its stratum (JKn)."""

    weight: FloatArray
    clustering: Clustering
    dropped: IntArray
    scales: FloatArray

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        clustering, sizes = self.clustering, self.clustering.sizes
        for dropped in self.dropped[start:stop]:
            stratum = clustering.stratum[dropped]
            size = sizes[stratum]
            factor = np.where(clustering.stratum == stratum, size / (size - 1), 1.0)
            factor[dropped] = 0.0
            yield self.weight * factor[clustering.cluster]

    def degrees_of_freedom(self, rows: IntArray) -> int:
        return self.clustering.degrees_of_freedom(rows)


@dataclass(frozen=True)
class RaoWuBootstrap:
    """Each replicate draws all but one of each stratum's clusters, with replacement."""

    weight: FloatArray
    clustering: Clustering
    count: int
    seed: int
    inflation: float
    damping: float

    @property
    def scales(self) -> FloatArray:
        return np.full(self.count, self.inflation / self.count / self.damping**2)

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        stratum, sizes = self.clustering.stratum, self.clustering.sizes
        reach = self.damping * np.sqrt(self.clustering.variance_factor)[stratum]
        unmoved, per_draw = 1 - reach, reach * (sizes / np.maximum(sizes - 1, 1))[stratum]
        for draws in self.draw_counts(start, stop):
            yield self.weight * (unmoved + per_draw * draws)[self.clustering.cluster]

    def degrees_of_freedom(self, rows: IntArray) -> int:
        return self.clustering.degrees_of_freedom(rows)

    def draw_counts(self, start: int, stop: int) -> Iterator[IntArray]:
        """How often each cluster is drawn. `start` is a multiple of RUN_LENGTH."""
        sizes = self.clustering.sizes
        first, choices = np.repeat(np.cumsum(sizes) - sizes, sizes - 1), np.repeat(sizes, sizes - 1)
        for run_start in range(start, stop, RUN_LENGTH):
            random = np.random.default_rng([self.seed, STREAM, run_start])
            for _ in range(min(RUN_LENGTH, stop - run_start)):
                drawn = first + (random.random(first.size) * choices).astype(np.int64)
                yield np.bincount(drawn, minlength=self.clustering.stratum.size)


@dataclass(frozen=True)
class Published:
    weight: FloatArray
    given: ReplicateWeights

    @property
    def scales(self) -> FloatArray:
        return self.given.scales

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        yield from self.given.weights[start:stop]

    def degrees_of_freedom(self, rows: IntArray) -> int:
        """The number of directions in which the replicates move these rows' shares of weight.

        That is the rank less one, as in R's `degf`, but rounded or raked weights have full rank
        even within one cluster. So a direction counts only if it holds a notable share of what
        one replicate adds to the variance of a mean.
        """
        most = min(self.given.degrees_of_freedom, rows.size - 1)
        if rows.size == self.weight.size:
            return most
        usual = np.sum(self._shifts(np.arange(self.weight.size)) ** 2) / self.scales.size
        shifts = self._shifts(rows)
        variances = np.linalg.eigvalsh(shifts @ shifts.T)
        return min(most, int(np.sum(variances > NOTABLE_DIRECTION * usual)))

    def _shifts(self, rows: IntArray) -> FloatArray:
        """(replicates, rows): each replicate's change in the shares, over their length."""
        rows = rows[:: -(-rows.size // (ROWS_A_REPLICATE * self.scales.size))]
        share, weights = self.weight[rows] / self.weight[rows].sum(), self.given.weights[:, rows]
        totals = weights.sum(axis=1)
        held = totals > 0
        shifts = weights[held] / totals[held, None] - share
        return np.asarray(np.sqrt(self.scales[held, None] / (share @ share)) * shifts)


Replicates: TypeAlias = Jackknife | RaoWuBootstrap | Published


def replicate_design(
    design: Design, size: int, method: VarianceMethod | None, count: int, seed: int
) -> Replicates:
    """`count` is the number of replicates if they come from the bootstrap."""
    weight = np.ones(size) if design.weight is None else design.weight
    if design.replicates is not None:
        return Published(weight, design.replicates)
    clustering, inflation = _clustering(design, size)
    if not _uses_jackknife(design, method):
        return RaoWuBootstrap(weight, clustering, count, seed, inflation, DAMPING)
    sizes = clustering.sizes
    scales = (inflation * clustering.variance_factor * (sizes - 1) / sizes)[clustering.stratum]
    dropped = np.flatnonzero(scales > 0)
    return Jackknife(weight, clustering, dropped, scales[dropped])


def whole_unit_bootstrap(size: int, count: int, seed: int) -> RaoWuBootstrap:
    """Plain resamples of n - 1 units, for an estimator that takes no weights."""
    return RaoWuBootstrap(np.ones(size), _clustering(Design(), size)[0], count, seed, 1.0, 1.0)


def replicate_count(design: Design, size: int, method: VarianceMethod | None, count: int) -> int:
    """The most replicates that `replicate_design` could give."""
    if design.replicates is not None:
        return design.replicates.scales.size
    if not _uses_jackknife(design, method):
        return count
    return size if design.cluster is None else int(design.cluster.max()) + 1


def _uses_jackknife(design: Design, method: VarianceMethod | None) -> bool:
    if method is not None:
        return method == "jackknife"
    return design.cluster is not None and bool(design.cluster.max() < MOST_JACKKNIFE_CLUSTERS)


def describe(replicates: Replicates) -> Replication:
    count = replicates.scales.size
    if isinstance(replicates, Published):
        given = replicates.given
        return Replication(given.method, count, given.degrees_of_freedom, None, None)
    strata, clusters = replicates.clustering.sizes.size, replicates.clustering.stratum.size
    method = "jackknife" if isinstance(replicates, Jackknife) else "bootstrap"
    return Replication(method, count, clusters - strata, strata, clusters)


def _clustering(design: Design, size: int) -> tuple[Clustering, float]:
    """The clusters, and the factor by which strata with one cluster inflate the variance."""
    labels = np.arange(size) if design.cluster is None else design.cluster
    stratum = np.zeros(size, dtype=np.int64) if design.stratum is None else design.stratum
    _, first_rows, cluster = np.unique(labels, return_index=True, return_inverse=True)
    stratum = stratum[first_rows]
    sizes = np.bincount(stratum)
    fraction = design.sampling_fraction
    unsampled = np.ones(sizes.size) if fraction is None else 1 - fraction
    lonely = (sizes == 1) & (unsampled > 0)
    if lonely.any() and size > 1 and (design.single_cluster == "fail" or stratum.size == 1):
        raise InputError(
            "A stratum holds one cluster, so its variance cannot be estimated. "
            "Say how to treat it with `single_cluster`.",
            field="sample.single_cluster",
        )
    if design.single_cluster == "merge":
        stratum, unsampled = _merge_lonely(stratum, unsampled, lonely)
    varying = np.bincount(stratum) > 1
    inflation = 1.0
    if design.single_cluster == "average" and varying.any():
        inflation += lonely.sum() / varying.sum()
    order = np.argsort(stratum, kind="stable")
    return Clustering(np.argsort(order)[cluster], stratum[order], unsampled * varying), inflation


def _merge_lonely(
    stratum: IntArray, unsampled: FloatArray, lonely: BoolArray
) -> tuple[IntArray, FloatArray]:
    """A stratum with one cluster joins the next sampled stratum; the last joins the one before."""
    merged = np.arange(unsampled.size)
    sampled = np.flatnonzero(unsampled > 0)
    alone = lonely.copy()
    for place, code in enumerate(sampled):
        if alone[code] and sampled.size > 1:
            neighbour = sampled[place + 1 if place + 1 < sampled.size else place - 1]
            merged[code], alone[neighbour] = merged[neighbour], False
    merged = np.unique(merged, return_inverse=True)[1]
    # The smaller sampling fraction of the two is the cautious one.
    largest = np.zeros(merged.max() + 1)
    np.maximum.at(largest, merged, unsampled)
    return merged[stratum], largest
