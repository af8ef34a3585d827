"""A column of the caller's data, whatever holds it, and how to name its rows in a refusal."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.kinds import Kind
from estimation.validation.cells.python_values import LARGEST_EXACT_WHOLE
from estimation.validation.choices import DateOrder, Unit
from estimation.validation.limits import LARGEST_MAGNITUDE
from estimation.validation.spelling import Code, as_number
from estimation.validation.wording import ITEMS_SHOWN, listed_rows, quoted

ROWS_IN_ERROR = 100

_WHOLE_WITH_DECIMALS = re.compile(r"(-?\d+)[.,]0+")


@dataclass(frozen=True)
class Labels:
    """A column as categories."""

    codes: IntArray  # positions in `levels`; -1 where blank
    levels: tuple[str, ...]


class Column(ABC):
    """Cells that can be read as what a field needs. Missing codes are already blank.

    Positions count from 0 within the column; rows are the caller's own, and survive `take`.
    """

    field: str  # the request's name for it, such as "sample.time"
    name: str | None  # its own name, if it has one
    missing: Sequence[Code]
    notes: dict[str, None]  # what was assumed in reading it, in order and each once
    read_in: Unit | None = None  # the unit into which its durations were put, once they have been

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def kind(self) -> Kind:
        """What most cells are, so that one typo does not turn numbers into categories."""

    @property
    @abstractmethod
    def holds_integers(self) -> bool: ...

    @property
    def value_labels(self) -> Mapping[str, str]:
        """What a statistical package calls each code."""
        return {}

    @property
    def is_all_labelled(self) -> bool:
        """A label on a top code, such as 90 = "90 or over", leaves a number a number."""
        labels = self.labels(len(self.value_labels)) if self.value_labels else None
        return labels is not None and all(level in self.value_labels for level in labels.levels)

    @property
    def date_order(self) -> DateOrder | None:
        """As its file says."""
        return None

    @abstractmethod
    def rows(self, positions: IntArray) -> IntArray: ...

    @abstractmethod
    def take(self, positions: IntArray) -> Self: ...

    @abstractmethod
    def blank(self) -> BoolArray: ...

    @abstractmethod
    def text(self, position: int) -> str: ...

    @abstractmethod
    def numbers(self) -> FloatArray:
        """NaN where blank, and not to be written to. Refuses cells that are not numbers."""

    @abstractmethod
    def labels(self, limit: int) -> Labels | None:
        """The cells as `code_text` spells them; None if there are more than `limit` levels."""

    @abstractmethod
    def keys(self, as_text: bool) -> IntArray:
        """The integers themselves, or a hash of each cell's text. Blank cells give anything."""

    def keys_of(self, texts: Sequence[str]) -> IntArray:
        """The hashes that `keys` would give to cells with these texts."""
        return np.fromiter(map(hash, texts), np.int64, len(texts))

    @abstractmethod
    def moments(self) -> Moments | None:
        """The cells if they are true dates. `cells.dates` reads those of any type."""

    @abstractmethod
    def spans(self) -> FloatArray | None:
        """The cells in seconds, if they are true time spans. `cells.spans` reads any."""

    def all_labels(self) -> Labels:
        labels = self.labels(len(self))
        assert labels is not None
        return labels

    def note(self, *remarks: str) -> None:
        """Keep what was assumed, for the job's warnings."""
        for remark in remarks:
            self.notes[f"In {quoted(self.name or self.field.partition('.')[2])}, {remark}."] = None

    def _labels(self, codes: IntArray, written: tuple[str, ...], are_floats: bool) -> Labels:
        """Codes that were saved as 1.0 and 2.0 are 1 and 2."""
        if self.kind != "number":
            return Labels(codes, written)
        rounded = (text for text in written if are_floats or "e" in text.lower())
        if any((as_number(text) or 0) > LARGEST_EXACT_WHOLE for text in rounded):
            self.note(
                "numbers of more than 15 digits are in floating point, which may have merged "
                "different ones; give them as text or as integers"
            )
        whole = tuple(match[1] for match in map(_WHOLE_WITH_DECIMALS.fullmatch, written) if match)
        return Labels(codes, whole if len(set(whole)) == len(written) else written)

    @property
    def title(self) -> str:
        return self.field if self.name is None else f"{self.field} (column {quoted(self.name)})"

    def name_rows(self, positions: IntArray) -> str:
        return listed_rows(self.rows(positions[:ITEMS_SHOWN]).tolist(), positions.size)

    def advice_on_rows(self, rows: Sequence[int]) -> str:
        """A further sentence for a refusal of these rows, from what is known of their file."""
        return ""

    def refusal(self, cause: str, positions: IntArray, advice: str = "") -> InputError:
        message = f"{self.title} {cause} in {self.name_rows(positions)}. {advice}".strip()
        return self._error(message, positions)

    def unreadable(self, positions: IntArray, cause: str, remedy: str) -> InputError:
        """A refusal that quotes the first of these cells."""
        example = quoted(self.text(int(positions[0])))
        message = f"{self.title}, {self.name_rows(positions)}: {example} {cause}. {remedy}"
        return self._error(message, positions)

    def refuse_labels(
        self, codes: IntArray, faulty: BoolArray | list[bool], cause: str, remedy: str
    ) -> None:
        """`faulty` runs along the distinct labels, and `codes` is -1 where a cell is blank."""
        if np.any(faulty):
            raise self.unreadable(np.flatnonzero(np.append(faulty, False)[codes]), cause, remedy)

    def _error(self, message: str, positions: IntArray) -> InputError:
        rows = self.rows(positions[:ROWS_IN_ERROR]).tolist()
        return InputError(message + self.advice_on_rows(rows), field=self.field, rows=rows)

    def refuse_where(self, faulty: BoolArray, cause: str, advice: str = "") -> None:
        if faulty.any():
            raise self.refusal(cause, np.flatnonzero(faulty), advice)

    def finite_numbers(self) -> FloatArray:
        values = self.numbers()
        if values.size and (
            np.fmax.reduce(values) > LARGEST_MAGNITUDE
            or np.fmin.reduce(values) < -LARGEST_MAGNITUDE
        ):
            for fault in too_large(self, values):
                fault.refuse()
        return values

    def nonnegative_numbers(self) -> FloatArray:
        values = self.finite_numbers()
        negative(self, values).refuse()
        return values


class Fault(NamedTuple):
    """Rows, perhaps none, whose value in a column is impossible."""

    column: Column
    rows: BoolArray
    cause: str  # such as "is negative"
    advice: str = ""

    def refuse(self) -> None:
        self.column.refuse_where(self.rows, self.cause, self.advice)


def too_large(column: Column, values: FloatArray) -> list[Fault]:
    infinite = np.isinf(values)
    beyond = (np.abs(values) > LARGEST_MAGNITUDE) & ~infinite
    advice = "Use a larger unit or, if this is a code for missing, give it in missing_values."
    return [
        Fault(column, infinite, "is infinite"),
        Fault(column, beyond, f"is beyond {LARGEST_MAGNITUDE:g}", advice),
    ]


def negative(column: Column, values: FloatArray) -> Fault:
    advice = "If that is a code for missing, give it in missing_values."
    return Fault(column, values < 0, "is negative", advice)
