"""The kinds of JSON value that requests are made of.

Only types are checked here. What the values may be is decided in `estimation.validation`.
"""

from typing import Annotated, Any, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

from estimation.validation.cells.python_values import Cell
from estimation.validation.date_parts import PARTS

_CELL_TYPES = frozenset({bool, int, float, str, type(None)})
_CODE_SCHEMA = {"type": ["number", "string", "boolean"]}
_CODES_SCHEMA = {"anyOf": [{"type": "array", "items": _CODE_SCHEMA}, _CODE_SCHEMA]}
_VALUES_SCHEMA = {"type": "array", "items": {"type": ["number", "string", "boolean", "null"]}}
_NAME_SCHEMA = {"type": "string", "description": "A column of `dataset`."}
_COLUMN_SCHEMA = {"anyOf": [_VALUES_SCHEMA, _NAME_SCHEMA]}


class RequestModel(BaseModel):
    """Unknown fields are refused, and a value is never converted from another JSON type."""

    model_config = ConfigDict(extra="forbid", strict=True, hide_input_in_errors=True)


def _refusal(message: str) -> PydanticCustomError:
    return PydanticCustomError("value_type", message)


def _values(value: list[Any]) -> list[Cell]:
    # One pass over the types is far quicker than a union per cell, and gives one error, not four.
    if not _CELL_TYPES.issuperset(map(type, value)):
        row = next(row for row, cell in enumerate(value, 1) if type(cell) not in _CELL_TYPES)
        raise _refusal(f"Row {row} should be a number, text, true, false or null")
    return value


def _column(value: Any) -> str | list[Cell]:
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return _values(value)
    raise _refusal("Input should be a list of values, or the name of a column of the dataset")


def _columns(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _column(column) for name, column in value.items()}
    return _column(value)


def _replicates(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(item, list | str) for item in value):
        return [_column(item) for item in value]
    raise _refusal("Input should be a list with one column name, or list of weights, a replicate")


def _column_or_number(value: Any) -> Any:
    return value if type(value) in (int, float) else _column(value)


def _dates_or_number(value: Any) -> Any:
    return value if type(value) in (int, float) else _columns(value)


def _listed(value: Any) -> Any:
    """R and other clients write a list of one as the bare value."""
    return value if isinstance(value, list) else [value]


def _codes(value: Any) -> list[Cell]:
    codes = _values(_listed(value))
    if None in codes:
        raise _refusal("A code should be a number, text, true or false, not null")
    return codes


def _codes_by_column(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _codes(codes) for name, codes in value.items()}
    return _codes(value)


def _covariate_rows(value: Any) -> list[Any]:
    for row in _listed(value):
        _codes(list(row.values()) if isinstance(row, dict) else row)
    return list(_listed(value))


def _where(value: Any) -> Any:
    if not isinstance(value, dict):
        return _column(value)
    for condition in value.values():
        for codes in condition.values() if isinstance(condition, dict) else [condition]:
            _codes(codes)
    return value


def _names_or_switch(value: Any) -> bool | list[str]:
    if isinstance(value, bool):
        return value
    if not all(isinstance(name, str) for name in _listed(value)):
        raise _refusal("Input should be a list of names, or true or false")
    return list(_listed(value))


def _whole(value: Any) -> Any:
    """JSON has one kind of number: 1e6 is an integer."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def one_or_many(item: Any) -> Any:
    bare = BeforeValidator(_listed, json_schema_input_type=list[item] | item)
    return Annotated[list[item], Field(fail_fast=True), bare]


def _by_name(schema: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": schema}


def _any_of(*schemas: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": list(schemas)})


Integer: TypeAlias = Annotated[int, BeforeValidator(_whole)]
NamesOrSwitch: TypeAlias = Annotated[
    Any,
    AfterValidator(_names_or_switch),
    _any_of({"type": "array", "items": {"type": "string"}}, {"type": ["string", "boolean"]}),
]

# A column's name, or its values.
ColumnSource: TypeAlias = Annotated[Any, AfterValidator(_column), WithJsonSchema(_COLUMN_SCHEMA)]
ColumnOrNumber: TypeAlias = Annotated[
    Any,
    AfterValidator(_column_or_number),
    _any_of(_VALUES_SCHEMA, _NAME_SCHEMA, {"type": "number"}),
]
_PARTS_SCHEMA = {
    "type": "object",
    "properties": dict.fromkeys(PARTS, _COLUMN_SCHEMA),
    "required": [PARTS[0]],
    "additionalProperties": False,
}
DateSource: TypeAlias = Annotated[
    Any, AfterValidator(_columns), _any_of(_VALUES_SCHEMA, _NAME_SCHEMA, _PARTS_SCHEMA)
]
DatesOrNumber: TypeAlias = Annotated[
    Any,
    AfterValidator(_dates_or_number),
    _any_of(_VALUES_SCHEMA, _NAME_SCHEMA, _PARTS_SCHEMA, {"type": "number"}),
]
# One column, a list of column names, or columns by name.
CovariateSource: TypeAlias = Annotated[
    Any, AfterValidator(_columns), _any_of(_VALUES_SCHEMA, _NAME_SCHEMA, _by_name(_COLUMN_SCHEMA))
]
ReplicateSource: TypeAlias = Annotated[
    Any, AfterValidator(_replicates), WithJsonSchema({"type": "array", "items": _COLUMN_SCHEMA})
]
Codes: TypeAlias = Annotated[Any, AfterValidator(_codes), WithJsonSchema(_CODES_SCHEMA)]
CodesByColumn: TypeAlias = Annotated[
    Any, AfterValidator(_codes_by_column), _any_of(_CODES_SCHEMA, _by_name(_CODES_SCHEMA))
]
_ROW_SCHEMA = {"anyOf": [_CODES_SCHEMA, _by_name(_CODE_SCHEMA)]}
CovariateRows: TypeAlias = Annotated[
    Any,
    AfterValidator(_covariate_rows),
    _any_of({"type": "array", "items": _ROW_SCHEMA}, _CODE_SCHEMA, _by_name(_CODE_SCHEMA)),
]
_LIMIT_SCHEMA = {"type": ["number", "string"]}
_TESTS_SCHEMA = {
    "type": "object",
    "properties": {"min": _LIMIT_SCHEMA, "max": _LIMIT_SCHEMA, "not": _CODES_SCHEMA},
}
Where: TypeAlias = Annotated[
    Any,
    AfterValidator(_where),
    _any_of(_by_name({"anyOf": [_CODES_SCHEMA, _TESTS_SCHEMA]}), _VALUES_SCHEMA, _NAME_SCHEMA),
]
