"""Describes the public interface of whichever survcdf is imported, as JSON values."""

import dataclasses
import inspect
import typing
from importlib import import_module

import typer.main
from pydantic import BaseModel

CLIENT_MODELS = ("Batch", "Dataset", "Job", "JobPage", "Problem", "Result", "StudyResult")
SETTINGS = (
    "service.settings:ApiSettings",
    "service.stack.embedded:EmbeddedSettings",
    "worker.settings:WorkerSettings",
)


def find(name):
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)


def commands():
    """Each command's flags, with the variables that stand for them, and its arguments in order."""
    described = {}
    for name, command in typer.main.get_command(find("service.cli:app")).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p.param_type_name == "option"]
        described[name] = {
            "arguments": [argument.required for argument in arguments],
            "flags": {
                flag: {"switch": p.is_flag, "repeats": p.multiple, "variable": p.envvar}
                for p in options
                for flag in (*p.opts, *p.secondary_opts)
            },
            "required": [p.opts[0] for p in options if p.required],
        }
    return described


def settings():
    kinds = map(find, SETTINGS)
    return sorted(
        (kind.model_config["env_prefix"] + name).upper()
        for kind in kinds
        for name in kind.model_fields
    )


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "names": [p.name for p in named],
        "required": [p.name for p in named if p.default is p.empty],
        "open": len(named) < len(parameters),
    }


def members(kind):
    """The public attributes of a class of ours, with the signature of each method."""
    found = dict.fromkeys(field_types(kind))
    for base in reversed(kind.__mro__):
        if is_ours(base):
            for name, value in vars(base).items():
                is_public = not name.startswith(("_", "model_"))
                if is_public or (name == "__init__" and not field_types(kind)):
                    found[name] = signature(value) if inspect.isfunction(value) else None
    return found


def field_types(kind):
    if dataclasses.is_dataclass(kind):
        return typing.get_type_hints(kind)
    if issubclass(kind, BaseModel):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    return {}


def is_ours(value):
    return getattr(value, "__module__", "").partition(".")[0] in ("estimation", "service")


def classes_in(annotation):
    """The classes of ours that a value of this type can hold."""
    if typing.get_origin(annotation) is None and inspect.isclass(annotation):
        inner = field_types(annotation).values() if is_ours(annotation) else None
        return set() if inner is None else {annotation}.union(*map(classes_in, inner))
    return set().union(*map(classes_in, typing.get_args(annotation)))


def python_names():
    """The exports of `estimation` and of the client, and the classes of what they return."""
    exports = {
        f"{module}:{name}"
        for module in ("estimation", "service.client")
        for name in import_module(module).__all__
    }
    returned = [
        typing.get_type_hints(find(f"estimation:{name}"))["return"]
        for name in ("estimate", "study")
    ]
    returned += [find(f"service.client:{name}") for name in CLIENT_MODELS]
    held = set().union(*map(classes_in, returned))
    return sorted({*exports, *(f"{kind.__module__}:{kind.__name__}" for kind in held)})


def describe(name):
    value = find(name)
    return members(value) if inspect.isclass(value) else {"__call__": signature(value)}


def client_schemas():
    return {name: find(f"service.client:{name}").model_json_schema() for name in CLIENT_MODELS}
