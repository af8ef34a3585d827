"""The caller's codes for missing, and which columns they apply to."""

from collections.abc import Mapping
from typing import Any

from estimation.errors import InputError
from estimation.validation import scalars
from estimation.validation.cells.python_values import plain_cell
from estimation.validation.spelling import Code, as_number, code_text, loose_name
from estimation.validation.wording import listed_names, quoted

_MAX_CODES = 1_000


class MissingCodes:
    """One list for all columns, or lists by a column's own name or its field's."""

    def __init__(self, given: Any, part: str) -> None:
        self._field = f"{part}.missing_values"
        self._for_all: list[Code] = []
        self._by_name: dict[str, list[Code]] = {}
        self._names_seen: dict[str, str] = {}
        if isinstance(given, Mapping):
            for name in scalars.items(list(given), self._field, _MAX_CODES):
                self._by_name[str(name)] = read_codes(given[name], self._field)
        elif given is not None:
            self._for_all = read_codes(given, self._field)

    def of(self, role: str, *names: str | None) -> list[Code]:
        """The codes of the column that plays `role`, such as "time", and goes by `names`."""
        own = {loose_name(name): name for name in (role, *names) if name is not None}
        self._names_seen |= own
        named = [
            code
            for name, codes in self._by_name.items()
            if loose_name(name) in own
            for code in codes
        ]
        # Any code can be a real id, and any number from 0 a real count: those must be named.
        if role == "count":
            return named + [code for code in self._for_all if not _is_count(code)]
        return named if role == "id" else named + self._for_all

    def refuse_unused(self) -> None:
        """Call once every column has asked: a misspelt name must not leave its codes as data."""
        for name in self._by_name:
            if loose_name(name) not in self._names_seen:
                raise InputError(
                    f"{self._field} names {quoted(name)}, which is not one of the columns or "
                    f"fields in use: {listed_names(list(self._names_seen.values()))}.",
                    field=self._field,
                )


def _is_count(code: Code) -> bool:
    number = as_number(code_text(code))
    return number is not None and number >= 0


def read_codes(given: Any, field: str) -> list[Code]:
    listed = scalars.items(given, field, _MAX_CODES)
    codes: list[Any] = [c if isinstance(c, list | dict) else plain_cell(c) for c in listed]
    for code in codes:
        # A code may be far beyond any real value, as the 9.97e36 of netCDF files is.
        if not (isinstance(code, str) or (isinstance(code, int | float) and abs(code) < 1e308)):
            raise scalars.refusal(field, "text, true, false or a finite number", code)
    return codes
