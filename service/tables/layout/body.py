"""How a row compares with the body of its table: the one test of header and footer rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from estimation.validation.cells.blanks import MISSING_MARKS
from service.tables.layout.grid import is_value

_VALUE = "value"


@dataclass(frozen=True)
class Likeness:
    """A row's filled cells, by their column's position, and what the body makes of them."""

    filled: dict[int, str]
    usual: set[int]  # a value among values, or a word that the column holds but for its digits
    odd: set[int]  # of a shape that the column never holds
    mistyped: set[int]  # the odd ones that are a word among values, or a value among words
    lacking: int  # blank cells in the columns that are always filled
    fractional: bool  # whether it has decimals in a column of whole numbers, as a mean does

    @property
    def is_one_code(self) -> bool:
        """Whether it only says one thing several times, as "refused, refused" does."""
        return len(self.odd) > 1 and len(set(self.filled.values())) == 1

    @property
    def is_doubtful(self) -> bool:
        is_summary = self.fractional and self.lacking > 0
        return bool(self.mistyped) or is_summary or len(self.odd) == len(self.filled) > 1


class Body:
    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        columns = list(zip(*rows, strict=True))
        cells = [set(filter(_says_something, column)) for column in columns]
        self._shapes = [set(map(_shape, column)) for column in cells]
        self._patterns = [set(map(pattern, column)) for column in cells]
        self._always = [all(column) for column in columns]

    def compare(self, row: Sequence[str]) -> Likeness:
        filled = {index: cell for index, cell in enumerate(row) if _says_something(cell)}
        usual, odd, mistyped = set(), set(), set()
        for index, cell in filled.items():
            shape, shapes = _shape(cell), self._shapes[index]
            if shape in shapes:
                if shape == _VALUE or pattern(cell) in self._patterns[index]:
                    usual.add(index)
            elif shapes:
                odd.add(index)
                # "85+" among ages is neither a word nor a value.
                if shape == _VALUE or (shapes == {_VALUE} and not cell[0].isdecimal()):
                    mistyped.add(index)
        lacking = sum(always and not cell for always, cell in zip(self._always, row, strict=True))
        fractional = any(
            self._patterns[index] == {"0"} and pattern(cell) in ("0.0", "0,0")
            for index, cell in filled.items()
        )
        return Likeness(filled, usual, odd, mistyped, lacking, fractional)


def pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", cell[:100])


def _says_something(cell: str) -> bool:
    return bool(cell) and cell.lower() not in MISSING_MARKS


def _shape(cell: str) -> str:
    if is_value(cell):
        return _VALUE
    return "phrase" if " " in cell else "code" if re.search(r"\d", cell) else "word"
