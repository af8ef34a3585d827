"""A result as one reader wants it: on which scale, at which times, and in which words."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from service.reports import text
from service.reports.landmarks import evenly, landmarks
from service.reports.scales import NAMES, ChoiceError, Point, Scale, negated, rescaled
from service.results import Result
from service.results.estimates import Conditional, Difference, Domain, Estimate, RiskTable

Group: TypeAlias = Result | Domain
Source: TypeAlias = Estimate | Difference | Conditional  # whatever runs along the times

# "Weeks", "months_to_death" or "Age (years)"
_NAMES_A_UNIT = re.compile(rf"^({text.UNITS})(?![a-z])|(?:\bin |\(|_)({text.UNITS})\)?$")


@dataclass(frozen=True)
class View:
    result: Result
    scale: Scale = "ended"
    time_label: str | None = None

    def __post_init__(self) -> None:
        if self.scale not in NAMES:
            raise ChoiceError("scale", f"scale is one of {', '.join(NAMES)}, not {self.scale!r}.")

    @property
    def estimator(self) -> str:
        """The first that was asked for. It gives the answer, and the others are to compare."""
        return next(iter(self.result.estimates))

    @property
    def quantity(self) -> str:
        return NAMES[self.scale]

    @property
    def in_shares(self) -> "View":
        """For a difference, which has limits only as one of shares."""
        return replace(self, scale="ended") if self.scale == "cumulative_hazard" else self

    @property
    def ended(self) -> "View":
        """For a cause, since one minus its incidence is nobody's survival."""
        return replace(self, scale="ended")

    @cached_property
    def unit(self) -> str | None:
        found = _NAMES_A_UNIT.search((self.time_label or "").lower())
        return self.result.unit or (found and (found[1] or found[2]))

    @property
    def time_heading(self) -> str:
        return self.unit.capitalize() if self.unit else "Time"

    def duration(self, time: float | None) -> str:
        """Such as "14 weeks", or "14" where the unit is unknown."""
        if self.unit is None or time is None:
            return text.number(time)
        return text.counted(time, self.unit.removesuffix("s"))

    def when(self, time: float | None) -> str:
        """To follow "by" or "at"."""
        return self.duration(time) if self.unit else f"time {text.number(time)}"

    def subject(self, time: float) -> str:
        """Such as "By 12 months, the share ended"."""
        if self.scale == "survival":
            return f"At {self.when(time)}, survival"
        return f"By {self.when(time)}, the {self.quantity.lower()}"

    @property
    def at_risk_name(self) -> str:
        """Where ends lie within intervals, more are at risk than are known to be."""
        is_known = self.result.estimates[self.estimator].not_identified is None
        return "Number at risk" if is_known else "Known to be at risk"

    @property
    def origin(self) -> float:
        """Where the curves start: with late entry, at the earliest."""
        return self.result.conditional_on or 0.0

    def times(self, most: int = 12) -> list[float]:
        """For a table: round times, or the caller's, of which twice as many may be listed."""
        result = self.result
        if result.at_round_times is None:
            is_short = result.times_given and len(result.times) <= 2 * most
            places = landmarks(result.times, 2 * most if is_short else most)
            return [result.times[at] for at in places]
        times = result.at_round_times.times
        return evenly([time for time in times if time > self.origin] or times, most)

    def points(self, source: Source) -> dict[float, Point]:
        """By time, on the view's scale. A difference is always `in_shares`."""
        values = source.difference if isinstance(source, Difference) else source.cdf
        limits = () if isinstance(source, Conditional) else (source.lower, source.upper)
        found = dict(zip(self.result.times, map(Point, values, *limits), strict=True))
        if more := source.at_round_times:
            found |= zip(more.times, map(Point, more.value, more.lower, more.upper), strict=True)
        if not isinstance(source, Difference):
            return {time: rescaled(point, self.scale) for time, point in found.items()}
        return {t: negated(p) for t, p in found.items()} if self.scale == "survival" else found

    def show(self, value: float | None) -> str:
        """A value on the view's scale."""
        return text.hazard(value) if self.scale == "cumulative_hazard" else text.percent(value)

    def at_risk(self, group: Group, weighted: bool = False) -> dict[float, float | None]:
        """By time. Empty if `weighted` and the sample has no weights."""
        along: list[tuple[list[float], Group | RiskTable]] = [(self.result.times, group)]
        along.append((group.risk_table.times, group.risk_table))
        if group.at_round_times:
            along.append((group.at_round_times.times, group.at_round_times))
        found: dict[float, float | None] = {}
        for times, table in along:
            counts = table.weighted_at_risk if weighted else table.at_risk
            found |= zip(times, counts or (), strict=counts is not None)
        return found

    def headline_time(self, *groups: Group) -> float | None:
        """The last time of the tables at which a tenth of each group's peak is still at risk
        (Pocock, Clayton and Altman, 2002), or else the first at which they all are known."""
        curves = [self.points(group.estimates[self.estimator]) for group in groups]
        known = [t for t in self.times() if all(curve[t].value is not None for curve in curves)]
        if self.result.tail == "efron":  # From a group's last time on, the rule gives its curve.
            known = [t for t in known if all(t < (g.end_of_follow_up or 0) for g in groups)]
        sound = known
        for counts in map(self.at_risk, groups):
            peak = max(count or 0 for count in counts.values())
            sound = [time for time in sound if time > 0 and (counts[time] or 0) >= peak / 10]
        return max(sound, default=min((time for time in known if time > 0), default=None))
