"""Tests as cells and as rows, for the log-rank tests and the regression alike."""

from collections.abc import Iterator, Sequence

from service.reports import text
from service.reports.blocks import Cell, Row, Table
from service.results import Result
from service.results.comparisons import ChiSquare
from service.results.estimates import Cause


def by_cause(result: Result) -> list[tuple[str | None, Result | Cause]]:
    """Any way to end, and then each."""
    return [(None, result), *result.causes.items()]


def p_is(p_value: float | None) -> str:
    shown = text.p_value(p_value)
    return f"p < {shown[1:]}" if shown.startswith("<") else f"p = {shown}"


def table_of_tests(
    title: str, tests: Sequence[tuple[str, ChiSquare]], notes: Sequence[str] = ()
) -> Table:
    rows = [
        [
            Cell(name),
            Cell(text.UNKNOWN if test.statistic is None else f"{test.statistic:,.2f}"),
            Cell(text.number(test.degrees_of_freedom)),
            Cell(text.p_value(test.p_value)),
        ]
        for name, test in tests
    ]
    reasons = dict.fromkeys(f"{text.UNKNOWN} {test.reason}" for _, test in tests if test.reason)
    return Table(
        title, ["", "Chi-square", "Degrees of freedom", "p-value"], rows, [*notes, *reasons]
    )


def rows_of_test(quantity: str, test: ChiSquare, fixed: Row) -> Iterator[Row]:
    for figure in ("statistic", "degrees_of_freedom", "p_value"):
        row = {"quantity": f"{quantity}_{figure}", "estimate": getattr(test, figure)}
        yield row | fixed | {"note": test.reason}
