"""Curves at chosen values of the covariates."""

import json
from collections.abc import Iterator
from dataclasses import replace

from service.reports import tables, text
from service.reports.blocks import Cell, Feature, Row, Section, Table
from service.reports.plots.axis import Axis, left_out
from service.reports.plots.shapes import COLOURS, Chart
from service.reports.rows import along
from service.reports.view import View
from service.results import Result


def _sections(view: View) -> Iterator[Section]:
    named = [(text.covariate_values(item.covariate), item) for item in view.result.conditional]
    rows = [
        [Cell(name), Cell("not reached" if item.median is None else text.number(item.median))]
        for name, item in named
    ]
    notes = [f"{name}: {item.reason}" for name, item in named if item.reason]
    curves = replace(tables.by_time(view, "", named), title=view.quantity)  # They have no limits.
    medians = Table("Median duration", ["Given", "Median"], rows, notes)
    yield Section("Given the covariates", [_chart(view), curves, medians])


def _chart(view: View) -> Chart:
    axis, given = Axis(view), view.result.conditional
    curves = [
        axis.curve(text.covariate_values(item.covariate), colour, item)
        for item, colour in zip(given, COLOURS, strict=False)
    ]
    about = f"{view.quantity}, by duration, at chosen covariate values."
    return axis.chart([axis.panel("", curves)], about, left_out(len(given), len(curves), "curves"))


def _rows(result: Result) -> Iterator[Row]:
    for curve in result.conditional:
        given = {"given": json.dumps(curve.covariate, ensure_ascii=False)}
        yield from along(result.times, {"quantity": "conditional_cdf"} | given, estimate=curve.cdf)
        median = {"p": 0.5, "estimate": curve.median, "note": curve.reason}
        yield {"quantity": "conditional_median"} | given | median


FEATURE = Feature(
    applies=lambda result: result.conditional,
    sections=_sections,
    rows=_rows,
    settings=lambda result: {"conditional_at": [item.covariate for item in result.conditional]},
    plots={"conditional": _chart},
)
