"""A request's columns over HTTP: its own lists, or the columns of a dataset."""

from collections.abc import Callable, Mapping
from typing import Any

from estimation.errors import InputError
from estimation.validation.columns import Column
from estimation.validation.missing_codes import MissingCodes
from estimation.validation.sources import Source
from estimation.validation.wording import quoted
from service.intake.table_columns import Reading, TableColumn
from service.tables import Column as Description
from service.tables import Table

LoadTable = Callable[[str], Table]


class TableSource(Source):
    table: Table | None

    def __init__(
        self,
        load_table: LoadTable,
        reading: Reading,
        part: str,
        given: Mapping[str, Any],
        missing: MissingCodes,
    ) -> None:
        super().__init__(part, missing)
        if given.get("dataset") is not None:
            self.table = load_table(given["dataset"])
            self.names, self.rows = self.table.columns, self.table.rows
        self._decimal = given.get("decimal")
        self._reading = reading

    def column(self, role: str, given: Any, alias: str | None = None, *also: str) -> Column:
        field = f"{self.part}.{role}"
        if isinstance(given, str):
            table, described = self._named(field, given)
            name: str | None = described.name
            also = (given, *also)
        else:
            table = self._inline(field, alias or role, given)
            described, name = table.described[0], alias
        missing = self.missing.of(role, name, alias, *also)
        return TableColumn(field, name, table, described, missing, self._decimal, self._reading)

    def _named(self, field: str, name: str) -> tuple[Table, Description]:
        if self.table is None:
            raise InputError(
                f"{field} is the text {quoted(name)}. Give a list of values, or set "
                f"{self.part}.dataset to use column names.",
                field=field,
            )
        try:
            return self.table, self.table.column(name)
        except InputError as error:
            raise InputError(f"{field}: {error}", field=field) from None

    def _inline(self, field: str, name: str, values: list[Any]) -> Table:
        if self.table is not None:
            raise InputError(
                f"With {self.part}.dataset, {field} must be a column's name, not a list of values.",
                field=field,
            )
        return Table.from_columns({name: values})
