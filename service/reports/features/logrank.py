"""Whether the domains differ: the log-rank tests."""

import json
import re
from collections.abc import Iterator
from typing import Any

from service.reports import text
from service.reports.blocks import Feature, Row, Section
from service.reports.features.chi_squares import by_cause, p_is, rows_of_test, table_of_tests
from service.reports.view import View
from service.results import Result
from service.results.comparisons import LogRank


def _weights(test: LogRank) -> dict[str, float]:
    return {name: power for name, power in (("rho", test.rho), ("gamma", test.gamma)) if power}


def _in_words(test: LogRank) -> str:
    return ", ".join(f"{name} {power:g}" for name, power in _weights(test).items())


def _lead(view: View) -> Iterator[str]:
    if (p_value := view.result.tests[0].p_value) is not None:
        plain = "unadjusted " if view.result.covariates else ""
        is_rough = any(each.code == "few_events_for_test" for each in view.result.warnings)
        doubt = ", but see the warning of few events" if is_rough else ""
        yield f"Between the domains, the {plain}log-rank test gives {p_is(p_value)}{doubt}."


def _sections(view: View) -> Iterator[Section]:
    result, tests = view.result, []
    if result.small_areas and result.tests[0].p_value is None:  # Nobody asked for it.
        return
    for cause, part in by_cause(result):
        name = text.shortened(cause, 60) if cause else "Any cause" if result.causes else "Log-rank"
        tests += [(", ".join(filter(None, [name, _in_words(test)])), test) for test in part.tests]
    methods = (test.method for _, test in tests if test.reason is None)
    notes = list(dict.fromkeys(each for words in methods for each in re.split(r"(?<=\.) ", words)))
    if result.causes:
        notes.append("A cause's test compares its hazards, not its cumulative incidences.")
    title = "Log-rank test that all domains have the same hazard"
    yield Section("Differences between domains", [table_of_tests(title, tests, notes)])


def _rows(result: Result) -> Iterator[Row]:
    for cause, part in by_cause(result):
        for test in part.tests:
            fixed = {"given": json.dumps({"rho": test.rho} | _weights(test))}
            yield from rows_of_test("logrank", test, fixed | ({"cause": cause} if cause else {}))


def _methods(result: Result) -> Iterator[str]:
    plain, *weighted = result.tests
    if plain.reason is None:
        words = "The domains were compared by the log-rank test"
        if freedom := plain.denominator_degrees_of_freedom:
            words += (
                ", with the design's linearised variance and an F distribution on "
                f"{plain.degrees_of_freedom} and {freedom:,} degrees of freedom"
            )
        words += "".join(
            f", and by Fleming and Harrington's form ({_in_words(each)})" for each in weighted
        )
        yield words + (
            "; each cause's test compared cause-specific hazards." if result.causes else "."
        )


def _settings(result: Result) -> dict[str, Any]:
    return {"logrank": _weights(result.tests[1])} if len(result.tests) > 1 else {}


FEATURE = Feature(
    applies=lambda result: result.tests,
    lead=_lead,
    sections=_sections,
    rows=_rows,
    methods=_methods,
    settings=_settings,
)
