"""Multipart bodies: one file, copied to disk as it is parsed, and a few short fields."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from service.api.body import Body
from service.api.problems.kinds import Kind, Refusal

FILE_FIELD = "file"

_MAX_PARTS = 100
_MAX_FIELD_BYTES = 8192
_LONGEST_FILENAME = 255
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Form:
    filename: str
    file_digest: str
    fields: dict[str, list[str]]


def parse_form(body: Body, destination: Path) -> Form:
    boundary = parse_options_header(body.content_type)[1].get(b"boundary")
    if not boundary:
        raise Refusal(Kind.MALFORMED, "The Content-Type of a multipart body must give a boundary.")
    with body.open() as source, destination.open("wb") as file:
        parts = _Parts(file)
        try:
            parser = parts.parser(boundary)
            while block := source.read(_BLOCK_BYTES):
                parser.write(block)
        except FormParserError:
            raise Refusal(Kind.MALFORMED, "The body is not valid multipart/form-data.") from None
    return parts.form()


@dataclass
class _Part:
    headers: dict[bytes, bytes] = field(default_factory=dict)
    header_name: bytes = b""
    header_value: bytes = b""
    name: str = ""
    value: bytes = b""


class _Parts:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._digest = hashlib.sha256()
        self._filename: str | None = None
        self._parts: list[_Part] = []
        self._is_whole = False

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_part_begin": self._begin,
                "on_header_field": self._header_name,
                "on_header_value": self._header_value,
                "on_header_end": self._header_end,
                "on_headers_finished": self._identify,
                "on_part_data": self._data,
                "on_end": self._end,
            },
        )

    def form(self) -> Form:
        if self._parts and not self._is_whole:
            raise Refusal(Kind.MALFORMED, "The multipart body is cut short: it has no last line.")
        if self._filename is None:
            raise Refusal.of_field(
                FILE_FIELD, "file is required: send the table as the multipart field 'file'."
            )
        fields: dict[str, list[str]] = {}
        for part in self._parts:
            if part.name != FILE_FIELD:
                fields.setdefault(part.name, []).append(_text(part.value))
        return Form(self._filename, self._digest.hexdigest(), fields)

    def _begin(self) -> None:
        if len(self._parts) == _MAX_PARTS:
            raise Refusal(Kind.TOO_LARGE, f"The form is over the limit of {_MAX_PARTS} fields.")
        self._parts.append(_Part())

    def _header_name(self, data: bytes, start: int, end: int) -> None:
        self._parts[-1].header_name += data[start:end]

    def _header_value(self, data: bytes, start: int, end: int) -> None:
        self._parts[-1].header_value += data[start:end]

    def _header_end(self) -> None:
        part = self._parts[-1]
        part.headers[part.header_name.lower()] = part.header_value
        part.header_name = part.header_value = b""

    def _identify(self) -> None:
        part = self._parts[-1]
        options = parse_options_header(part.headers.get(b"content-disposition", b""))[1]
        part.name = _text(options.get(b"name", b""))
        if part.name == FILE_FIELD:
            if self._filename is not None:
                raise Refusal.of_field(FILE_FIELD, "file is given twice: a dataset is one file.")
            self._filename = _base_name(_text(options.get(b"filename", b"")))
        elif options.get(b"filename"):
            raise Refusal.of_field(
                FILE_FIELD, f"A file must be sent as the field 'file', not {part.name[:60]!r}."
            )

    def _data(self, data: bytes, start: int, end: int) -> None:
        part = self._parts[-1]
        if part.name == FILE_FIELD:
            self._file.write(data[start:end])
            self._digest.update(data[start:end])
            return
        part.value += data[start:end]
        if len(part.value) > _MAX_FIELD_BYTES:
            raise Refusal(
                Kind.TOO_LARGE,
                f"The field {part.name[:60]!r} is over the limit of {_MAX_FIELD_BYTES:,} bytes. "
                "The table itself goes in the field 'file'.",
            )

    def _end(self) -> None:
        self._is_whole = True


def _text(value: bytes) -> str:
    return value.decode(errors="replace")


def _base_name(filename: str) -> str:
    name = filename.replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, name))[-_LONGEST_FILENAME:]
