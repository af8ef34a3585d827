"""The Cox regression: hazard ratios in a forest plot and a table, and the model's tests."""

import math
from collections.abc import Iterator
from typing import Any

from service.reports import tables, text
from service.reports.blocks import Block, Cell, Feature, Folded, Row, Section, Table
from service.reports.features.chi_squares import by_cause, rows_of_test, table_of_tests
from service.reports.plots.axis import bars, left_out
from service.reports.plots.shapes import Dot, Forest
from service.reports.view import View
from service.results import Result
from service.results.comparisons import Regression, Term

MOST_DOTS = 60
MOST_IN_LEAD = 2


def _models(result: Result) -> list[tuple[str | None, Regression]]:
    return [(cause, part.regression) for cause, part in by_cause(result) if part.regression]


def _label(term: Term, model: Regression) -> str:
    name = text.shortened(term.covariate, 30)
    if term.level is None:
        return f"{name} (per unit)"
    level, reference = (
        text.shortened(each, 30) for each in (term.level, model.reference[term.covariate])
    )
    return f"{name} ({level} vs {reference})"


def _ratio(term: Term) -> Cell:
    """With enough digits for a ratio near 1, as that of a covariate in small units is."""
    size = min(max(term.standard_error or abs(term.coefficient or 1.0), 1e-9), 0.1)
    digits = max(3, 1 - math.floor(math.log10(size)))

    def show(value: float | None) -> str:
        return f"{value:.{digits - 1}f}" if value and 0.1 <= value < 10 else text.number(value, 3)

    return tables.cell(term.hazard_ratio, term.lower, term.upper, show)


def _lead(view: View) -> Iterator[str]:
    _, model = _models(view.result)[0]
    terms = [term for term in model.terms if term.hazard_ratio][:MOST_IN_LEAD]
    said = [f"{tables.in_words(_ratio(term))} for {_label(term, model)}" for term in terms]
    more = len(model.terms) - len(terms)
    others = f", adjusted for {text.counted(more, 'other term')}" if more else ""
    if said:
        whose = " for any cause" if view.result.causes else ""
        yield f"In a Cox model{whose}, the hazard ratio is {' and '.join(said)}{others}."


def _forest(result: Result, model: Regression, cause: str | None = None) -> Forest:
    dots = [
        Dot(_label(t, model), t.hazard_ratio or None, t.lower or None, t.upper) for t in model.terms
    ]
    caption = "Above 1, spells end sooner. Each ratio holds the other covariates fixed. "
    caption += bars(result)
    label = "Hazard ratio" + (f" for {text.shortened(cause, 40)}" if cause else "")
    caption += left_out(len(dots), MOST_DOTS, "terms")
    return Forest(tuple(dots[:MOST_DOTS]), label, f"{label}, by term.", caption.strip(), "ratio", 1)


def _blocks(result: Result, model: Regression, cause: str | None) -> list[Block]:
    rows = [
        [Cell(_label(term, model)), _ratio(term), Cell(text.p_value(term.p_value))]
        for term in model.terms
    ]
    notes = [f"From {text.counted(model.ended, 'event')}. {model.method}"]
    notes += dict.fromkeys(f"{text.UNKNOWN} {term.reason}" for term in model.terms if term.reason)
    title = "Hazard ratios" + (f" for {text.shortened(cause, 60)}" if cause else "")
    blocks: list[Block] = [
        Table(tables.with_level(title, result), ["", "Ratio", "p-value"], rows, notes)
    ]
    if any(term.hazard_ratio for term in model.terms):
        blocks.insert(0, _forest(result, model, cause))
    joint = [(test.covariate, test) for test in model.tests if test.degrees_of_freedom != 1]
    if joint:
        blocks.append(table_of_tests("Test that all levels have the same hazard", joint))
    if trends := [(test.covariate, test) for test in model.proportional_hazards]:
        table = table_of_tests("Test that a covariate's effect is the same at all times", trends)
        blocks.append(Folded("Whether hazards are proportional", [table]))
    return blocks


def _sections(view: View) -> Iterator[Section]:
    blocks = [_blocks(view.result, model, cause) for cause, model in _models(view.result)]
    yield Section("Cox regression", [block for each in blocks for block in each])


def _rows(result: Result) -> Iterator[Row]:
    for cause, model in _models(result):
        whose = {"cause": cause} if cause else {}
        for term in model.terms:
            fixed = whose | {"term": term.name, "note": term.reason}
            fixed |= {"versus": model.reference.get(term.covariate)}
            ratio = {"estimate": term.hazard_ratio, "lower": term.lower, "upper": term.upper}
            yield {"quantity": "hazard_ratio"} | ratio | fixed
            error = {"estimate": term.coefficient, "standard_error": term.standard_error}
            yield {"quantity": "coefficient"} | error | fixed
            yield {"quantity": "coefficient_p_value", "estimate": term.p_value} | fixed
        kinds = {"joint": model.tests, "proportional_hazards": model.proportional_hazards}
        for quantity, tests in kinds.items():
            for test in tests:
                yield from rows_of_test(quantity, test, whose | {"term": test.covariate})


def _methods(result: Result) -> Iterator[str]:
    _, model = _models(result)[0]
    names = text.listing(list(dict.fromkeys(term.covariate for term in model.terms)))
    each = ", for any way to end and for each cause" if result.causes else ""
    yield (
        f"Hazard ratios came from a Cox model on {names}{each}, with {model.ties.title()}'s "
        "handling of ties."
    )
    if variance := model.method.partition("The variance ")[2]:
        yield f"Its variance {variance}"
    if any(test.p_value is not None for test in model.proportional_hazards):
        yield "Proportional hazards were checked by a score test of a trend over time."


def _settings(result: Result) -> dict[str, Any]:
    _, model = _models(result)[0]
    return {"regression": {"ties": model.ties, "reference": model.reference}}


FEATURE = Feature(
    applies=lambda result: result.regression,
    lead=_lead,
    sections=_sections,
    rows=_rows,
    methods=_methods,
    settings=_settings,
    plots={"regression": lambda view: _forest(view.result, _models(view.result)[0][1])},
)
