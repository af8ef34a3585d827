"""Multipart bodies: one file, copied to disk as it is parsed, and a few short fields."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from service.api.body import Body
from service.api.problems.kinds import Kind, Refusal

FILE_FIELD = "file"

_MAX_FIELDS = 100
_MAX_FIELD_BYTES = 8192
_LONGEST_FILENAME = 255
_BLOCK_BYTES = 2**20


@dataclass
class Form:
    path: Path  # of the file
    filename: str = ""
    fields: dict[str, str] = field(default_factory=dict)

    def add(self, part: Field | File) -> None:
        name = _text(part.field_name)
        if name == FILE_FIELD:
            self._add_file(part)
        elif isinstance(part, File) and part.file_name:
            detail = f"A file must be sent as the field 'file', not {name[:60]!r}."
            raise Refusal.of_field(FILE_FIELD, detail)
        elif name in self.fields:
            raise Refusal.of_field(name[:60], f"{name:.60} is given more than once.")
        elif len(self.fields) == _MAX_FIELDS:
            raise Refusal(Kind.TOO_LARGE, f"The form is over the limit of {_MAX_FIELDS} fields.")
        elif len(value := _content(part)) > _MAX_FIELD_BYTES:
            raise Refusal(
                Kind.TOO_LARGE,
                f"The field {name[:60]!r} is over the limit of {_MAX_FIELD_BYTES:,} bytes. "
                "The table itself goes in the field 'file'.",
            )
        else:
            self.fields[name] = _text(value)

    def _add_file(self, part: Field | File) -> None:
        if self.path.exists():
            raise Refusal.of_field(FILE_FIELD, "file is given twice: a dataset is one file.")
        if isinstance(part, File) and part.actual_file_name:
            Path(os.fsdecode(part.actual_file_name)).rename(self.path)
        else:
            self.path.write_bytes(_content(part))
        if isinstance(part, File):
            name = _text(part.file_name).replace("\\", "/").rpartition("/")[2]
            self.filename = "".join(filter(str.isprintable, name))[-_LONGEST_FILENAME:]


def parse_form(body: Body, directory: Path) -> Form:
    """The file is put in `directory`, which the caller removes."""
    boundary = parse_options_header(body.content_type)[1].get(b"boundary")
    if not boundary:
        raise Refusal(Kind.MALFORMED, "The Content-Type of a multipart body must give a boundary.")
    form, ends = Form(directory / "upload"), []
    config = {"UPLOAD_DIR": str(directory), "UPLOAD_DELETE_TMP": False, "MAX_FIELD_SIZE": math.inf}
    try:
        parser = FormParser(
            "multipart/form-data",
            form.add,
            form.add,
            lambda: ends.append(1),
            boundary,
            None,
            config,
        )
        with body.open() as source:
            while block := source.read(_BLOCK_BYTES):
                parser.write(block)
    except FormParserError:
        raise Refusal(Kind.MALFORMED, "The body is not valid multipart/form-data.") from None
    if parser.bytes_received and not ends:
        raise Refusal(Kind.MALFORMED, "The multipart body is cut short: it has no last line.")
    if not form.path.exists():
        detail = "file is required: send the table as the multipart field 'file'."
        raise Refusal.of_field(FILE_FIELD, detail)
    return form


def _content(part: Field | File) -> bytes:
    if isinstance(part, Field):
        return part.value or b""
    part.file_object.seek(0)
    return part.file_object.read()


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")
