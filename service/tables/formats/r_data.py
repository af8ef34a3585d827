"""R's files: a data frame saved by saveRDS, or among the objects saved by save."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from estimation.validation.spelling import code_text
from estimation.validation.wording import listed_names, quoted
from service.tables.cells import from_python, stored
from service.tables.columns import Column
from service.tables.contents import Contents
from service.tables.errors import refusal
from service.tables.formats.moments import DAY, timestamps
from service.tables.options import ReadLimits, ReadOptions

if TYPE_CHECKING:
    from rdata.parser import RObject

_MAGIC = re.compile(rb"(RD[XA][23]\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
_LATIN1, _UTF8 = 1 << 2, 1 << 3  # a string's flags


def is_r_data(data: bytes) -> bool:
    return bool(_MAGIC.match(data))


def read_r_data(data: bytes, options: ReadOptions, limits: ReadLimits) -> Contents:
    # Imported here, since it brings pandas and takes a second.
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    sequences = _Sequences(limits)
    constructors = {
        name: partial(sequences.expand, constructor) if b"compact" in name else constructor
        for name, constructor in DEFAULT_ALTREP_MAP.items()
    }
    is_workspace = data.startswith(b"RD")
    parsed = parse_data(
        data, altrep_constructor_dict=constructors, extension=".rda" if is_workspace else ".rds"
    )
    reader = _Reader(options.encoding or parsed.extra.encoding or "utf-8")
    objects = dict(reader.pairs(parsed.object)) if is_workspace else {"": parsed.object}
    frames = dict(reader.frames(objects))
    name = _chosen(list(frames), options.member)
    contents = reader.contents(frames[name], limits)
    if name:
        contents.notes.insert(0, f"Read the data frame {quoted(name)}.")
    return contents


def _chosen(names: list[str], wanted: str | None) -> str:
    if not names:
        raise refusal("The R file holds no data frame. Save one, made with as.data.frame().")
    if wanted in names:
        return wanted
    if len(names) == 1:
        return names[0]
    cause = "several data frames" if wanted is None else f"no data frame {quoted(wanted)}"
    raise refusal(f"The R file holds {cause}. Set `member` to one of {listed_names(names, 20)}.")


class _Sequences:
    """R stores 1:n in three numbers, whatever n is."""

    def __init__(self, limits: ReadLimits) -> None:
        self.limits, self.cells = limits, 0

    def expand(self, constructor: Callable[["RObject"], Any], state: "RObject") -> Any:
        length = abs(int(state.value[0]))
        self.cells += length
        self.limits.check_shape(length, 1)
        self.limits.check_bytes(8 * self.cells)
        # The constructor gives the type, but loses the end of a falling sequence such as 3:1.
        info, one = constructor(replace(state, value=np.ones(3)))
        return info, (state.value[1] + state.value[2] * np.arange(length)).astype(one.dtype)


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = "utf-8" if encoding.upper() in ("ANSI_X3.4-1968", "US-ASCII") else encoding

    def pairs(self, node: "RObject | None") -> Iterator[tuple[str, "RObject"]]:
        """The named items of a pairlist: a workspace's objects, or an object's attributes."""
        while node is not None and node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            yield self._string(symbol.value) or "", node.value[0]
            node = node.value[1]

    def attributes(self, item: "RObject") -> dict[str, Any]:
        return {name: self._values(value) for name, value in self.pairs(item.attributes)}

    def frames(self, objects: dict[str, "RObject"]) -> Iterator[tuple[str, "RObject"]]:
        """The data frames among these objects, and in those that are named lists."""
        for name, item in objects.items():
            attributes = self.attributes(item)
            if "data.frame" in attributes.get("class", ()):
                yield name, item
            elif item.info.type.name == "VEC":
                for inner, each in zip(attributes.get("names", ()), item.value, strict=False):
                    if "data.frame" in self.attributes(each).get("class", ()):
                        yield f"{name}${inner}".lstrip("$"), each

    def contents(self, frame: "RObject", limits: ReadLimits) -> Contents:
        limits.check_shape(0, len(frame.value))
        contents, nested, text_bytes = Contents([], []), [], 0
        for name, item in zip(self.attributes(frame)["names"], frame.value, strict=True):
            attributes = self.attributes(item)
            is_matrix = np.prod(attributes.get("dim", [1])[1:]) != 1
            if is_matrix or item.info.type.name not in ("LGL", "INT", "REAL", "STR"):
                nested.append(name)
                continue
            limits.check_shape(len(item.value), len(frame.value))
            cells = self._cells(item, attributes)
            if cells.dtype == pl.String:  # a factor's rows share their level until they are stored
                text_bytes += int(cells.str.len_bytes().cast(pl.Int64).sum())
                limits.check_bytes(text_bytes)
            label = next(iter(attributes.get("label", ())), None)
            labels = self._value_labels(item)
            contents.columns.append(Column(name or "column", label=label, value_labels=labels))
            contents.cells.append(stored(cells))
        if len(set(map(len, contents.cells))) > 1:
            raise ValueError("its columns differ in length")
        if nested:
            contents.notes.append(f"Left out columns of lists or matrices: {listed_names(nested)}.")
        return contents

    def _cells(self, item: "RObject", attributes: dict[str, Any]) -> pl.Series:
        if item.info.type.name == "STR":
            return from_python(self._values(item))
        classes, values = attributes.get("class", ()), np.ma.getdata(item.value)
        missing = np.ma.getmaskarray(item.value)
        if "integer64" in classes:
            values = values.view(np.int64)
            missing = values == np.iinfo(np.int64).min
        cells = pl.Series(values).set(pl.Series(missing), None)
        if "factor" in classes:
            return pl.Series(attributes["levels"], dtype=pl.String).gather(cells - 1)
        if "Date" in classes:
            return timestamps(cells, DAY)
        if "POSIXct" in classes:
            return timestamps(cells, 1, zone=next(iter(attributes.get("tzone", ())), None))
        if "difftime" in classes:
            microseconds = cells.cast(pl.Float64) * _SECONDS[attributes["units"][0]] * 1e6
            return microseconds.round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))
        # haven keeps the missing codes that SPSS declared.
        low, high = attributes.get("na_range", (np.inf, -np.inf))
        declared = np.isin(values, attributes.get("na_values", ()))
        return cells.set(pl.Series(declared | ((low <= values) & (values <= high))), None)

    def _value_labels(self, item: "RObject") -> dict[str, str]:
        labels = dict(self.pairs(item.attributes)).get("labels")
        if labels is None:
            return {}
        pairs = zip(self._values(labels), self.attributes(labels).get("names", ()), strict=False)
        return {code_text(code): label for code, label in pairs if label and code is not None}

    def _values(self, item: "RObject") -> list[Any]:
        if item.info.type.name == "STR":
            return list(map(self._string, item.value))
        return item.value.tolist() if isinstance(item.value, np.ndarray) else []

    def _string(self, item: "RObject") -> str | None:
        if item.value is None:
            return None
        marked = "cp1252" if item.info.gp & _LATIN1 else "utf-8" if item.info.gp & _UTF8 else None
        return bytes(item.value).decode(marked or self.encoding, errors="replace")
