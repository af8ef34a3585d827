"""What curves with late entry, a window or `given_survival_to` are curves of."""

from collections.abc import Iterator

from service.reports import text
from service.reports.blocks import Feature, Row
from service.reports.view import View
from service.results import Result


def _lead(view: View) -> Iterator[str]:
    result, limits = view.result, []
    if result.conditional_on or result.given_survival_to is not None:
        limits.append(f"spells that last beyond {view.when(result.conditional_on)}")
    if result.window:
        limits.append(f"the period {result.window}")
    if limits:
        yield f"The estimates are for {', in '.join(limits)}."


def _rows(result: Result) -> Iterator[Row]:
    if result.window:
        yield {"quantity": "window", "note": result.window}
    firsts = {name: domain.conditional_on for name, domain in result.domains.items()}
    for name, time in [(None, result.conditional_on), *firsts.items()]:
        if time is not None:
            row = {"quantity": "conditional_on", "estimate": time}
            yield row if name is None else row | {"domain": name}


def _methods(result: Result) -> Iterator[str]:
    yield (
        "Each unit was at risk only after it came under observation (left truncation), which was "
        "taken to be independent of its duration."
    )
    if result.window:
        yield f"Only the time spent in the period {result.window} was used."
    if result.conditional_on:
        first = text.number(result.conditional_on, 6)
        why = "" if result.conditional_on == result.given_survival_to else ", the earliest entry"
        yield (
            f"The estimates are conditional on lasting beyond {first}{why}; quantiles and means "
            "still count from the start of the spell."
        )
    if result.counts.never_at_risk:
        units = text.counted(result.counts.never_at_risk, "further unit")
        yield f"{units}, with no time at risk, counted only in the design."


FEATURE = Feature(
    applies=lambda result: result.late_entry,
    lead=_lead,
    rows=_rows,
    methods=_methods,
    settings=lambda result: result.model_dump(include={"given_survival_to"}, exclude_none=True),
)
