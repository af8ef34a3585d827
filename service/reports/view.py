"""A result as one reader wants it: on which scale, at which times, and in which words."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias, get_args

from service.reports import text
from service.reports.landmarks import landmarks
from service.reports.scales import NAMES, Point, Scale, negated, rescaled
from service.results import Result
from service.results.estimates import Conditional, Difference, Domain, Estimate

Group: TypeAlias = Result | Domain
Source: TypeAlias = Estimate | Difference | Conditional  # whatever runs along the times

_UNITS = "seconds|minutes|hours|days|weeks|months|years"
# "Weeks", "months_to_death" or "Age (years)"
_NAMES_A_UNIT = re.compile(rf"^({_UNITS})(?![a-z])|(?:\bin |\(|_)({_UNITS})\)?$")


@dataclass(frozen=True)
class View:
    result: Result
    scale: Scale = "ended"
    time_label: str | None = None

    def __post_init__(self) -> None:
        if self.scale not in NAMES:
            raise ValueError(f"scale is one of {', '.join(get_args(Scale))}, not {self.scale!r}.")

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
        return found and (found[1] or found[2])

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

    def statement(self, time: float, value: str) -> str:
        """Such as "By 12 months, the share ended is 20%"."""
        if self.scale == "survival":
            return f"At {self.when(time)}, survival is {value}"
        return f"By {self.when(time)}, the {self.quantity.lower()} is {value}"

    def times(self, most: int = 13) -> list[float]:
        """For a table: the caller's times, of which twice as many may be listed, or round ones."""
        times = self.result.times
        is_short = self.result.times_given and len(times) <= 2 * most
        return [times[at] for at in landmarks(times, 2 * most if is_short else most)]

    def points(self, source: Source) -> dict[float, Point]:
        """By time, on the view's scale. A difference is always `in_shares`."""
        if isinstance(source, Difference):
            found = map(Point, source.difference, source.lower, source.upper)
            turned = map(negated, found) if self.scale == "survival" else found
            return dict(zip(self.result.times, turned, strict=True))
        limits = () if isinstance(source, Conditional) else (source.lower, source.upper)
        found = map(Point, source.cdf, *limits)
        return {t: rescaled(p, self.scale) for t, p in zip(self.result.times, found, strict=True)}

    def show(self, value: float | None) -> str:
        """A value on the view's scale."""
        return text.hazard(value) if self.scale == "cumulative_hazard" else text.percent(value)

    def at_risk(self, group: Group, weighted: bool = False) -> dict[float, float | None]:
        """By time. Empty if `weighted` and the sample has no weights."""
        if weighted:
            return {}
        table = group.risk_table
        times, counts = [*table.times, *self.result.times], [*table.at_risk, *group.at_risk]
        return dict(zip(times, counts, strict=True))

    def headline_time(self, *groups: Group) -> float | None:
        """The last time of the tables at which a tenth of each group's peak is still at risk
        (Pocock, Clayton and Altman, 2002), or else the first at which they all are known."""
        curves = [self.points(group.estimates[self.estimator]) for group in groups]
        known = [t for t in self.times() if all(curve[t].value is not None for curve in curves)]
        sound = known
        for counts in map(self.at_risk, groups):
            peak = max(count or 0 for count in counts.values())
            sound = [time for time in sound if time > 0 and (counts[time] or 0) >= peak / 10]
        return max(sound, default=min((time for time in known if time > 0), default=None))
