"""The whole sample, or one domain of it, as a set of units with their part of the frame."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.problem import Design, Frame, Problem, Sample
from estimation.results import Counts
from estimation.survival.product_limit import identified_until


@dataclass(frozen=True)
class Group:
    name: str | None  # None for the whole sample
    rows: IntArray  # the respondents' places in the problem's sample
    sample: Sample  # those rows, without the design
    # Its units without an observed duration, nonrespondents included. None where that is not known.
    unobserved: Frame | None
    # The share of the population that was observed, for the finite population correction.
    sampled_share: float
    counts: Counts

    @property
    def end_of_follow_up(self) -> float:
        return float(self.sample.time.max()) if self.rows.size else float("nan")

    @property
    def ends_censored(self) -> bool:
        """Whether a spell was still running at the largest time."""
        return identified_until(self.sample.time, self.sample.event, "unknown") < np.inf


def in_canonical_order(sample: Sample) -> Sample:
    """Sorted by content, so that the same seed gives the same replicates in any row order."""
    design = sample.design
    keys = [design.stratum, design.cluster, sample.domain, sample.responded, design.weight]
    order = np.lexsort(
        [*sample.covariates.T, sample.event, sample.time, *(key for key in keys if key is not None)]
    )
    published = design.replicates
    if published is not None:
        published = replace(published, weights=np.ascontiguousarray(published.weights[:, order]))
    return Sample(
        sample.time[order],
        sample.event[order],
        sample.covariates[order],
        replace(
            design,
            weight=None if design.weight is None else design.weight[order],
            stratum=None if design.stratum is None else design.stratum[order],
            cluster=None if design.cluster is None else design.cluster[order],
            replicates=published,
        ),
        None if sample.domain is None else sample.domain[order],
        None if sample.responded is None else sample.responded[order],
    )


def split_into_groups(problem: Problem) -> list[Group]:
    """The whole sample first, then each domain."""
    sample, frame = problem.sample, problem.frame
    whole = _group(problem, None, np.arange(sample.time.size), frame, 0.0)
    groups = [replace(whole, counts=replace(whole.counts, left_out=problem.rows_left_out))]
    for code, name in enumerate(problem.domains):
        part = None
        if frame is not None and frame.domain is not None:
            inside = frame.domain == code
            part = Frame(frame.covariates[inside], frame.count[inside])
        elif frame is not None and frame.count.size == 0:
            part = frame
        members = np.flatnonzero(sample.domain == code)
        groups.append(_group(problem, name, members, part, whole.sampled_share))
    return groups


def _group(
    problem: Problem, name: str | None, members: IntArray, frame: Frame | None, usual_share: float
) -> Group:
    sample, design = problem.sample, problem.sample.design
    responded = (
        np.ones(members.size, bool) if sample.responded is None else sample.responded[members]
    )
    rows, absent = members[responded], members[~responded]
    event = sample.event[rows]
    if frame is not None and absent.size:
        frame = Frame(
            np.concatenate(
                [frame.covariates, sample.covariates[absent, : frame.covariates.shape[1]]]
            ),
            np.concatenate([frame.count, np.ones(absent.size)]),
        )
    size = float("nan") if frame is None else rows.size + frame.size
    counts = Counts(rows.size, size, int(event.sum()), int((~event).sum()), 0, absent.size)
    weight = np.ones(rows.size) if design.weight is None else design.weight[rows]
    if design.weight is not None:
        counts = replace(
            counts,
            weighted_n=float(weight.sum()),
            weighted_ended=float(weight[event].sum()),
            weighted_censored=float(weight[~event].sum()),
        )
    share = usual_share if frame is None or not rows.size else _sampled_share(design, weight, size)
    observed = Sample(sample.time[rows], event, sample.covariates[rows])
    return Group(name, rows, observed, frame, share, counts)


def _sampled_share(design: Design, weight: FloatArray, population_size: float) -> float:
    """The mean inclusion probability, each unit counted by its share of the variance."""
    if any(
        part is not None for part in (design.cluster, design.sampling_fraction, design.replicates)
    ):
        return 0.0  # The replicates then say all that is known of the correction.
    relative = weight / weight.sum()
    chance = np.minimum(1 / (relative * population_size), 1.0)
    return float(np.average(chance, weights=relative**2))
