"""The first-stage units of a design, and the strata that they were drawn from."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, sum_by
from estimation.errors import InputError
from estimation.problem import Sample


@dataclass(frozen=True)
class Clustering:
    """Clusters are numbered so that a stratum's are consecutive. Without any, each row is one."""

    cluster: IntArray  # (n,)
    stratum: IntArray  # (clusters,)
    # (clusters,): how many like units were drawn. Above 1 for a row with a count, and for the one
    # cluster without rows that stands for all those of its stratum whose rows were left out.
    copies: FloatArray
    unsampled: FloatArray  # (strata,): 1 - f, and 0 where a stratum adds no variance
    inflation: float  # makes up for strata with one cluster, if they add the others' mean

    @property
    def sizes(self) -> FloatArray:
        """(strata,): the clusters drawn, m."""
        return sum_by(self.stratum, self.copies)

    def degrees_of_freedom(self, rows: IntArray) -> int:
        """Clusters minus strata, among those that hold the rows."""
        held = np.zeros(self.stratum.size, dtype=np.bool_)
        held[self.cluster[rows]] = True
        return int(self.copies[held].sum() - np.count_nonzero(np.bincount(self.stratum[held])))


def clustering_of(sample: Sample) -> Clustering:
    design, size = sample.design, sample.time.size
    stratum = np.zeros(size, dtype=np.int64) if design.stratum is None else design.stratum
    cluster, copies = np.arange(size), sample.units
    if design.cluster is not None:
        _, first_rows, cluster = np.unique(design.cluster, return_index=True, return_inverse=True)
        stratum, copies = stratum[first_rows], np.ones(first_rows.size)
    if design.drawn is not None:
        absent = design.drawn - np.bincount(stratum, copies, design.drawn.size)
        stratum = np.append(stratum, np.flatnonzero(absent > 0))
        copies = np.append(copies, absent[absent > 0])

    sizes = np.bincount(stratum, copies)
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
    varying = np.bincount(stratum, copies) > 1
    inflation = 1.0
    if design.single_cluster == "average" and varying.any():
        inflation += lonely.sum() / varying.sum()
    if np.any(stratum[1:] < stratum[:-1]):
        order = np.argsort(stratum, kind="stable")
        cluster, stratum, copies = np.argsort(order)[cluster], stratum[order], copies[order]
    return Clustering(cluster, stratum, copies, unsampled * varying, float(inflation))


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
