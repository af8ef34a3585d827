"""What a curve with late entry is conditional on, and where its risk sets are too thin for it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray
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


def _weaknesses(job: Job, group: Group) -> Iterator[_Weakness]:
    """Places count the steps of the curve: the kth is at knots[k], and covers the time since the
    knot before. Those up to the largest risk set are early."""
    knots = group.risk_sets.knots
    ended, at_risk = group.risk_sets.counts(group.sample.units)
    given, origin = job.problem.settings.given_survival_to, conditional_on(job.whole.sample)
    origin = origin if given is None else given
    place, peak = np.arange(knots.size), int(np.argmax(at_risk))
    counts = np.ones(knots.size, np.bool_) if origin is None else knots > origin
    is_empty = counts & (at_risk == 0) & (knots > 0)
    is_emptied = (at_risk > 0) & (ended == at_risk) & (place < knots.size - 1)
    enough = min(tuning.FEW_AT_RISK, math.ceil(at_risk[peak] / 2))
    is_thin = counts & (at_risk < enough) & ((knots > 0) | (ended > 0))

    def in_words(step: int) -> str:
        if is_emptied[step]:
            return (
                f"Every unit at risk at {knots[step]:g} ({at_risk[step]:,.0f}) ended then, so the "
                "curve is 1 from there on, whatever became of those that entered later."
            )
        since = max(knots[step - 1], origin or 0.0)
        return (
            f"No unit is at risk from {since:g} to {knots[step]:g}, so the curve is not identified "
            "beyond that gap: it takes no spell to have ended in it."
        )

    early = np.flatnonzero((is_thin | is_empty | is_emptied) & (place < peak))
    if early.size:
        sound_from = _rounded_up(knots, early[-1], peak)
        remedy = (
            f"Set given_survival_to to {sound_from:.15g} or later, for the spells that last beyond "
            "that time."
        )
        # Someone has to be the first to enter. That matters only if it lasts, or if a spell ends.
        lasts = np.diff(np.maximum(knots, origin or 0.0), prepend=origin or 0.0)
        notable = tuning.NOTABLE_THIN_SHARE * (lasts @ at_risk) / max(ended.sum(), 1)
        is_entered = np.maximum.accumulate(at_risk > 0)
        is_late = lasts[is_empty & ~is_entered].sum() > notable
        breaks = np.flatnonzero((is_emptied | is_empty & (is_entered | is_late)) & (place < peak))
        if breaks.size:
            step = breaks[np.argmax(is_emptied[breaks])]
            yield _Weakness("risk_set_gap", f"{in_words(step)} {remedy}", sound_from)
        elif ended[early].any() or lasts[early].sum() > notable:
            message = (
                f"Fewer than {enough} units are at risk at times up to {knots[early[-1]]:g}. Each "
                "spell that ends there, or goes unseen, moves the whole of the later curve."
            )
            yield _Weakness("thin_risk_sets", f"{message} {remedy}", sound_from)
    for step in np.flatnonzero((is_emptied | is_empty) & (place >= peak))[:1]:
        end = knots[step - is_empty[step]]
        advice = f"Read it only up to {end:g}, and keep restricted_mean_horizon within that."
        yield _Weakness("late_risk_set_gap", f"{in_words(step)} {advice}")


def _rounded_up(knots: FloatArray, step: int, peak: int) -> float:
    """A short number from the knot `step` on, after which the largest risk set still counts."""
    time = float(knots[step])
    for digits in range(3, 16) if time > 0 else ():
        scale = 10.0 ** (digits - 1 - math.floor(math.log10(time)))
        if (rounded := math.ceil(time * scale * (1 - 1e-14)) / scale) < knots[peak]:
            return rounded
    return time
