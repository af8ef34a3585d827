"""Rows with a blank or an impossible value: refused, or left out at the caller's word."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.results import Notice
from estimation.validation.columns import Column, Fault
from estimation.validation.wording import counted

_CHI_SQUARE_95 = 3.84

# What else settles a blank in a field, where leaving its rows out would not.
_INSTEAD = {
    "time": "If it is blank where the spell had not ended, give start and last_seen beside it.",
    "last_seen": "Every spell that has not ended needs the date at which it is censored.",
    "covariate": "Or do without this covariate.",
    "domain": "A level of their own, such as Unknown, will do.",
}


class Reason(NamedTuple):
    words: str
    code: str  # of the warning
    mend: str
    switch: str  # the field that allows leaving them out


BLANK = Reason("a blank", "rows_left_out", "Fill in what is missing", "drop_missing")
INVALID = Reason("an impossible duration", "invalid_rows_left_out", "Correct that", "drop_invalid")


@dataclass(frozen=True)
class Outcomes:
    """How many units in each row ended, and how many were censored: both 0 where unknown."""

    ended: FloatArray
    censored: FloatArray

    def of(self, rows: BoolArray) -> tuple[float, float]:
        return float(self.ended[rows].sum()), float(self.censored[rows].sum())

    def compared(self, rows: BoolArray, rest: BoolArray) -> str:
        (a, b), (c, d) = self.of(rows), self.of(rest)
        return (
            f"Those rows hold {a:,.0f} ended and {b:,.0f} censored, and the rest {c:,.0f} ended "
            f"and {d:,.0f} censored."
        )

    def go_with(self, rows: BoolArray, rest: BoolArray) -> bool:
        """Whether the rows' outcomes differ from the rest's by more than chance."""
        (a, b), (c, d) = self.of(rows), self.of(rest)
        # Pearson's chi-square for the 2 x 2 table, with N - 1 for N. One row is no pattern.
        margins = (a + b) * (c + d) * (a + c) * (b + d)
        beyond_chance = (a + b + c + d - 1) * (a * d - b * c) ** 2 > _CHI_SQUARE_95 * margins
        return a + b > 1 and beyond_chance


def blank(column: Column, rows: BoolArray) -> Fault:
    return Fault(column, rows, "is blank")


def leave_out(
    part: str,
    faults: Sequence[Fault],
    among: BoolArray,
    reason: Reason,
    is_allowed: bool,
    notices: list[Notice],
    outcomes: Outcomes | None = None,
) -> BoolArray:
    """The faulty rows `among` those in use. They are refused unless `is_allowed`."""
    found = [fault._replace(rows=rows) for fault in faults if (rows := fault.rows & among).any()]
    faulty = np.zeros(among.size, dtype=np.bool_)
    for fault in found:
        faulty |= fault.rows
    if not found:
        return faulty
    telling = None if outcomes is None else _telling(found, faulty, among, outcomes)
    if not is_allowed:
        fault, advice = found[0], f"{reason.mend}, or set {reason.switch} to leave such rows out."
        if telling is not None:
            fault, advice = telling[0], f"{telling[1]} {_instead(telling[0], reason)}"
        fault._replace(advice=f"{fault.advice} {advice}".strip()).refuse()

    places = [f"{f.column.title} in {f.column.name_rows(np.flatnonzero(f.rows))}" for f in found]
    message = (
        f"Left out {counted(int(faulty.sum()), 'row')} of the {part} for {reason.words}: "
        f"{'; '.join(places[:5])}. The result is biased if such rows differ from the rest."
    )
    if outcomes is not None and any(outcomes.of(faulty)):
        message += f" {outcomes.compared(faulty, among & ~faulty)}"
    notices.append(Notice(reason.code if part == "sample" else f"{part}_{reason.code}", message))
    if telling is not None:
        fault, why = telling
        where = f"{fault.column.title} {fault.cause} in {counted(int(fault.rows.sum()), 'row')}"
        notices.append(Notice("left_out_by_outcome", f"{where}. {why} {_instead(fault, reason)}"))
    return faulty


def _telling(
    found: Sequence[Fault], faulty: BoolArray, among: BoolArray, outcomes: Outcomes
) -> tuple[Fault, str] | None:
    """The first fault that goes with the outcome, and how that shows."""
    rest = among & ~faulty
    ended, censored = outcomes.of(rest)
    for fault in found:
        if _role(fault) == "event" and fault.rows.sum() > 1 and bool(ended) != bool(censored):
            seen, meant = ("ended", "censored") if ended else ("censored", "ended")
            return fault, (
                f"Every other spell is {seen}, so a blank may mean {meant}, and leaving such rows "
                "out biases the curve."
            )
    for fault, rows in [*((fault, fault.rows) for fault in found), (found[0], faulty)]:
        if outcomes.go_with(rows, rest):
            a, b = outcomes.of(rows)
            way = "low" if a * censored > b * ended else "high"
            return fault._replace(rows=rows), (
                f"{outcomes.compared(rows, rest)} Leaving them out is likely to make the share "
                f"ended too {way}."
            )
    return None


def _role(fault: Fault) -> str:
    return fault.column.field.rpartition(".")[2]


def _instead(fault: Fault, reason: Reason) -> str:
    return f"{reason.mend}. {_INSTEAD.get(_role(fault), '') if reason is BLANK else ''}".strip()
