"""Work, plans and shards as bytes, without pickle.

A record is MAGIC, its format and the length of a JSON tree, then that tree, then the bytes of its
arrays. Decoding builds only plain values, arrays and dataclasses of the `estimation` package.

Work outlives the code that stored it, so its classes go by the fixed TAGS. The classes of plans
and shards go by their module's path: other code never reads them, but plans the job afresh.
"""

import dataclasses
import importlib
import json
import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from estimation.problem import Design, Frame, Margin, Problem, ReplicateWeights, Sample, Variable
from estimation.results import Kept, Notice
from estimation.settings import Bandwidths, Bootstrap, CoxOptions, LogRankWeights, Settings
from estimation.studies.definition import PaperModel, Population, Study

# Every class that work can hold. A tag never changes, wherever its class moves and whatever it
# comes to be called. Its class keeps its fields, and gains only fields with defaults.
TAGS: dict[type[Any], str] = {
    Problem: "estimation.problem:Problem",
    Sample: "estimation.problem:Sample",
    Design: "estimation.problem:Design",
    ReplicateWeights: "estimation.problem:ReplicateWeights",
    Frame: "estimation.problem:Frame",
    Margin: "estimation.problem:Margin",
    Variable: "estimation.problem:Variable",
    Notice: "estimation.results:Notice",
    Kept: "estimation.results:Kept",
    Settings: "estimation.settings:Settings",
    Bandwidths: "estimation.settings:Bandwidths",
    Bootstrap: "estimation.settings:Bootstrap",
    LogRankWeights: "estimation.settings:LogRankWeights",
    CoxOptions: "estimation.settings:CoxOptions",
    Study: "estimation.studies.definition:Study",
    PaperModel: "estimation.studies.definition:PaperModel",
    Population: "estimation.studies.definition:Population",
}
_TAGGED = {tag: kind for kind, tag in TAGS.items()}

FORMAT = 1
MAGIC = b"SCDF"
SHARED_FROM_BYTES = 16_384
_HEADER = struct.Struct("<4sIQ")
_ALIGNMENT = 64
_ARRAY_KINDS = "biufU"


class CodecError(ValueError):
    """A value that cannot be stored, or a record that this release cannot read."""


def encode(value: Any, share: Callable[[memoryview], str] | None = None) -> bytes:
    """`share` takes each large array's bytes out of the record, and returns a name for them."""
    encoder = _Encoder(share)
    tree = json.dumps(encoder.tree(value), separators=(",", ":")).encode()
    head = _HEADER.pack(MAGIC, FORMAT, len(tree)) + tree
    return b"".join([head, _padding(len(head)), *encoder.pieces])


def decode(record: bytearray, fetch: Callable[[str], bytearray] | None = None) -> Any:
    """The arrays are views of `record`, or of what `fetch` returns for a shared name."""
    if len(record) < _HEADER.size or not record.startswith(MAGIC):
        raise CodecError("This is not a survcdf record.")
    _, version, length = _HEADER.unpack_from(record)
    if version > FORMAT:
        raise CodecError(f"The record has format {version}, from a later release of survcdf.")
    end = _HEADER.size + length
    body = memoryview(record)[end + len(_padding(end)) :]
    return _Decoder(body, fetch).value(json.loads(record[_HEADER.size : end]))


def _padding(length: int) -> bytes:
    return bytes(-length % _ALIGNMENT)


class _Encoder:
    def __init__(self, share: Callable[[memoryview], str] | None) -> None:
        self.pieces: list[bytes | memoryview] = []
        self._share = share
        self._size = 0
        self._seen: dict[int, dict[str, Any]] = {}  # a plan often holds one array many times

    def tree(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if id(value) not in self._seen:
                self._seen[id(value)] = self._array(value)
            return self._seen[id(value)]
        if isinstance(value, np.generic):
            return {"scalar": value.item(), "dtype": _dtype(value.dtype).str}
        if value is None or isinstance(value, str | int | float):
            return value
        if type(value) is tuple:
            return [self.tree(item) for item in value]
        if type(value) is list:
            return {"list": [self.tree(item) for item in value]}
        if type(value) is dict:
            return {"dict": [[self.tree(key), self.tree(item)] for key, item in value.items()]}
        return self._dataclass(value)

    def _dataclass(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        if not (dataclasses.is_dataclass(kind) and _is_estimation(kind.__module__)):
            raise CodecError(f"A {kind.__module__}.{kind.__qualname__} cannot be stored.")
        fields = {f.name: self.tree(getattr(value, f.name)) for f in dataclasses.fields(kind)}
        return {"class": TAGS.get(kind, f"{kind.__module__}:{kind.__qualname__}"), "fields": fields}

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        # The layout is kept, because the order of a sum follows it.
        order: Any = "F" if array.flags.f_contiguous and not array.flags.c_contiguous else "C"
        node = {"shape": array.shape, "dtype": _dtype(array.dtype).str, "order": order}
        data = array.ravel(order).view(np.uint8).data
        if self._share and len(data) >= SHARED_FROM_BYTES:
            return node | {"shared": self._share(data)}
        offset, padding = self._size, _padding(len(data))
        self.pieces += [data, padding]
        self._size += len(data) + len(padding)
        return node | {"offset": offset}


class _Decoder:
    def __init__(self, body: memoryview, fetch: Callable[[str], bytearray] | None) -> None:
        self._body = body
        self._fetch = fetch

    def value(self, node: Any) -> Any:
        match node:
            case list():
                return tuple(self.value(item) for item in node)
            case {"list": items}:
                return [self.value(item) for item in items]
            case {"dict": pairs}:
                return {self.value(key): self.value(item) for key, item in pairs}
            case {"scalar": item, "dtype": dtype}:
                return _dtype(dtype).type(item)
            case {"class": name, "fields": fields}:
                return _instance(name, {key: self.value(item) for key, item in fields.items()})
            case {"offset": offset}:
                return _array(node, self._body[offset:])
            case {"shared": name} if self._fetch:
                return _array(node, memoryview(self._fetch(name)))
            case dict():
                raise CodecError(f"The record holds an unknown kind of value: {sorted(node)}.")
        return node


def _array(node: dict[str, Any], data: memoryview) -> np.ndarray:
    flat = np.frombuffer(data, _dtype(node["dtype"]), math.prod(node["shape"]))
    return flat.reshape(node["shape"], order=node["order"])


def _dtype(name: Any) -> np.dtype:
    dtype: np.dtype = np.dtype(name)
    if dtype.kind not in _ARRAY_KINDS:
        raise CodecError(f"Arrays of {dtype} cannot be stored.")
    return dtype


def _is_estimation(module: str) -> bool:
    return module.partition(".")[0] == "estimation"


def _class(name: str) -> type[Any]:
    module, _, attribute = name.partition(":")
    try:
        kind = _is_estimation(module) and getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError):
        kind = None
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise CodecError(f"The record names {name}, which is not a dataclass of estimation.")
    return kind


def _instance(name: str, stored: dict[str, Any]) -> Any:
    """Skips the constructor's checks, which ran at the door. A newer field gets its default."""
    kind = _TAGGED.get(name) or _class(name)
    instance = object.__new__(kind)
    for field in dataclasses.fields(kind):
        if field.name in stored:
            value = stored.pop(field.name)
        elif field.default is not dataclasses.MISSING:
            value = field.default
        elif field.default_factory is not dataclasses.MISSING:
            value = field.default_factory()
        else:
            raise CodecError(f"The record's {name} lacks {field.name}.")
        object.__setattr__(instance, field.name, value)
    if stored:
        raise CodecError(f"The record's {name} has {sorted(stored)}, unknown to this release.")
    return instance
