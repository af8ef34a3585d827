"""Results as plain JSON values."""

import math
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, cast

import numpy as np

_NULL = np.array(None)


def to_document(value: Any) -> Any:
    """Dataclasses become objects and arrays lists; what is not finite becomes None."""
    # The commonest come first: a result with thousands of areas has millions of values.
    if value is None or type(value) in (str, int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        finite = np.isfinite(value)
        is_whole = np.count_nonzero(finite) == value.size
        return (value if is_whole else np.where(finite, value, _NULL)).tolist()
    if (names := field_names(value)) is not None:
        return {name: to_document(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray | np.generic):
        return to_document(value.tolist())
    if isinstance(value, dict):
        return {key: to_document(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_document(item) for item in value]
    return value


def field_names(value: object) -> tuple[str, ...] | None:
    """None unless it is a dataclass."""
    return _field_names(cast(Any, type(value)))


@cache
def _field_names(kind: Any) -> tuple[str, ...] | None:
    return tuple(item.name for item in fields(kind)) if is_dataclass(kind) else None
