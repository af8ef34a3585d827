"""The areas of `small_area`, ranked."""

from collections.abc import Iterator, Sequence

import numpy as np

from service.reports import tables, text
from service.reports.blocks import Block, Cell, Feature, Folded, Row, Section, Table
from service.reports.features import domains
from service.reports.plots.axis import bars
from service.reports.plots.shapes import Dot, Forest
from service.reports.view import View
from service.results import Result
from service.results.estimates import Domain, Estimate

NAME = "small_area"
MOST_LISTED, AT_EACH_END = 30, 10
MOST_FOLDED = 500
ON_AVERAGE = (
    "Intervals cover on average over areas: less often for an unusual area, more often for a "
    "typical one."
)


def _ranked(result: Result) -> list[tuple[str, Domain]]:
    areas = ((name, domain) for name, domain in result.domains.items() if domain.rank)
    return sorted(areas, key=lambda area: area[1].rank or 0)


def _lead(view: View) -> Iterator[str]:
    areas = [domain for _, domain in _ranked(view.result)]
    time = view.headline_time(view.result)
    if time is None or len(areas) < 2:
        return
    values = [view.points(area.estimates[NAME])[time].value for area in areas]
    low, high = min(value or 0 for value in values), max(value or 0 for value in values)
    borrowed = float(np.median([area.borrowed or 0 for area in areas]))
    yield (
        f"Across the {len(areas):,} areas, the estimates at {view.when(time)} run from "
        f"{view.show(low)} to {view.show(high)}; a typical area borrows {borrowed:.0%} of its "
        "estimate from the others."
    )


def _sections(view: View) -> Iterator[Section]:
    areas = _ranked(view.result)
    blocks: list[Block] = [_plot(view)]
    if len(areas) <= MOST_LISTED:
        blocks.append(_table(view, areas))
    else:
        ends = [*areas[:AT_EACH_END], *areas[-AT_EACH_END:]]
        note = (
            f"The first and the last {AT_EACH_END} of {len(areas):,} areas; the CSV has them all."
        )
        blocks.append(_table(view, ends, note))
        if len(areas) <= MOST_FOLDED:
            blocks.append(Folded(f"All {len(areas):,} areas", [_table(view, areas)]))
    if len(areas) <= domains.MOST_LISTED:
        blocks.append(Folded("Each area's curve", [domains.chart(view), *domains.details(view)]))
    yield Section("The areas, ranked", blocks)


def _table(view: View, areas: Sequence[tuple[str, Domain]], *notes: str) -> Table:
    result, time = view.result, view.headline_time(view.result)
    whole = result.estimates[NAME]
    middle = [at for at, q in enumerate(whole.quantiles) if q.p == 0.5 and q.value is not None]

    def figures(estimate: Estimate) -> list[Cell]:
        mean = estimate.restricted_mean
        return [
            tables.cell(mean.value, mean.lower, mean.upper, text.number),
            *(tables.quantile_cell(estimate.quantiles[at]) for at in middle),
            *tables.cells_at(view, estimate, [] if time is None else [time]),
        ]

    rows = [
        [
            Cell(text.shortened(name, 40)),
            Cell(f"{area.rank:,}"),
            Cell(f"{area.counts.n:,}", f"of {text.number(area.counts.N)}"),
            Cell(f"{area.borrowed:.0%}"),
            *figures(area.estimates[NAME]),
        ]
        for name, area in areas
    ]
    if len(areas) < len(_ranked(result)):
        rows.insert(
            AT_EACH_END, [Cell("\N{HORIZONTAL ELLIPSIS}"), *[Cell("")] * (len(rows[0]) - 1)]
        )
    sampled = Cell(f"{result.counts.n:,}", f"of {text.number(result.counts.N)}")
    rows.append([Cell("All areas"), Cell(""), sampled, Cell(""), *figures(whole)])
    columns = ["Area", "Rank", "Sampled", "Borrowed", "Restricted mean", *["Median"] * len(middle)]
    columns += [] if time is None else [f"{view.quantity}, {view.when(time)}"]
    ranking = (
        "From the shortest restricted mean, which counts every longer spell as "
        f"{view.duration(_horizon(result))}. Borrowed is the other areas' weight in the estimate."
    )
    if result.interval:
        notes = (f"{ON_AVERAGE} Where they overlap, the order may be chance.", *notes)
    title = "Small-area estimates" + (f", in {view.unit}" if view.unit else "")
    return Table(tables.with_level(title, result), columns, rows, [ranking, *notes])


def _horizon(result: Result) -> float:
    """Of the ranking."""
    mean = result.estimates[NAME].restricted_mean
    return result.end_of_follow_up if mean.value is None or mean.horizon is None else mean.horizon


def _plot(view: View) -> Forest:
    """Restricted means. On another scale, or where they are unknown, the curves at one time."""
    result, whole = view.result, view.result.estimates[NAME].restricted_mean
    remark = ON_AVERAGE if result.interval else ""
    if view.headline_time(result) is not None and (whole.value is None or view.scale != "ended"):
        return domains.ranked_plot(view, NAME, remark)
    means = ((name, area.estimates[NAME].restricted_mean) for name, area in _ranked(result))
    dots = tuple(Dot(name, mean.value, mean.lower, mean.upper) for name, mean in means)
    label = f"Restricted mean, up to {view.when(_horizon(result))}"
    caption = f"{bars(result)}The line is all areas together. {remark}".strip()
    return Forest(dots, label, f"{label}, for each area in order.", caption, rule=whole.value)


def _rows(result: Result) -> Iterator[Row]:
    model, fixed = result.small_areas, {"estimator": NAME}
    assert model is not None
    for name, area in _ranked(result):
        yield fixed | {"quantity": "rank", "domain": name, "estimate": area.rank}
        yield fixed | {"quantity": "borrowed", "domain": name, "estimate": area.borrowed}
    limits = {"lower": model.area_effect_lower, "upper": model.area_effect_upper}
    yield fixed | {"quantity": "area_effect", "estimate": model.area_effect} | limits


def _methods(result: Result) -> Iterator[str]:
    model = result.small_areas
    assert model is not None
    on = f" on {text.listing(model.covariates)}" if model.covariates else " with no covariate"
    limits = model.area_effect_lower, model.area_effect_upper
    effect = tables.cell(model.area_effect, *limits, lambda value: f"{value:.2f}")
    yield (
        f"Of the {text.counted(model.areas, 'area')}, {model.sampled_areas:,} had sampled units. "
        f"Each area's curve combined its own hazard with that of one Cox model{on} and a lognormal "
        "area effect, whose standard deviation on the log scale was "
        f"{tables.in_words(effect, result)}."
    )
    if model.cluster_correlation is not None:
        yield (
            "Areas' sample sizes were reduced for a correlation within clusters of "
            f"{model.cluster_correlation:.2f}."
        )
    if model.benchmark is None:
        yield "The areas were not benchmarked to an estimate for the whole population."
    if result.estimates[NAME].interval:
        yield (
            "An area's intervals are for its own finite population, allow for the area effect and "
            "the uncertainty of its variance, and cover on average over areas."
        )


FEATURE = Feature(
    applies=lambda result: result.small_areas,
    lead=_lead,
    sections=_sections,
    rows=_rows,
    methods=_methods,
    plots={"areas": _plot},
)
