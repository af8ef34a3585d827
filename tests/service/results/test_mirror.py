"""The response models and the manual must name every field of the estimation's results."""

import dataclasses
import re
import typing
from pathlib import Path

import pytest
from pydantic import BaseModel

from estimation import results, studies
from service.results import Result, StudyResult

ROOT = Path(__file__).parents[3]
PAIRS = [(results.Result, Result), (studies.StudyResult, StudyResult)]


def paths(kind):
    """Every field below a type, as a dotted path."""
    if dataclasses.is_dataclass(kind):
        fields = typing.get_type_hints(kind)
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {name: field.annotation for name, field in kind.model_fields.items()}
    else:
        return {path for argument in typing.get_args(kind) for path in paths(argument)}
    return {*fields, *(f"{name}.{path}" for name, inner in fields.items() for path in paths(inner))}


@pytest.mark.parametrize(("source", "model"), PAIRS)
def test_the_models_have_the_same_fields(source, model):
    assert paths(model) == paths(source)


def test_the_manual_names_every_field_and_warning():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/results.md").read_text()))
    fields = {path.rpartition(".")[2] for source, _ in PAIRS for path in paths(source)}
    sources = (
        path.read_text()
        for part in ("estimation", "service")
        for path in (ROOT / part).rglob("*.py")
    )
    codes = {code for source in sources for code in re.findall(r'Notice\(\s*"(\w+)"', source)}
    assert len(codes) > 10
    assert (fields | codes) - named == set()
