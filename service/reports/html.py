"""The report: one HTML file that runs no script and loads nothing."""

import json
import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.reports import methods, tables, text
from service.reports.diagnostics import (
    balance_table,
    diagnostics_table,
    gain_sentence,
    sample_warnings_table,
)
from service.reports.plots import charts
from service.reports.plots.drawing import NARROW, WIDE, draw
from service.reports.plots.shapes import Chart
from service.results import Document, Result, StudyResult, read_result

MOST_TIMES = 13
MOST_DIFFERENCES = 15


def render_report(
    document: Document, *, title: str | None = None, time_label: str | None = None
) -> str:
    """`time_label` names the plots' horizontal axis, since a result does not know its unit."""
    result = read_result(document)
    if isinstance(result, StudyResult):
        template, parts = "study.html", _study_parts(result, time_label)
    else:
        template, parts = "job.html", _job_parts(result, time_label)
    settings = methods.settings_to_repeat(result)
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in settings.items())
    return (
        _environment()
        .get_template(template)
        .render(
            parts,
            result=result,
            title=title,
            methods=methods.methods_paragraphs(result),
            settings=",\n".join(lines).split("\n"),
            citation=methods.CITATION,
        )
    )


def _job_parts(result: Result, time_label: str | None) -> dict[str, Any]:
    def figure(make: Any, wanted: object = True) -> dict[str, Any] | None:
        return _figure(make(result, time_label)) if wanted else None

    differences = tables.difference_tables(result, MOST_TIMES // 2 + 1)
    return {
        "summary": tables.counts_sentence(result),
        "gain": gain_sentence(result),
        "overall_figure": figure(charts.overall_chart),
        "overall_tables": tables.group_tables(result, result, MOST_TIMES),
        "domain_figure": figure(charts.domain_chart, result.domains),
        "domains": [
            (name, tables.counts_sentence(domain), tables.group_tables(result, domain, 7))
            for name, domain in result.domains.items()
        ],
        "difference_figure": figure(charts.difference_chart, differences),
        "differences": differences[:MOST_DIFFERENCES],
        "more_differences": len(differences[MOST_DIFFERENCES:]),
        "conditional_figure": figure(charts.conditional_chart, result.conditional),
        "conditional": tables.conditional_table(result, 5),
        "balance": balance_table(result),
        "diagnostics": diagnostics_table(result),
        "warnings": tables.all_warnings(result),
    }


def _study_parts(study: StudyResult, time_label: str | None) -> dict[str, Any]:
    return {
        "summary": methods.study_sentence(study),
        "study_figure": _figure(charts.study_chart(study, time_label)),
        "study_tables": tables.study_tables(study),
        "diagnostics": sample_warnings_table(study),
        "warnings": tables.all_warnings(study),
    }


def _figure(chart: Chart) -> dict[str, Any]:
    """A wide plot shrunk to a phone cannot be read, so there is one for each."""
    wide, narrow = (_inline(draw(chart, "svg", width=width)) for width in (WIDE, NARROW))
    shape = {"description": chart.description, "is_single": len(chart.panels) == 1}
    return {"wide": wide, "narrow": narrow} | shape


def _inline(image: bytes) -> Markup:
    """Without the XML prologue, and the names and page-wide style that several plots would share.

    matplotlib has escaped the text in it, so a `<` always opens a tag.
    """
    svg = image.decode()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<svg [^>]*?(viewBox=\"[^\"]*\")[^>]*>", r"<svg \1>", svg, count=1)
    svg = re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.DOTALL)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg))


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("service.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: text.printable(value) if type(value) is str else value,
    )
