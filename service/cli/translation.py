"""Between the options of `survcdf estimate` and the fields of a request."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from estimation.errors import InputError
from estimation.validation.spelling import loose_name
from service.cli.file_jobs import FileJob, merged, read_object
from service.cli.job_options import JOB_OPTIONS

Given = Mapping[str, Any]

_READER = ("sheet", "member", "encoding", "separator", "decimal")
_READER_ROWS = ("header_row", "data_row", "footer_rows")

# The fields that a refusal may ask for, and how to set each. Plain words count only in backticks.
_REMEDIES = {
    **{
        each.field.name if "_" in each.field.name else each.path: each.flag.replace("/", " or ")
        for each in sorted(JOB_OPTIONS, key=lambda each: each.part != "population")
        if each.part or "_" in each.name
    },
    **{f"`{name}`": f"--read {name}=VALUE" for name in (*_READER, *_READER_ROWS)},
}


def job_of(given: Given) -> FileJob:
    base = read_object(given["settings"]) if given["settings"] else {}
    return FileJob.of(merged(base, _fields(given)), Path())


def with_default_columns(request: dict[str, Any], columns: Sequence[str]) -> dict[str, Any]:
    """`time` and `event` are the columns of those names. Bands need no event."""
    sample = request["sample"]
    if {"start", "end", "last_seen", "time_from", "time_to"} & sample.keys():
        return request
    event = "event" if "event" in map(loose_name, columns) else "none"
    sample = {"time": "time", "event": event} | sample
    if sample["event"] == "none":
        del sample["event"]
    return request | {"sample": sample}


def with_frame_columns(request: dict[str, Any], columns: Sequence[str]) -> dict[str, Any]:
    """The sample's `id` and `domain` also name the frame's, where it has such columns."""
    sample, population = request["sample"], request["population"]
    # A frame without the sample may well number its rows from 1 again.
    roles = ("id", "domain") if population.get("includes_sample") else ("domain",)
    spelt = {loose_name(name): name for name in columns}
    carried = {
        role: name if name in columns else spelt[loose_name(name)]
        for role in roles
        if isinstance(name := sample.get(role), str) and loose_name(name) in spelt
    }
    return request | {"population": carried | population}


def with_option_names(message: str) -> str:
    hints = [
        f"{name.strip('`')} is {flag}"
        for name, flag in _REMEDIES.items()
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", message)
    ]
    return f"{message} (Here, {'; '.join(hints)}.)" if hints else message


def _fields(given: Given) -> dict[str, Any]:
    fields: dict[str, Any] = {"sample": _file(given, "sample", "read")}
    if given["frame"]:
        fields["population"] = _file(given, "frame", "frame_read")
        if given["missing_values"]:
            fields["population"]["missing_values"] = given["missing_values"]
    elif any(
        value not in (None, [])
        for name, value in given.items()
        if name.startswith("frame_") or name == "includes_sample"
    ):
        raise InputError("The options that describe a frame need --frame.")
    for each in JOB_OPTIONS:
        if given[each.name] not in (None, []):
            holder = fields.setdefault(each.part, {}) if each.part else fields
            holder[each.field.name] = each.value(given[each.name])
    return fields


def _file(given: Given, path: str, read: str) -> dict[str, Any]:
    options = {}
    for item in given[read] or ():
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"The reader's options are NAME=VALUE, such as sheet=2, not {item!r}.")
        options[name.replace("-", "_")] = value
    return {"file": str(given[path])} | ({"read": options} if options else {})
