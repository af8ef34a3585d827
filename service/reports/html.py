"""The report, and a part of it for a notebook: HTML that runs no script and loads nothing."""

import json
import re
import zlib
from dataclasses import replace
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.reports import lead, methods, text
from service.reports.blocks import Folded, Section, Table
from service.reports.features import sections_of
from service.reports.notices import remarks
from service.reports.plots.shapes import Chart, Plot
from service.reports.scales import Scale, check_study_scale
from service.reports.studies.chart import study_chart
from service.reports.studies.methods import study_answer, study_sentence
from service.reports.studies.tables import sample_warnings_table, study_tables
from service.reports.view import View
from service.results import Document, Result, StudyResult, read_result


def render_report(
    document: Document,
    *,
    title: str | None = None,
    time_label: str | None = None,
    scale: Scale = "ended",
) -> str:
    """`time_label` names the time axis, since a result may not know its unit."""
    result = read_result(document)
    settings = methods.settings_to_repeat(result)
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in settings.items())
    is_study = isinstance(result, StudyResult)
    return _render(
        "report.html",
        title=title or ("Study of the estimators" if is_study else "Distribution of durations"),
        methods=methods.methods_paragraphs(result),
        settings=",\n".join(lines).split("\n"),
        citation=methods.citation(result),
        **_findings(result, scale, time_label, appendices=True),
    )


def render_fragment(
    document: Document,
    *,
    time_label: str | None = None,
    scale: Scale = "ended",
    figures: bool = True,
) -> str:
    """The answer, warnings and findings as one `<div>`, whose style touches nothing outside it."""
    parts = _findings(read_result(document), scale, time_label, appendices=False)
    return _render("fragment.html", with_figures=figures, **parts)


def _findings(
    result: Result | StudyResult, scale: Scale, time_label: str | None, appendices: bool
) -> dict[str, Any]:
    if isinstance(result, Result):
        view = View(result, scale, time_label)
        answer, basis, sections = lead.answer(view), lead.basis(view), sections_of(view, appendices)
    else:
        check_study_scale(scale)
        accuracy, *others = study_tables(result)
        answer, basis = (study_answer(result), ""), study_sentence(result)
        sections = [Section("Accuracy", [accuracy, study_chart(result, time_label), *others])]
        if appendices and result.sample_warnings:
            sections.append(Section("Diagnostics", [sample_warnings_table(result)]))
    return {"answer": answer, "basis": basis, "sections": sections, "remarks": remarks(result)}


def _render(template: str, with_figures: bool = True, **parts: Any) -> str:
    return _environment().get_template(template).render(parts, with_figures=with_figures)


def _kind(block: object) -> str:
    kinds = {str: "paragraph", Table: "table", Folded: "folded"}
    return kinds.get(type(block), "plot")


def _drawings(plot: Plot) -> dict[str, Any]:
    """A wide plot shrunk to a phone cannot be read, so there is one for each. The page has the
    caption as text."""
    from service.reports.plots.drawing import draw  # loads matplotlib
    from service.reports.plots.sheet import NARROW, WIDE

    bare = replace(plot, caption="")
    wide, narrow = (_inline(draw(bare, "svg", width=width)) for width in (WIDE, NARROW))
    is_grid = isinstance(plot, Chart) and len(plot.panels) > 1
    return {"wide": wide, "narrow": narrow, "is_grid": is_grid}


def _detail_widths(table: Table) -> list[int]:
    """In letters, for each column: with intervals of one width, the estimates line up."""
    return [max(len(cell.detail) for cell in column) for column in zip(*table.rows, strict=True)]


def _with_code(words: str) -> Markup:
    """Messages put the names of fields between backticks, and users' text between quotes."""
    parts = re.split(r'`([\w.]+)`(?=[^"]*(?:"[^"]*"[^"]*)*$)', text.printable(words))
    return Markup().join(
        Markup("<code>{}</code>").format(part) if place % 2 else part
        for place, part in enumerate(parts)
    )


def _inline(image: bytes) -> Markup:
    """Without the XML prologue, and the names and page-wide style that several plots would share.

    matplotlib has escaped the text in it, so a `<` always opens a tag.
    """
    svg = image.decode()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<svg [^>]*?(viewBox=\"[^\"]*\")[^>]*>", r"<svg \1>", svg, count=1)
    svg = re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    # A browser will not take a clip path from another plot that has its name but is hidden.
    own = f"{zlib.crc32(image):x}"
    for name in set(re.findall(r'<\w+ id="(\w+)"', svg)):
        svg = svg.replace(name, name + own)
    return Markup(svg)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("service.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: text.printable(value) if type(value) is str else value,
    )
    environment.filters |= {"kind": _kind, "drawings": _drawings, "with_code": _with_code}
    environment.filters["detail_widths"] = _detail_widths
    return environment
