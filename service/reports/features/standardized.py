"""The domains' curves as if each had the whole population's covariates."""

from collections.abc import Iterator
from dataclasses import replace

from service.reports import tables, text
from service.reports.answers import MOST_NAMED, answer_for
from service.reports.blocks import Block, Feature, Folded, Row, Section
from service.reports.features.differences import difference_tables
from service.reports.features.domains import MOST_OVERLAID, MOST_PANELS
from service.reports.plots.axis import Axis, left_out
from service.reports.plots.shapes import COLOURS, GUIDE, Chart
from service.reports.rows import estimate_rows
from service.reports.view import View
from service.results import Result
from service.results.estimates import Estimate

NAME = "standardized"


def _curves(result: Result, cause: str | None = None) -> list[tuple[str, Estimate]]:
    found = (
        (name, (domain if cause is None else domain.causes[cause]).standardized)
        for name, domain in result.domains.items()
    )
    return [(name, estimate) for name, estimate in found if estimate]


def _known(result: Result) -> list[tuple[str, Estimate]]:
    return [pair for pair in _curves(result) if pair[1].restricted_mean.horizon is not None]


def _lead(view: View) -> Iterator[str]:
    curves = dict(_known(view.result))
    domains = {name: view.result.domains[name] for name in curves}
    are_few = 1 < len(curves) <= tables.MOST_COMPARED
    if are_few and (found := answer_for(view, domains, curves, with_level=False)):
        names = text.some([text.shortened(name, 30) for name in view.result.covariates], 4)
        sampled = {name: each for name, each in view.result.domains.items() if each.counts.n}
        is_next = not (view.result.causes or view.result.small_areas)  # to the domains' sentence
        observed = answer_for(view, sampled) if is_next else None
        yield f"Standardised for {names}, {found.after(observed)}"


def chart(view: View, overlaid: bool = False) -> Chart:
    """One panel for a few domains, or if `overlaid`, and otherwise a panel each."""
    axis, curves = Axis(view), _curves(view.result)
    remark = "Each domain is given the whole population's covariates. "
    if len(curves) <= (len(COLOURS) if overlaid else MOST_OVERLAID):
        lines = [
            axis.curve(name, colour, item)
            for (name, item), colour in zip(curves, COLOURS, strict=False)
        ]
        panels = [axis.panel("", lines)]
    else:
        panels = []
        for name, item in curves[:MOST_PANELS]:
            plain = axis.curve(
                "As observed", GUIDE, view.result.domains[name].estimates[view.estimator]
            )
            lines = [
                axis.curve("Standardised", COLOURS[0], item),
                replace(plain, limits=None, kind="reference"),
            ]
            panels.append(axis.panel(name, lines))
        remark += left_out(len(curves), MOST_PANELS, "domains")
    label = f"{view.quantity}, standardised"
    return axis.chart(panels, f"{label}, by duration, for each domain.", remark, label)


def _sections(view: View) -> Iterator[Section]:
    result, curves = view.result, _curves(view.result)
    if not (known := _known(result)):
        yield Section("Standardised curves", ["There are none; the warnings say why."])
        return
    notes = [text.method_of(known[0][1].method)]
    gaps: list[Block] = [*difference_tables(view, result.differences, NAME)]
    blocks: list[Block] = [
        chart(view),
        tables.by_time(view, f"{view.quantity}, standardised", curves, notes),
        *(gaps if len(curves) <= MOST_NAMED else [Folded("Pair by pair", gaps)]),
        Folded("Quantiles and means", [tables.summary_table(view, "Duration", curves)]),
    ]
    for cause in result.causes:
        table = tables.by_time(
            view.ended, "Cumulative incidence, standardised", _curves(result, cause)
        )
        blocks.append(Folded(text.shortened(cause, 60), [table]))
    yield Section("Standardised curves", blocks)


def _rows(result: Result) -> Iterator[Row]:
    for cause in (None, *result.causes):
        for name, estimate in _curves(result, cause):
            whose = {"domain": name, "estimator": NAME} | ({"cause": cause} if cause else {})
            rows = estimate_rows(result.times, estimate, result.domains[name].at_risk)
            yield from (row | whose for row in rows)


def _methods(result: Result) -> Iterator[str]:
    for _, estimate in _known(result)[:1]:
        standard = text.method_of(estimate.method).partition("balanced to ")[2]
        yield (
            "Standardised curves were Kaplan-Meier's, with each domain's weights balanced to "
            f"{standard.removesuffix('.')} (entropy balancing, with numeric covariates as linear "
            "splines)."
        )


FEATURE = Feature(
    applies=_curves,
    lead=_lead,
    sections=_sections,
    rows=_rows,
    methods=_methods,
    settings=lambda _: {"standardize": True},
    plots={NAME: chart},
)
