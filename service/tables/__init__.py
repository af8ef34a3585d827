"""The one reader of users' files: any supported format in, a `Table` with typed access out."""

from estimation.validation.choices import DateOrder, DecimalMark
from service.tables.columns import Column, Kind, Values
from service.tables.options import ReadLimits, ReadOptions, TooLargeError
from service.tables.reading import read_table
from service.tables.table import Table

__all__ = [
    "Column",
    "DateOrder",
    "DecimalMark",
    "Kind",
    "ReadLimits",
    "ReadOptions",
    "Table",
    "TooLargeError",
    "Values",
    "read_table",
]
