"""JSON bodies: their limits, their parsing, and a fingerprint of what they say."""

import hashlib
import json
from typing import Any

import jiter
import numpy as np
import pydantic_core

from service.api.body import Body
from service.api.problems.kinds import Kind, Refusal

MAX_NESTING = 32
MAX_CONTAINERS = 1_000_000
MAX_MEMBERS = 10_000

_BLOCK_BYTES = 2**18


def parse_json(body: Body, max_values: int) -> Any:
    _check_counts(body, max_values)
    with body.open() as file:
        text = _as_utf8(file.read())
    if not text or text.isspace():
        raise Refusal(Kind.MALFORMED, "The body is empty. Send a JSON object.")
    try:
        # NaN and Infinity pass, so that the check on the data can name their rows.
        document = jiter.from_json(text, catch_duplicate_keys=True, allow_inf_nan=True)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise _too_deep() from None
        raise Refusal(Kind.MALFORMED, f"The body is not valid JSON: {error!s:.200}.") from None
    _check_nesting(document, 1)
    return document


def fingerprint(route: str, document: Any) -> str:
    """The same for two bodies that differ only in spacing or in the order of their fields."""
    canonical = pydantic_core.to_json([route, _in_order(document)], inf_nan_mode="constants")
    return hashlib.sha256(canonical).hexdigest()


def _check_counts(body: Body, max_values: int) -> None:
    """Counted before parsing, since a parsed value can take 30 times the room of its text."""
    values = containers = 0
    with body.open() as file:
        while block := file.read(_BLOCK_BYTES):
            codes = np.frombuffer(block, np.uint8)
            values += int(np.count_nonzero(codes == ord(",")))
            containers += int(np.count_nonzero(codes | 0x20 == ord("{")))  # "[" too
            if values >= max_values:
                raise _too_many(f"{max_values:,} values (SURVCDF_MAX_JSON_VALUES)")
            if containers > MAX_CONTAINERS:
                raise _too_many(f"{MAX_CONTAINERS:,} lists and objects, nested or not")


def _as_utf8(text: bytes) -> bytes:
    """PowerShell writes UTF-16, and Notepad a byte order mark."""
    encoding = json.detect_encoding(text)
    try:
        return text if encoding == "utf-8" else text.decode(encoding).encode()
    except UnicodeError:
        raise Refusal(Kind.MALFORMED, "The body is not valid JSON: it is not UTF-8.") from None


def _check_nesting(value: Any, depth: int) -> None:
    if not isinstance(value, dict | list):
        return
    if depth > MAX_NESTING:
        raise _too_deep()
    if isinstance(value, dict) and len(value) > MAX_MEMBERS:
        raise _too_many(f"{MAX_MEMBERS:,} fields in one object")
    items = value.values() if isinstance(value, dict) else value
    if _holds_containers(items):
        for item in items:
            _check_nesting(item, depth + 1)


def _in_order(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _in_order(value[name]) for name in sorted(value)}
    if isinstance(value, list) and _holds_containers(value):
        return [_in_order(item) for item in value]
    return value


def _holds_containers(items: Any) -> bool:
    return not {dict, list}.isdisjoint(map(type, items))


def _too_deep() -> Refusal:
    return Refusal(Kind.INVALID, f"The body's nesting is over the limit of {MAX_NESTING} levels.")


def _too_many(limit: str) -> Refusal:
    return Refusal(
        Kind.TOO_LARGE, f"The body is over the limit of {limit}. Upload the data as a dataset."
    )
