"""The sentence that answers first: the median where the data reach it, and otherwise the curve at
one late round time."""

from collections.abc import Mapping
from typing import NamedTuple

from service.reports import tables, text
from service.reports.blocks import Cell
from service.reports.view import Group, View
from service.results.estimates import Estimate

MOST_NAMED = 3


class Answer(NamedTuple):
    subject: str  # such as "The median duration"
    predicate: str

    def sentence(self) -> str:
        return f"{self.subject} {self.predicate}."

    def after(self, earlier: "Answer | None") -> str:
        """To follow a comma, and without repeating the sentence before."""
        is_same = earlier is not None and earlier.subject == self.subject
        return f"it {self.predicate}." if is_same else text.continued(self.sentence())


def answer_for(
    view: View,
    groups: Mapping[str, Group],
    curves: Mapping[str, Estimate] | None = None,
    with_level: bool = True,
) -> Answer | None:
    """One measure for all the groups: each one's, or the least and the most. A group that is alone
    needs no name. None where there is no time at which they all are known."""
    curves = curves or {name: group.estimates[view.estimator] for name, group in groups.items()}
    medians = {name: _median(view, curve) for name, curve in curves.items()}
    found = {name: median for name, median in medians.items() if median is not None}
    if len(found) == len(groups):
        return Answer("The median duration", _listed(view, found, with_level))
    if (time := view.headline_time(*groups.values())) is None:
        return None
    points = {name: view.points(curve)[time] for name, curve in curves.items()}
    cells = {name: (p.value or 0.0, tables.cell(*p, view.show)) for name, p in points.items()}
    return Answer(view.subject(time), _listed(view, cells, with_level))


def _median(view: View, curve: Estimate) -> tuple[float, Cell] | None:
    for quantile in curve.quantiles:
        if quantile.p == 0.5 and quantile.value is not None:
            shown = tables.quantile_cell(quantile)
            if view.unit:
                unit = view.unit.removesuffix("s") if shown.value == "1" else view.unit
                shown = Cell(f"{shown.value} {unit}", shown.detail)
            return None if tables.rests_on_the_tail(quantile) else (quantile.value, shown)
    return None


def _listed(view: View, values: Mapping[str, tuple[float, Cell]], with_level: bool) -> str:
    names = list(values)
    if is_range := len(names) > MOST_NAMED:
        names.sort(key=lambda name: values[name][0])
        names = [names[0], names[-1]]
    said = [
        tables.in_words(values[name][1], view.result if with_level and not place else None)
        + (f" for {_named(name)}" if name else "")
        for place, name in enumerate(names)
    ]
    return f"runs from {said[0]} to {said[1]}" if is_range else f"is {text.listing(said)}"


def _named(domain: str) -> str:
    """A code, such as 7, would read as one more figure."""
    name = text.shortened(domain, 60)
    return name if any(map(str.isalpha, name)) else f"domain {name}"
