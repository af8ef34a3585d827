"""What calibration to the population's margins did to the weights."""

from collections.abc import Iterator

from service.reports import text
from service.reports.blocks import Cell, Feature, Row, Section, Table
from service.reports.view import View
from service.results import Result
from service.results.margins import Adjustments


def _adjustments(result: Result) -> Adjustments:
    assert result.calibration is not None
    return result.calibration


def _in_words(made: Adjustments) -> str:
    how = "raked" if made.method == "raking" else "calibrated linearly"
    whose = "published" if made.source == "margins" else "frame's"
    low, high = (text.number(each, 3) for each in (made.smallest_ratio, made.largest_ratio))
    mean = "" if made.mean_ratio == 1 else f" ({text.number(made.mean_ratio, 3)} on average)"
    return (
        f"The weights were {how} to the {whose} margins of {text.listing(made.covariates)}, which "
        f"multiplied them by {low} to {high}{mean}."
    )


def _sections(view: View) -> Iterator[Section]:
    made = _adjustments(view.result)
    effects = made.design_effect_before, made.design_effect_after
    rows = [[Cell("Kish's design effect"), *(Cell(f"{each:.2f}") for each in effects)]]
    note = "Kaplan-Meier, the counts and the diagnostics use the weights as they were before."
    table = Table("Unequal weights", ["", "Before", "After"], rows, [note])
    yield Section("Weights and margins", [_in_words(made), table])


def _methods(result: Result) -> Iterator[str]:
    made = _adjustments(result)
    yield _in_words(made)
    if made.negative_weights:
        yield f"That left {text.counted(made.negative_weights, 'weight')} negative."
    if result.domains:
        yield "The sample was calibrated as a whole, and each domain used those weights."
    if result.replication is not None and result.replication.replicates:
        yield "Every replicate was calibrated again."
    elif result.replication is not None:
        yield "The linearised variances allow for the calibration."


def _rows(result: Result) -> Iterator[Row]:
    made = _adjustments(result)
    note = f"{made.method}: {', '.join(made.covariates)}"
    limits = {"lower": made.smallest_ratio, "upper": made.largest_ratio}
    yield {"quantity": "weight_ratio", "estimate": made.mean_ratio, "note": note} | limits
    for name in ("negative_weights", "design_effect_before", "design_effect_after"):
        yield {"quantity": name, "estimate": getattr(made, name)}


FEATURE = Feature(
    applies=lambda result: result.calibration, sections=_sections, rows=_rows, methods=_methods
)
