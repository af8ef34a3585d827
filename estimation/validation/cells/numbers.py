"""Numbers written as text: decimal commas, thousands separators, currency and percent signs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimation.arrays import FloatArray
from estimation.validation.cells.blanks import MISSING_MARKS
from estimation.validation.cells.kinds import NOT_A_NUMBER, NUMBER_UNIT
from estimation.validation.choices import DecimalMark
from estimation.validation.columns import Column
from estimation.validation.spelling import words_and_numbers

_LOOKALIKES = {
    **{chr(0xFF01 + offset): chr(0x21 + offset) for offset in range(25)},  # full-width forms
    **{chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)},
    **dict.fromkeys("\u00a0\u202f\u2009", " "),
    **dict.fromkeys("\u2212\u2013", "-"),
    "\u2019": "'",
}
_UNDECIDED_WITH_POINT = r"^[-+]?(?:[0-9]+|[1-9][0-9]{0,2}\.[0-9]{3})$"
_GLANCE = 1000


class CellError(Exception):
    """Cells of one column cannot be read. Whoever knows the column names it and the rows."""

    def __init__(self, cause: str, remedy: str, where: pl.Series) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.positions = np.flatnonzero(where.fill_null(False).to_numpy())


def blanked(cells: pl.Series, where: pl.Series) -> pl.Series:
    return cells.set(where.fill_null(False), None) if where.any() else cells


def is_missing_mark(text: pl.Series) -> pl.Series:
    return text.str.to_lowercase().is_in(MISSING_MARKS).fill_null(False)


def _pattern(decimal: str, thousands: str) -> str:
    western = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '][0-9]{{3}})+"
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if thousands == "," else ""
    digits = rf"(?:[0-9]+|{western}{indian})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"^[-+]?(?:(?:{digits})(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))$"


@dataclass(frozen=True)
class NumberReadings:
    """A text column read with a decimal point and with a decimal comma; null where one fails."""

    text: pl.Series
    with_point: pl.Series
    with_comma: pl.Series
    units: tuple[str, ...] = ()

    @property
    def unreadable(self) -> pl.Series:
        return self.text.is_not_null() & self.with_point.is_null() & self.with_comma.is_null()

    @property
    def ambiguous(self) -> pl.Series:
        return (self.with_point != self.with_comma).fill_null(False)

    @property
    def marks(self) -> set[DecimalMark]:
        """The decimal marks that some cell proves."""
        point, comma = self.with_point.is_not_null(), self.with_comma.is_not_null()
        proofs: dict[DecimalMark, pl.Series] = {".": point & ~comma, ",": comma & ~point}
        return {mark for mark, proof in proofs.items() if proof.any()}

    @property
    def looks_rounded(self) -> bool:
        """Every cell is like 1.234, as a program prints three decimals, and not like 12.500."""
        filled = self.text.drop_nulls()
        three_decimals = filled.str.contains(r"^[-+]?[0-9]+\.[0-9]{3}$").all()
        return len(filled) > 1 and three_decimals and not filled.str.ends_with("0").all()

    @property
    def remarks(self) -> list[str]:
        """What was assumed."""
        remarks = []
        if "," in self.marks:
            both = "." in self.marks
            remarks.append(f"the decimal mark is a comma{' or a point, cell by cell' * both}")
        if "%" in self.units:
            remarks.append("percentages were read as fractions, so that 12% is 0.12")
        elif self.units:
            remarks.append("the currency sign was left out")
        return remarks

    def values(self, decimal: DecimalMark | None) -> pl.Series:
        """The numbers. `decimal` decides only what the cells themselves leave open."""
        if self.unreadable.any():
            raise CellError(*NOT_A_NUMBER, self.unreadable)
        self._check_units()
        marks = self.marks
        if len(marks) == 1:
            (decimal,) = marks
        elif decimal is None and self.ambiguous.any():
            raise CellError(
                "is ambiguous: its mark may be a decimal mark or a thousands separator",
                'Set `decimal` to "." or "," to say which is the decimal mark.',
                self.ambiguous,
            )
        first, second = self.with_point, self.with_comma
        numbers = second.fill_null(first) if decimal == "," else first.fill_null(second)
        return numbers / 100 if "%" in self.units else numbers

    def _check_units(self) -> None:
        if not self.units:
            return
        units = self.text.str.extract(f"({NUMBER_UNIT})")
        if "%" in self.units:
            odd = units.ne_missing("%") & self.text.is_not_null()
        else:
            odd = units != self.units[0]
        if odd.any():
            raise CellError(
                "is not in the same unit as the rest of the column",
                "Write the whole column in one unit.",
                odd,
            )


def decorated_numbers(texts: Sequence[str], column: Column, mark: DecimalMark | None) -> FloatArray:
    """The numbers of a column from Python, whose cells are `texts`."""
    text = pl.Series([text or None for text in texts], dtype=pl.String)
    readings = read_numbers(text)
    if mark is None and not text.str.contains(",", literal=True).any():
        mark = "."
    try:
        numbers = readings.values(mark).to_numpy()
    except CellError as error:
        raise column.unreadable(error.positions, error.cause, error.remedy) from None
    if "%" in readings.units:
        column.note(*readings.remarks)
    return np.where(np.isin(numbers, words_and_numbers(column.missing)[1]), np.nan, numbers)


def read_numbers(text: pl.Series) -> NumberReadings:
    plain = text.cast(pl.Float64, strict=False).fill_nan(None)
    if plain.null_count() > text.null_count():
        odd = text.filter(plain.is_null() & text.is_not_null())
        if not is_missing_mark(odd.head(_GLANCE)).all() or not is_missing_mark(odd).all():
            return _read_decorated(blanked(text, is_missing_mark(text)))
        text = blanked(text, plain.is_null())
    undecided = _UNDECIDED_WITH_POINT
    if text.head(_GLANCE).str.contains(undecided).all() and text.str.contains(undecided).all():
        without_points = text.str.replace(".", "", literal=True).cast(pl.Float64)
        return NumberReadings(text, plain, without_points)
    return NumberReadings(text, plain, plain.clear(len(plain)))


def _read_decorated(text: pl.Series) -> NumberReadings:
    bare, units = text, []
    if text.str.contains(r"[^0-9.,-]").any():
        bare = text.str.replace_many(_LOOKALIKES)
        units = (
            bare.str.extract(f"({NUMBER_UNIT})").drop_nulls().unique(maintain_order=True).to_list()
        )
        bare = (
            bare.str.strip_prefix("'")
            .str.replace(r'^="(.*)"$', "$1")
            .str.replace(rf"^([-+(]?){NUMBER_UNIT} ?| ?{NUMBER_UNIT}(\)?)$", "$1$2")
            .str.replace(r"^\((.*)\)$", "-$1")
        )
    return NumberReadings(text, _read_with(bare, ".", ","), _read_with(bare, ",", "."), (*units,))


def _read_with(bare: pl.Series, decimal: str, thousands: str) -> pl.Series:
    cell = pl.first()
    digits = cell.str.replace_many({thousands: "", " ": "", "'": "", decimal: "."})
    number = pl.when(cell.str.contains(_pattern(decimal, thousands))).then(digits)
    reading = bare.to_frame().lazy().select(number.cast(pl.Float64, strict=False))
    return reading.collect(engine="streaming").to_series()
