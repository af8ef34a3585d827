"""`--margins`: inline, in a JSON file, or a table's file for each covariate."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from estimation.errors import InputError
from estimation.validation.spelling import as_number
from service.cli.file_jobs import names_file, read_json, read_object

HELP = (
    "Published totals in place of a frame: their JSON, a file of it, or NAME=VALUE for one "
    'covariate, as in age=ages.csv, income=3.1e9 or sex={"F":510,"M":490}. Repeatable.'
)


def margins_of(texts: Sequence[str], flag: str) -> dict[str, Any]:
    margins: dict[str, Any] = {}
    for text in texts:
        for name, margin in _read(text, flag).items():
            if name in margins:
                raise InputError(f"{flag} gives {name!r} twice.")
            margins[name] = margin
    return margins


def _read(text: str, flag: str) -> dict[str, Any]:
    name, equals, value = text.partition("=")
    if text.lstrip().startswith("{"):
        return dict(read_json(text, flag))
    if equals and value.lstrip().startswith("{"):
        return {name: read_json(value, flag)}
    if equals:
        return {name: {"file": value} if as_number(value) is None else as_number(value)}
    path = Path(text)
    if path.suffix.lower() != ".json" or not path.is_file():
        raise InputError(
            f"{flag} takes JSON, a .json file, or NAME=FILE for a covariate's table, not {text!r}."
        )
    return {
        name: each | {"file": str(path.parent / each["file"])} if names_file(each) else each
        for name, each in read_object(path).items()
    }
