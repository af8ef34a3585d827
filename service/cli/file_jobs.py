"""Jobs as the command line has them: requests that name files in place of datasets."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from estimation.errors import InputError

_PARTS = ("sample", "population")
_MARGINS = "population.margins."


@dataclass(frozen=True)
class DataFile:
    path: Path
    options: tuple[tuple[str, str | int], ...]  # for the reader


@dataclass(frozen=True)
class Loaded:
    """A file that has been read, here or by the server."""

    id: str
    columns: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class FileJob:
    fields: dict[str, Any]
    files: dict[str, DataFile]  # by part, or by a margin's path

    @classmethod
    def of(cls, document: Mapping[str, Any], folder: Path) -> Self:
        """A part's `file` is relative to `folder`, and its `read` holds the reader's options."""
        fields, files = dict(document), {}
        for name in _PARTS:
            if isinstance(fields.get(name), dict) and "file" in fields[name]:
                part = fields[name] = dict(fields[name])
                files[name] = _data_file(name, part.pop("file"), part.pop("read", {}), folder)
        if isinstance(population := fields.get("population"), dict):
            margins = population.get("margins")
            for name, margin in margins.items() if isinstance(margins, dict) else ():
                if names_file(margin):
                    path, options = _MARGINS + name, margin.get("read", {})
                    files[path] = _data_file(path, margin["file"], options, folder)
                    rest = {key: margin[key] for key in margin if key not in ("file", "read")}
                    fields = _with_margin(fields, name, rest)
        return cls(fields, files)

    def request(self, loaded: Mapping[DataFile, Loaded]) -> dict[str, Any]:
        fields = dict(self.fields)
        for path, file in self.files.items():
            dataset, name = {"dataset": loaded[file].id}, path.removeprefix(_MARGINS)
            if path in _PARTS:
                fields[path] = fields[path] | dataset
            else:
                fields = _with_margin(fields, name, fields["population"]["margins"][name] | dataset)
        return fields


def names_file(margin: Any) -> bool:
    """A level may be called "file", but its count is then a number."""
    return isinstance(margin, dict) and isinstance(margin.get("file"), str)


def _with_margin(fields: dict[str, Any], name: str, margin: dict[str, Any]) -> dict[str, Any]:
    population = fields["population"]
    return fields | {"population": population | {"margins": population["margins"] | {name: margin}}}


def fingerprints(jobs: Mapping[str, FileJob]) -> dict[str, str]:
    """Each changes with its job's settings and with its files' content, wherever they lie."""

    @cache
    def digest(path: Path) -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def fingerprint(job: FileJob) -> str:
        files = {name: (digest(file.path), file.options) for name, file in job.files.items()}
        return hashlib.sha256(json.dumps([job.fields, files]).encode()).hexdigest()

    return {name: fingerprint(job) for name, job in jobs.items()}


def read_json(text: str | bytes, source: object) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise InputError(f"{source} cannot be read as JSON: {error}.") from None


def read_object(path: Path) -> dict[str, Any]:
    document = read_json(path.read_bytes(), path)
    if not isinstance(document, dict):
        raise InputError(f"{path} should hold a JSON object.")
    return document


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`over` wins: field by field within `sample` and `population`, and whole elsewhere."""
    parts = {
        name: base[name] | over[name]
        for name in _PARTS
        if isinstance(base.get(name), dict) and isinstance(over.get(name), dict)
    }
    return {**base, **over, **parts}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{name!r} is given twice in one object")
        fields[name] = value
    return fields


def _data_file(part: str, name: Any, options: Any, folder: Path) -> DataFile:
    if not isinstance(name, str):
        raise InputError(f"{part}.file should be a path.")
    if not isinstance(options, dict) or not all(type(v) in (str, int) for v in options.values()):
        raise InputError(f'{part}.read should hold the reader\'s options, such as {{"sheet": 2}}.')
    if not (path := folder / name).is_file():
        raise InputError(f"{part}.file: there is no file {path}.")
    return DataFile(path.resolve(), tuple(sorted(options.items())))
