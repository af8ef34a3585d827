"""A request written in Python, with its arrays, series and frames, as the JSON that is sent."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_json

from estimation.validation.cells.python_values import as_array, plain_cell, plain_cells


def request_json(body: Mapping[str, Any]) -> bytes:
    """Arrays and series become lists, and NaN a blank. Infinity is left to be refused."""
    return to_json(_plain(body), inf_nan_mode="strings")


def _plain(value: Any, spans_as_days: bool = False) -> Any:
    """Time spans are written as 36:00:00, for the job's unit; in a covariate they are days."""
    if hasattr(value, "columns"):
        value = {str(name): value[name] for name in value.columns}
    if isinstance(value, Mapping):
        return {
            name: _plain(_by_level(name, item), spans_as_days or name == "covariate")
            for name, item in value.items()
        }
    if isinstance(value, BaseModel):
        return value
    if not _has_items(value):
        return plain_cell(value[()] if isinstance(value, np.ndarray) else value)
    value = value if hasattr(value, "__array__") else list(value)
    cells = as_array(value)
    if cells.ndim > 1 or (cells.dtype == object and any(map(_has_items, cells))):
        return [_plain(item, spans_as_days) for item in cells]
    is_days = spans_as_days and cells.dtype.kind == "m"
    return plain_cells(cells / np.timedelta64(1, "D") if is_days else value)


def _by_level(name: str, value: Any) -> Any:
    """In `margins`, a pandas Series has its levels in its index."""
    if name != "margins" or not isinstance(value, Mapping):
        return value
    return {
        covariate: {str(plain_cell(level)): total for level, total in margin.items()}
        if hasattr(margin, "items") and getattr(margin, "ndim", None) == 1
        else margin
        for covariate, margin in value.items()
    }


def _has_items(value: Any) -> bool:
    is_one = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return not is_one and (isinstance(value, Iterable) or hasattr(value, "__array__"))
