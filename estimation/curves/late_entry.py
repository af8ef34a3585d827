"""What a curve with late entry is conditional on, and where its risk sets are too thin for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray
from estimation.curves.job import Job
from estimation.problem import Sample
from estimation.results import Notice
from estimation.survey.groups import Group


class _Weakness(NamedTuple):
    code: str
    message: str
    sound_from: float = 0.0  # the `given_survival_to` that mends it, if one does


def conditional_on(sample: Sample) -> float | None:
    """The earliest entry: nothing is known of spells that ended by then. None if there is none."""
    if sample.entry is None or not sample.time.size:
        return None
    first = float(sample.entry[sample.ever_at_risk].min())
    return None if first < 0 else first


def entry_notices(job: Job, group: Group) -> Iterator[Notice]:
    """The whole sample's also repeat the domains' worst of each kind."""
    if group.sample.entry is None:
        return
    if group.name is not None:
        yield from (Notice(each.code, each.message) for each in _weaknesses(job, group))
        return
    first = conditional_on(group.sample)
    if first and job.problem.settings.given_survival_to is None:
        yield Notice(
            "conditional_on_survival",
            f"No spell was under observation until {first:g}, so the curve, quantiles and mean are "
            "those of spells that last beyond that time. given_survival_to chooses a later one.",
        )
    found = [
        (domain.name, each)
        for domain in job.groups[1:]
        if domain.rows.size
        for each in _weaknesses(job, domain)
    ]
    latest = max((each.sound_from for _, each in found), default=0.0)
    for each in _weaknesses(job, group):
        further = f" For every domain as well, it takes {latest:.15g}."
        yield Notice(each.code, each.message + further * (0 < each.sound_from < latest))
    for code in dict.fromkeys(each.code for _, each in found):
        alike = [(name, each) for name, each in found if each.code == code]
        name, worst = max(alike, key=lambda pair: pair[1].sound_from)
        others = f" (and {len(alike) - 1:,} more)" * (len(alike) > 1)
        yield Notice(code, f"Domain {name}{others}: {worst.message}")


@dataclass(frozen=True)
class _Steps:
    """A group's risk sets. The kth covers the time from the knot before up to knots[k]."""

    knots: FloatArray
    ended: FloatArray
    at_risk: FloatArray
    lengths: FloatArray  # of time, without what comes before the curve's origin

    @property
    def peak(self) -> int:
        return int(np.argmax(self.at_risk))

    @property
    def is_empty(self) -> BoolArray:
        return np.asarray((self.at_risk == 0) & (self.lengths > 0))

    @property
    def is_emptied(self) -> BoolArray:
        """Where all at risk end, and yet others enter later."""
        return np.append(((self.at_risk > 0) & (self.ended == self.at_risk))[:-1], False)

    def is_notable(self, steps: BoolArray) -> bool:
        """Whether many spells would end in that much time, at the group's mean rate."""
        expected = self.lengths[steps].sum() * max(self.ended.sum(), 1)
        return bool(expected > tuning.NOTABLE_THIN_SHARE * (self.lengths @ self.at_risk))

    def break_in_words(self, step: int) -> str:
        time = self.knots[step]
        if self.at_risk[step]:
            return (
                f"Every unit at risk at {time:g} ({self.at_risk[step]:,.0f}) ended then, so the "
                "curve is 1 from there on, whatever became of those that entered later."
            )
        return (
            f"No unit is at risk from {time - self.lengths[step]:g} to {time:g}, so the curve is "
            "not identified beyond that gap: it takes no spell to have ended in it."
        )


def _weaknesses(job: Job, group: Group) -> Iterator[_Weakness]:
    """A domain's curve starts where the whole sample's does, or they could not be compared."""
    origin, knots = job.problem.settings.given_survival_to, group.risk_sets.knots
    if origin is None:
        origin = conditional_on(job.whole.sample) or 0.0
    lengths = np.diff(np.maximum(knots, origin), prepend=origin)
    steps = _Steps(knots, *group.risk_sets.counts(group.sample.units), lengths)
    yield from _before_the_peak(steps)
    for step in steps.peak + np.flatnonzero((steps.is_emptied | steps.is_empty)[steps.peak :])[:1]:
        end = knots[step] if steps.at_risk[step] else knots[step - 1]
        advice = f"Read it only up to {end:g}, and keep restricted_mean_horizon within that."
        yield _Weakness("late_risk_set_gap", f"{steps.break_in_words(step)} {advice}")


def _before_the_peak(steps: _Steps) -> Iterator[_Weakness]:
    is_early = np.arange(steps.knots.size) < steps.peak
    enough = min(tuning.FEW_AT_RISK, math.ceil(steps.at_risk[steps.peak] / 2))
    is_thin = (steps.at_risk < enough) & ((steps.lengths > 0) | (steps.ended > 0))
    is_weak = is_early & (is_thin | steps.is_emptied)
    if not is_weak.any():
        return
    last = int(np.flatnonzero(is_weak)[-1])
    sound_from = _rounded_up(steps.knots, last, steps.peak)
    remedy = (
        f"Set given_survival_to to {sound_from:.15g} or later, for the spells that last beyond "
        "that time."
    )
    # Someone has to be the first to enter. That matters only if it takes long, or a spell ends.
    is_entered = np.maximum.accumulate(steps.at_risk > 0)
    is_gap = steps.is_empty & (is_entered | steps.is_notable(~is_entered))
    if (breaks := np.flatnonzero(is_early & (steps.is_emptied | is_gap))).size:
        worst = breaks[np.argmax(steps.is_emptied[breaks])]
        yield _Weakness("risk_set_gap", f"{steps.break_in_words(worst)} {remedy}", sound_from)
    elif steps.ended[is_weak].any() or steps.is_notable(is_weak):
        message = (
            f"Fewer than {enough} units are at risk at times up to {steps.knots[last]:g}. Each "
            "spell that ends there, or goes unseen, moves the whole of the later curve."
        )
        yield _Weakness("thin_risk_sets", f"{message} {remedy}", sound_from)


def _rounded_up(knots: FloatArray, step: int, peak: int) -> float:
    """A short number from the knot `step` on, after which the largest risk set still counts."""
    time = float(knots[step])
    for digits in range(3, 16) if time > 0 else ():
        scale = 10.0 ** (digits - 1 - math.floor(math.log10(time)))
        if (rounded := math.ceil(time * scale * (1 - 1e-14)) / scale) < knots[peak]:
            return rounded
    return time
