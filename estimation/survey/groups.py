"""The whole sample, or one domain of it, as a set of units with their part of the frame."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.problem import Design, Frame, Problem, Sample, Variable
from estimation.results import Counts
from estimation.survey.design import Survey, kish_size
from estimation.survey.margins import Calibration
from estimation.survival.greenwood import Greenwood, greenwood
from estimation.survival.model_matrix import Terms, choose_terms
from estimation.survival.risk_sets import RiskSets


@dataclass(frozen=True)
class Group:
    name: str | None  # None for the whole sample
    rows: IntArray  # the respondents' places in the problem's sample
    sample: Sample  # those rows, without the design
    weight: FloatArray  # of those rows, with their counts and adjusted for nonresponse
    variables: tuple[Variable, ...]
    # Its units without an observed duration, nonrespondents included. None where that is not known.
    unobserved: Frame | None
    # The share of the population that was observed, for the finite population correction.
    sampled_share: float
    counts: Counts
    calibration: Calibration | None = None  # of the whole sample

    @cached_property
    def risk_sets(self) -> RiskSets:
        sample = self.sample
        if sample.has_intervals:
            raise TypeError("A sample with intervals has no exact times to make risk sets from.")
        return RiskSets.of(sample.time, sample.event, sample.entry, sample.cause)

    def at_risk_at(self, weight: FloatArray, times: FloatArray) -> FloatArray:
        """With intervals, the weight that is known to have lasted so long."""
        sample = self.sample
        if sample.ended_within is None:
            return self.risk_sets.at_risk_at(weight, times)
        lasted = RiskSets.of(np.maximum(sample.ended_within[:, 0], 0.0), sample.event)
        return lasted.at_risk_at(weight, times)

    @cached_property
    def greenwood(self) -> Greenwood:
        """At the knots of `risk_sets`."""
        return greenwood(self.risk_sets, self.sample.units)

    @property
    def frame(self) -> Frame | None:
        """The unobserved units, if their covariates are known."""
        frame = self.unobserved
        return frame if frame is not None and self.variables and frame.covariates.shape[1] else None

    @cached_property
    def terms(self) -> Terms:
        return choose_terms(self.sample.covariates, self.variables, self.frame)

    @cached_property
    def effective_size(self) -> float:
        seen = slice(None) if self.sample.entry is None else self.sample.ever_at_risk
        return kish_size(self.weight[seen], self.sample.units[seen])

    @property
    def end_of_follow_up(self) -> float:
        return float(self.sample.time.max()) if self.rows.size else float("nan")


def split_into_groups(problem: Problem, survey: Survey) -> list[Group]:
    """The whole sample first, then each domain."""
    sample, frame = problem.sample, problem.frame
    whole = _group(problem, survey, None, np.arange(sample.time.size), frame, 0.0)
    groups = [replace(whole, counts=replace(whole.counts, left_out=problem.rows_left_out))]
    if sample.domain is None or not problem.separate_domains:
        return groups
    size = len(problem.domains)
    parts: list[Frame | None] = [
        frame if frame is not None and not frame.count.size else None
    ] * size
    if frame is not None and frame.domain is not None:
        parts = [
            Frame(frame.covariates[at], frame.count[at])
            for at in members_by_code(frame.domain, size)
        ]
    for name, members, part in zip(
        problem.domains, members_by_code(sample.domain, size), parts, strict=True
    ):
        groups.append(_group(problem, survey, name, members, part, whole.sampled_share))
    return groups


def members_by_code(codes: IntArray, size: int) -> list[IntArray]:
    order = np.argsort(codes.astype(np.min_scalar_type(size)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=size))[:-1])


def _group(
    problem: Problem,
    survey: Survey,
    name: str | None,
    members: IntArray,
    frame: Frame | None,
    usual_share: float,
) -> Group:
    design, sample = problem.sample.design, replace(problem.sample, design=Design())
    rows, nonrespondents = members, 0
    if sample.responded is not None:
        responded = sample.responded[members]
        rows, absent = members[responded], sample.take(members[~responded])
        nonrespondents = int(absent.units.sum())
        if frame is not None and nonrespondents:
            covariates = absent.covariates[:, : frame.covariates.shape[1]]
            frame = Frame(
                np.concatenate([frame.covariates, covariates]), np.append(frame.count, absent.units)
            )
    if rows.size < sample.time.size:
        sample = sample.take(rows)
    units, event, weight = sample.units, sample.event, survey.design_weight[rows]
    seen, sampled = sample.ever_at_risk, int(units.sum())
    n, ended = int(units @ seen), int(units @ event)
    size = float("nan") if frame is None else sampled + frame.size
    counts = Counts(n, size, ended, n - ended, 0, nonrespondents, never_at_risk=sampled - n)
    if design.weight is not None:
        counts = replace(
            counts,
            weighted_n=float(weight[seen].sum()),
            weighted_ended=float(weight @ event),
            weighted_censored=float(weight @ (seen & ~event)),
        )
    share = usual_share if frame is None or not n else _sampled_share(design, weight, units, size)
    if not n:
        rows, sample = rows[:0], sample.take(rows[:0])
    group = Group(name, rows, sample, survey.weight[rows], problem.variables, frame, share, counts)
    return replace(group, calibration=survey.calibration)


def _sampled_share(design: Design, weight: FloatArray, units: FloatArray, size: float) -> float:
    """The mean inclusion probability, each unit counted by its share of the variance."""
    if any(
        part is not None for part in (design.cluster, design.sampling_fraction, design.replicates)
    ):
        return 0.0  # The design's own variance then says all that is known of the correction.
    relative = weight / units / weight.sum()
    chance = np.minimum(1 / (relative * size), 1.0)
    return float(np.average(chance, weights=units * relative**2))
