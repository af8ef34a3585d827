"""What is known about a column, and the numbers that it gives."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from estimation.arrays import FloatArray
from estimation.validation.choices import DateOrder, DecimalMark

Kind: TypeAlias = Literal["number", "date", "boolean", "text", "empty"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "text"
    missing: int = 0
    label: str | None = None  # the question's text, or the variable label
    aliases: tuple[str, ...] = ()  # other names that find it
    value_labels: dict[str, str] = field(default_factory=dict)  # by code, written as text
    # How to read cells that leave it open, as the upload's options or the other columns say.
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class Values:
    values: FloatArray  # NaN where missing
    notes: tuple[str, ...] = ()  # what was assumed in reading them
