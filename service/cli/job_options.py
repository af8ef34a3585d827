"""An option of `survcdf estimate` for each field that a request declares."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter, cleandoc
from typing import Annotated, Any, Literal, get_args, get_origin

from estimation.errors import InputError
from estimation.validation.date_parts import PARTS
from estimation.validation.declaration import (
    Codes,
    CodesByColumn,
    Covariates,
    DateParts,
    Declared,
    NamesOrAll,
    Replicates,
    declared,
)
from estimation.validation.inputs import PopulationInput, SampleInput, UnitsInput
from estimation.validation.options import Options
from estimation.validation.where import Selection
from estimation.validation.wording import listed
from service.cli import margins
from service.cli.file_jobs import read_json
from service.cli.options import option

SAMPLE, FRAME, METHOD = "The sample", "The population", "The estimate"

_REPEATED = {Covariates: "COLUMN", NamesOrAll: "COLUMN", Codes: "CODE", CodesByColumn: "CODE"}
_SCALARS = {bool: None, int: "N", float: "NUMBER", str: "TEXT"}
_TESTS = {"!=": "not", ">=": "min", "<=": "max"}
_ALSO = {"restricted_mean_horizon": ("--horizon",)}


@dataclass(frozen=True)
class JobOption:
    part: str | None  # "sample", "population", or None for the job's own fields
    field: Declared
    name: str  # of the command's parameter

    @property
    def path(self) -> str:
        return f"{self.part}.{self.field.name}" if self.part else self.field.name

    @property
    def flag(self) -> str:
        if self.name == "includes_sample":
            return "--includes-sample/--excludes-sample"
        return "--" + self.name.replace("_", "-")

    def parameter(self) -> Parameter:
        """As typer reads it. None stands for an option that was not given."""
        item, text = self.field, self.field.help or cleandoc(self.field.kind.__doc__)
        member = get_args(item.kind)[0] if get_origin(item.kind) is tuple else item.kind
        if get_origin(member) is Literal:
            text += f" Choices: {' | '.join(get_args(member))}"
        taken: Any = list[str]
        if item.kind in _SCALARS:
            taken, shown = item.kind, _SCALARS[item.kind]
        elif item.is_column or get_origin(item.kind) is Literal:
            taken, shown = str, "COLUMN" if item.is_column else "NAME"
        elif item.name == "margins":
            shown, text = "MARGINS", margins.HELP
        elif item.name == "causes":
            shown, text = "LIST", f"{text} Such as heart,cancer, or NAME=CODE,CODE repeated."
        elif item.kind in _REPEATED:
            shown, text = _REPEATED[item.kind], f"{text} Repeatable."
        elif item.kind is Selection:
            shown, text = "CONDITION", f"{text} Such as sex=Male, age>=18 or wave!=1. Repeatable."
        elif item.is_object:
            shown, text = "NAME=VALUE", f"{text} Names: {', '.join(declared(item.kind))}."
        else:
            shown = "LIST" if get_origin(item.kind) is tuple else "JSON"
        panel = {"sample": SAMPLE, "population": FRAME, None: METHOD}[self.part]
        if self.part == "sample" and item.name not in declared(UnitsInput):
            panel = "The design and subgroups"
        flags = (self.flag, *_ALSO.get(self.name, ()))
        described = option(panel, shown, text.replace("`", "").replace("null", "none"), *flags)
        annotation = Annotated[taken | None, described]
        return Parameter(self.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    def value(self, given: Any) -> Any:
        """The field's value in a request."""
        if self.name == "margins":
            return margins.margins_of(given, self.flag)
        if self.name == "causes":
            return _causes(given, self.flag)
        if self.field.kind in _SCALARS or self.field.kind in _REPEATED:
            return given
        return _parsed(self.field, given if isinstance(given, list) else [given], self.flag)


def _job_options() -> Iterator[JobOption]:
    sample, job = declared(SampleInput), declared(Options)
    for name, item in sample.items():
        if name not in job and name != "dataset":
            yield JobOption("sample", item, name)
    for name, item in declared(PopulationInput).items():
        prefix = "frame_" if name in sample or item.is_column else ""
        if name != "dataset":
            yield JobOption(
                "population", item, "population_size" if name == "size" else prefix + name
            )
    for name, item in job.items():
        yield JobOption(None, item, name)


JOB_OPTIONS = tuple(_job_options())


def _parsed(item: Declared, texts: Sequence[str], flag: str) -> Any:
    kind, text = item.kind, texts[-1]
    if DateParts in get_args(kind):
        parts = [part.partition("=") for part in text.split(",")]
        is_parts = all(name in PARTS and column for name, _, column in parts)
        return {name: column for name, _, column in parts} if is_parts else text
    if item.is_column:
        return _plain(text) if float in get_args(kind) else text
    if get_origin(kind) is Literal:
        return None if text == "none" and item.takes_null else text
    if kind in (str, Replicates):
        return text if kind is str else list(texts)
    if get_origin(kind) is tuple:
        words = [word.strip() for each in texts for word in each.split(",")]
        if get_args(kind)[0] is float:
            return _numbers(words, flag)
        return [word.replace("-", "_") for word in words]
    if text.lstrip().startswith(("{", "[")):
        return read_json(text, flag)
    if kind is Selection:
        is_column = len(texts) == 1 and not re.search("[=<>]", text)
        return text if is_column else _conditions(texts, flag)
    if get_origin(kind) is dict and kind is not Covariates and "=" in text:
        return {name: value for name, _, value in (each.partition("=") for each in texts)}
    if item.is_object:
        return _object(kind, texts, flag)
    return (
        _plain(text) if kind in _SCALARS else [_plain(word) for word in ",".join(texts).split(",")]
    )


def _causes(texts: Sequence[str], flag: str) -> Any:
    """Codes between commas, or NAME=CODE,CODE for each cause. JSON takes codes with either sign."""
    if len(texts) == 1 and texts[0].lstrip().startswith(("{", "[")):
        return read_json(texts[0], flag)
    if not any("=" in text for text in texts):
        return [code.strip() for text in texts for code in text.split(",")]
    causes: dict[str, list[str]] = {}
    for text in texts:
        name, equals, codes = text.partition("=")
        if "=" in codes or (not equals and "," in name):
            raise InputError(f"{flag} takes one NAME=CODE,CODE at a time, not {text!r}.")
        causes.setdefault(name, []).extend((codes if equals else name).split(","))
    return causes


def _object(holder: Any, texts: Sequence[str], flag: str) -> dict[str, Any]:
    """From NAME=VALUE, repeated or between commas; or from each field's number, as in 200,10."""
    fields = declared(holder)
    if "=" not in texts[0]:
        numbers = _numbers(texts[0].split(","), flag)
        if len(numbers) != len(fields):
            raise InputError(
                f"{flag} takes NAME=VALUE, or a number for each of {listed(list(fields))}."
            )
        return dict(zip(fields, numbers, strict=True))
    given: dict[str, list[str]] = {}
    before_a_name = rf",\s*(?=(?:{'|'.join(fields)})=)"
    items = (item for text in texts for item in re.split(before_a_name, text))
    for name, _, value in (item.partition("=") for item in items):
        given.setdefault(name.replace("-", "_"), []).append(value)
    return {
        name: _parsed(fields[name], values, flag) if name in fields else values
        for name, values in given.items()
    }


def _conditions(texts: Sequence[str], flag: str) -> dict[str, Any]:
    """NAME=VALUE given again for one name allows either value."""
    where: dict[str, dict[str, Any]] = {}
    for text in texts:
        match = re.fullmatch(r"(.+?)\s*(!=|>=|<=|==?)\s*(.+)", text)
        if match is None:
            raise InputError(f"{flag} takes NAME=VALUE, or !=, >= or <= for =, not {text!r}.")
        name, sign, value = match.groups()
        where.setdefault(name, {}).setdefault(_TESTS.get(sign, "is"), []).append(value)
        if "is" in where[name] and len(where[name]) > 1:
            raise InputError(f"{flag} gives values for {name!r}, so it needs no other condition.")
    return {name: tests.get("is", tests) for name, tests in where.items()}


def _plain(text: str) -> Any:
    """A number, true or false where the text spells one, and otherwise the text."""
    with suppress(ValueError):
        return float(text)
    return {"true": True, "false": False}.get(text, text)


def _numbers(words: Sequence[str], flag: str) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        raise InputError(f"{flag} takes numbers between commas, not {','.join(words)!r}.") from None
