"""Validation errors, reworded for the caller. Field names are quoted; values never are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, TypeAlias, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from estimation.errors import InputError
from estimation.validation.wording import listed_rows
from service.api.problems.kinds import Kind, Refusal
from service.api.schemas import Fault

Location: TypeAlias = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)

_ERRORS_READ = 1000
_FAULTS_LISTED = 20
_FAULTS_IN_DETAIL = 5
_ROWS_LISTED = 100
_LONGEST_NAME = 60
_OBJECT_ERRORS = frozenset({"model_type", "model_attributes_type", "dict_type"})


def validated(model: type[Model], document: Any) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_context=False, include_input=False)
        raise refusal_of(faults_of(errors, model)) from None


def refusal_of(faults: Sequence[Fault], kind: Kind = Kind.INVALID) -> Refusal:
    detail = " ".join(fault.detail for fault in faults[:_FAULTS_IN_DETAIL])
    if len(faults) > _FAULTS_IN_DETAIL:
        detail += f" And {len(faults) - _FAULTS_IN_DETAIL:,} more."
    return Refusal(kind, detail, faults=faults[:_FAULTS_LISTED])


def fault_of(error: InputError) -> Fault:
    rows, remedy = list(error.rows[:_ROWS_LISTED]), dict(error.remedy or {})
    return Fault(detail=str(error), field=error.field, rows=rows or None, remedy=remedy or None)


def within(item: str, refusal: Refusal) -> Fault:
    """The refusal of one item of a list, as a fault of the whole request."""
    problem = refusal.problem
    name = f"{item}.{problem.field}" if problem.field else item
    remedy = {f"{item}.{path}": value for path, value in (problem.remedy or {}).items()}
    return Fault(
        detail=f"{item}: {problem.detail}", field=name, rows=problem.rows, remedy=remedy or None
    )


@dataclass
class _Group:
    """The errors of one field: a union has several messages, and a list several rows."""

    messages: dict[str, None] = field(default_factory=dict)
    rows: dict[int, None] = field(default_factory=dict)


def faults_of(errors: Iterable[Mapping[str, Any]], model: type[BaseModel] | None) -> list[Fault]:
    groups: dict[str, _Group] = {}
    # A misspelt field comes first, since it is often why another is missing.
    ordered = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")
    for error in ordered[:_ERRORS_READ]:
        location, unknown = error["loc"], error["type"] == "extra_forbidden"
        path, models = _follow(location[:-1] if unknown else location, model)
        if unknown:
            path.append(location[-1])
        # A position in a list of plain values is a row; one in a list of objects is an item.
        row = path.pop() if path and isinstance(path[-1], int) and not models else None
        group = groups.setdefault(_dotted(path), _Group())
        group.messages[_unknown(str(path[-1]), models) if unknown else _reworded(error)] = None
        if isinstance(row, int):
            group.rows[row + 1] = None
    return [_fault(name, group) for name, group in groups.items()]


def _follow(
    location: Location, model: type[BaseModel] | None
) -> tuple[list[str | int], list[type[BaseModel]]]:
    """The location without pydantic's names for union members, and the models that it leads to."""
    path: list[str | int] = []
    types: list[Any] = [model]
    for step in location:
        fields = {name: info for each in _models(types) for name, info in each.model_fields.items()}
        if isinstance(step, int) or model is None:
            path.append(step)
        elif step in fields:
            path.append(step)
            types = list(_types_in(fields[step].annotation))
        elif any(get_origin(each) is dict for each in types):
            path.append(step)
            types = []
    return path, _models(types)


def _types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _types_in(argument)


def _models(types: Iterable[Any]) -> list[type[BaseModel]]:
    return [each for each in types if isinstance(each, type) and issubclass(each, BaseModel)]


def _dotted(path: Location) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:_LONGEST_NAME]}" for step in path)
    return "".join(steps).removeprefix(".")


def _unknown(name: str, models: Sequence[type[BaseModel]]) -> str:
    known = [field for model in models for field in model.model_fields]
    nearest = get_close_matches(name[:_LONGEST_NAME].lower(), known, n=1)
    if nearest:
        return f"is an unknown field. Did you mean '{nearest[0]}'?"
    listing = f" The fields here are: {', '.join(known)}" if known else ""
    return f"is an unknown field.{listing}"


def _reworded(error: Mapping[str, Any]) -> str:
    if error["type"] == "missing":
        return "is required"
    if error["type"] in _OBJECT_ERRORS:
        return "should be a JSON object"
    message: str = error["msg"].removeprefix("Value error, ")
    for subject in ("Input ", "String ", "List ", "Dictionary "):
        if message.startswith(f"{subject}should"):
            message = message.removeprefix(subject).replace(" after validation", "")
            return f"has a name that {message}" if error["loc"][-1:] == ("[key]",) else message
    return f"is not valid: {message[:1].lower()}{message[1:]}"


def _fault(name: str, group: _Group) -> Fault:
    rows = list(group.rows)
    where = f" ({listed_rows(rows)})" if rows else ""
    text = f"{name or 'The body'} {', or '.join(group.messages)}{where}"
    return Fault(
        detail=text if text.endswith((".", "?")) else f"{text}.",
        field=name or None,
        rows=rows[:_ROWS_LISTED] or None,
    )
