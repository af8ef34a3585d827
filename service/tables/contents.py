"""What a format's reader hands back."""

from dataclasses import dataclass, field

import polars as pl

from service.tables.columns import Column
from service.tables.layout.edges import Edges


@dataclass
class Contents:
    columns: list[Column]
    cells: list[pl.Series]
    notes: list[str] = field(default_factory=list)
    row_numbers: pl.Series | None = None  # given where rows among the data were left out
    point_by_default: bool = False  # where commas separate fields, a point is a decimal mark
    one_decimal_mark: bool = True  # whether one column's mark speaks for the others
    edges: Edges | None = None  # where it was cut from a sheet or a text
