"""What a caller may say about a file, and how large the operator lets it be."""

import codecs
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from estimation.errors import InputError
from estimation.validation.choices import DateOrder, DecimalMark

NO_SEPARATOR = "none"

_SPARE_LINES = 100
_QUICKLY_READ_LINES = 100_000
_ALWAYS_UNPACKED = 64 << 20
_GREATEST_RATIO = 200
_MARK_NAMES = {
    "comma": ",",
    "point": ".",
    "dot": ".",
    "period": ".",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
    NO_SEPARATOR: NO_SEPARATOR,
}


class ReadOptions(BaseModel):
    """How to read a file. Whatever is left out is worked out from its content."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheet: str | int | None = Field(
        default=None, description="A workbook's sheet, by name or by position from 1."
    )
    member: str | None = Field(
        default=None, description="The file in a zip archive, or the data frame in an R file."
    )
    encoding: str | None = Field(
        default=None, max_length=40, description="The text encoding, such as utf-8 or windows-1250."
    )
    separator: str | None = Field(
        default=None, description='One character, "tab" or "space"; "none" for a single column.'
    )
    decimal: DecimalMark | None = Field(
        default=None, description="The decimal mark, for numbers such as 1,234 that read both ways."
    )
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year in dates such as 03/04/2021."
    )
    header_row: int | None = Field(
        default=None,
        ge=0,
        description="The row of column names, counted from 1; 0 if there is none.",
    )
    data_row: int | None = Field(
        default=None,
        ge=1,
        description="The first row of data, counted from 1 at the top of the file.",
    )
    footer_rows: int | None = Field(
        default=None, ge=0, description="How many rows to leave out at the end, empty ones aside."
    )

    @field_validator("separator", "decimal", mode="before")
    @classmethod
    def _mark_by_name(cls, value: Any) -> Any:
        return _MARK_NAMES.get(value.lower(), value) if isinstance(value, str) else value

    @field_validator("date_order", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None or value == NO_SEPARATOR:
            return value
        if len(value) != 1 or not value.isascii() or value.isalnum() or value in '"\r\n\0':
            raise ValueError('give one punctuation character, "tab", "space" or "none"')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            # Python also lists codecs that are not character sets, some of them very slow.
            if "a\\".encode(value).decode(value) != "a\\" or _is_escape_codec(value):
                raise LookupError
        except (LookupError, ValueError):
            raise ValueError("not a known encoding; try utf-8, utf-16 or windows-1252") from None
        return value


def _is_escape_codec(name: str) -> bool:
    return any(part in codecs.lookup(name).name for part in ("escape", "punycode", "idna"))


class TooLargeError(InputError):
    """The file, or what it unpacks to, is past a limit."""


@dataclass(frozen=True)
class ReadLimits:
    max_rows: int = 20_000_000
    max_columns: int = 10_000
    max_cells: int = 200_000_000
    max_bytes: int = 2**30  # once unpacked

    def check_shape(self, rows: int, columns: int) -> None:
        _check(rows, self.max_rows, "rows")
        _check(columns, self.max_columns, "columns")
        self.check_cells(rows * columns)

    def check_grid(self, lines: int, columns: int) -> None:
        """Before it is known which lines are titles, headers and totals."""
        spare = _SPARE_LINES if lines < _QUICKLY_READ_LINES else 1
        self.check_shape(max(lines - spare, 0), columns)

    def check_cells(self, cells: int) -> None:
        _check(cells, self.max_cells, "cells")

    def check_bytes(self, size: int) -> None:
        _check(size, self.max_bytes, "bytes once unpacked")

    def check_unpacking(self, packed: int, unpacked: int) -> None:
        self.check_bytes(unpacked)
        if unpacked > max(_ALWAYS_UNPACKED, _GREATEST_RATIO * packed):
            raise TooLargeError(
                f"The file unpacks to more than {_GREATEST_RATIO} times its size, which is past "
                "the limit. Send it uncompressed, or as a table of values and counts.",
                field="file",
            )


def _check(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"The file is past the limit of {limit:,} {noun}. "
            "Send only the rows and columns that the job needs.",
            field="file",
        )
