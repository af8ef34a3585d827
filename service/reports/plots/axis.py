"""From a result's curves to a chart."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from service.reports import text
from service.reports.plots.shapes import (
    COLOURS,
    INK,
    Chart,
    Counts,
    Curve,
    Gap,
    Measure,
    Panel,
    Values,
)
from service.reports.scales import Point, rescaled
from service.reports.view import Group, Source, View
from service.results import Result
from service.results.estimates import Difference, Estimate, Smoothed

# A caller's times are joined into steps only where they are this close, as a share of the axis.
WIDEST_STEP = 1 / 15


class Axis:
    """A result's times, put in order, and the curves along them on the view's scale."""

    def __init__(self, view: View) -> None:
        self.view, result = view, view.result
        self._round = result.at_round_times.times if result.at_round_times else []
        self.times = np.union1d(result.times, self._round)
        # The default times start at the first event, and a curve starts at the origin.
        if not result.times_given:
            self.times = np.union1d(self.times, view.origin)
        self._start = min(view.origin, float(self.times[0]))
        reach = min(self.times[-1], result.end_of_follow_up)
        self.joined = np.append(np.ones(self.times.size - 1, bool), False)
        if result.times_given:
            self.joined[:-1] = np.diff(self.times) <= WIDEST_STEP * (reach - self._start)
        is_curve = self.joined.any() and reach >= result.end_of_follow_up / 2
        self._ticks = result.risk_table.times if is_curve else self.times.tolist()
        if self._round:
            self._ticks = sorted({0.0, *self._round})

    def curve(self, label: str, colour: str, source: Source) -> Curve:
        points = self.view.points(source)
        origin = (
            float(self.view.scale == "survival" and not isinstance(source, Difference)),
            None,
            None,
        )
        if all(point.value is None for point in points.values()):
            origin = (np.nan, None, None)
        values, lower, upper = np.array([points.get(t, origin) for t in self.times], float).T
        gaps = tuple(self._gaps(source))
        limits = self._across(gaps, values, lower, upper) if gaps else (lower, upper)
        return Curve(label, colour, values, limits, gaps=gaps)

    def _across(
        self, gaps: Sequence[Gap], values: Values, lower: Values, upper: Values
    ) -> tuple[Values, Values]:
        """The curve may move at any time in a gap, so a step there has the limits of both ends."""
        starts, ends = np.array([(gap.start, gap.end) for gap in gaps]).T[:, :, None]
        in_gap = ((starts < self.times[1:]) & (ends > self.times[:-1])).any(axis=0)
        at = np.flatnonzero(in_gap & self.joined[:-1] & ~np.isnan(upper[1:]))
        lower, upper = lower.copy(), upper.copy()
        lower[at] = np.fmin(np.fmin(lower[at], values[at]), lower[at + 1])
        upper[at] = np.fmax(np.fmax(upper[at], values[at]), upper[at + 1])
        return lower, upper

    def _gaps(self, source: Source) -> Iterator[Gap]:
        """The open tail is left out: it has no end to draw."""
        unknown = source.not_identified if isinstance(source, Estimate) else None
        for gap in unknown.gaps if unknown else ():
            shares = gap.cdf_at_start, gap.cdf_at_end
            before, after = (rescaled(Point(each), self.view.scale).value or 0.0 for each in shares)
            if gap.end is not None:
                yield Gap(gap.start, gap.end, before, after)

    def estimator_curves(self, group: Group, chosen: str | None = None) -> list[Curve]:
        """One estimator's with its interval, over thin lines for the others."""
        chosen, curves = chosen or self.view.estimator, []
        for (name, estimate), colour in zip(group.estimates.items(), COLOURS, strict=False):
            curve = self.curve(text.estimator_name(name), colour, estimate)
            curves.append(
                curve if name == chosen else replace(curve, limits=None, kind="reference")
            )
        estimate = group.estimates[chosen]
        if estimate.smoothed and self.joined.any():
            curves.append(Curve("Smoothed", INK, self._smooth(estimate.smoothed), kind="dashed"))
        return curves

    def _smooth(self, smoothed: Smoothed) -> Values:
        """Known only at the result's own times, and joined by straight lines."""
        values = [rescaled(Point(share), self.view.scale).value for share in smoothed.cdf]
        times, first = np.unique(self.view.result.times, return_index=True)
        known = np.array(values, float)[first]
        return np.asarray(np.interp(self.times, times, known, np.nan, np.nan))

    def panel(self, title: str, curves: Sequence[Curve], groups: Sequence[Group] = ()) -> Panel:
        """With the numbers at risk in `groups`: one, or one for each curve."""
        colours = [INK] if len(groups) == 1 else [curve.colour for curve in curves]
        rows = []
        for heading, weighted in ((self.view.at_risk_name, False), ("Weighted", True)):
            for group, colour in zip(groups, colours, strict=False):
                counts = self.view.at_risk(group, weighted)
                if self.view.result.conditional_on is not None:  # Nobody has entered before it.
                    counts.pop(self.view.origin, None)
                show = text.compact if weighted else text.number
                words = {time: show(count) for time, count in counts.items() if count is not None}
                if self.view.result.late_entry and not counts.get(self._start):
                    words.pop(self._start, None)  # Units are at risk only after their entry.
                rows += [Counts(heading, colour, words)] if words else []
        observed = groups[0] if len(groups) == 1 else self.view.result
        return Panel(title, tuple(curves), tuple(rows), observed.end_of_follow_up)

    def chart(
        self,
        panels: Sequence[Panel],
        description: str,
        remark: str = "",
        value_label: str | None = None,
        measure: Measure | None = None,
    ) -> Chart:
        view = self.view
        chart = Chart(
            times=self.times,
            joined=self.joined,
            panels=tuple(panels),
            span=(self._start, self._end(panels)),
            time_label=view.time_label or (view.unit or "duration").capitalize(),
            value_label=value_label or view.quantity,
            description=description,
            measure=measure or ("hazard" if view.scale == "cumulative_hazard" else "share"),
            ticks=tuple(self._ticks),
        )
        return replace(chart, caption=" ".join([remark.strip(), *self._caption(chart)]).strip())

    def _end(self, panels: Sequence[Panel]) -> float:
        """At the last known value, or the end of follow-up if that is near. The round times stop
        early where the tail is long and thin, and then so does the axis."""
        if len(self._round) > 1:
            first, second, *_ = self._round
            if self.view.result.end_of_follow_up > self._round[-1] + second - first:
                return self._round[-1]
        known = [self.times[~np.isnan(curve.values)] for item in panels for curve in item.curves]
        last = max((float(times[-1]) for times in known if times.size), default=0.0)
        reach = 1.25 * self.times[-1]
        ends = [item.follow_up for item in panels if item.follow_up and item.follow_up <= reach]
        end = max([last, *ends]) or float(reach)
        return end if end > self._start else self._start + 1

    def _caption(self, chart: Chart) -> list[str]:
        result, sentences = self.view.result, []
        curves = [curve for panel in chart.panels for curve in panel.curves]
        if any(curve.limits and np.isfinite(curve.limits).any() for curve in curves):
            marks = "Shading shows" if chart.joined.any() else "Bars show"
            first, *others = (curve.label for curve in curves if curve.limits)
            whose = f" for {first}" if len(curves) > 1 and not others else ""
            sentences.append(f"{marks} {text.level(result.confidence)} pointwise intervals{whose}.")
        if any(curve.gaps for curve in curves):
            sentences.append("Within a dark box, the data do not say where the curve runs.")
        if chart.measure == "hazard":
            sentences.append("The cumulative hazard is minus the log of survival.")
        ends = [panel.follow_up for panel in chart.panels if panel.follow_up is not None]
        if len(chart.panels) > 1 and any(end <= chart.span[1] for end in ends):
            sentences.append("A dotted line marks the end of follow-up.")
        if not chart.joined[:-1].all() or chart.times.size == 1:
            sentences.append("Only the times asked for are drawn.")
        end = text.number(result.end_of_follow_up)
        if result.end_of_follow_up > chart.span[1]:
            sentences.append(f"Follow-up goes on beyond the axis, to {end}.")
        elif result.tail == "efron":
            sentences.append(f"Spells still running at the last time, {end}, count as ending.")
        return sentences


def bars(result: Result) -> str:
    """The start of a forest plot's caption."""
    return f"Bars show {text.level(result.confidence)} intervals. " if result.interval else ""


def left_out(count: int, most: int, noun: str) -> str:
    return f"The first {most} of {count:,} {noun} are shown." if count > most else ""
