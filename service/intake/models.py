"""The bodies of a job and a study, made from the fields that `estimation` declares."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BeforeValidator, ConfigDict, Field, create_model

from estimation.studies.request import StudyOptions, StudyPopulationInput
from estimation.validation import declaration
from estimation.validation.declaration import REQUIRED, Declared, declared
from estimation.validation.inputs import MarginsByName, PopulationInput, SampleInput
from estimation.validation.margins.tables import names_table
from estimation.validation.options import BandwidthsInput, Options
from estimation.validation.where import Selection
from service.intake import values
from service.intake.margins import Margins
from service.intake.values import RequestModel

Model = TypeVar("Model", bound=RequestModel)

_JSON_TYPES: dict[Any, Any] = {
    int: values.Integer,
    Selection: values.Where,
    MarginsByName: Margins,
    declaration.Covariates: values.CovariateSource,
    declaration.Replicates: values.ReplicateSource,
    declaration.Codes: values.Codes,
    declaration.CodesByColumn: values.CodesByColumn,
    declaration.NamesOrAll: values.NamesOrSwitch,
    declaration.CovariateRows: values.CovariateRows,
}

_JOB: Any = {
    "sample": {
        "time": [3, 7.5, 12, 5, 9, 14, 2, 11],
        "event": [1, 0, 1, 1, 1, 0, 1, 1],
        "covariate": [210, 340, 455, 260, 380, 510, 190, 420],
    },
    "population": {"covariate": [200, 240, 300, 330, 360, 400, 450, 500], "includes_sample": False},
    "times": [3, 6, 12],
    "seed": 1,
}
_STUDY: Any = {
    "population": {"model": "paper", "size": 400, "sigma": 0.1, "censoring": 0.25},
    "sample_size": 40,
    "repetitions": 200,
    "seed": 1,
}


class DeclaredModel(RequestModel):
    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def _with_fields_of(holder: Any) -> Callable[[type[Model]], type[Model]]:
    return lambda base: _model(base.__name__, base, base.__doc__ or holder.__doc__, holder)


@cache
def _model_of(holder: Any) -> Any:
    name = holder.__name__.removesuffix("Input") + "Request"
    return _model(name, RequestModel, holder.__doc__, holder)


def _model(name: str, base: type[Model], doc: str | None, holder: Any) -> type[Model]:
    fields: dict[str, Any] = {
        item.name: (
            _json_type(item),
            Field(
                ... if item.default is REQUIRED else item.default,
                description=item.help,
                examples=None if item.example is None else [item.example],
            ),
        )
        for item in declared(holder).values()
    }
    return create_model(name, __base__=base, __doc__=doc, __module__=__name__, **fields)


def _json_type(item: Declared) -> Any:
    kind = item.kind
    if item.is_object:
        kind = _model_of(kind)
    elif declaration.DateParts in get_args(kind):
        kind = values.DatesOrNumber if float in get_args(kind) else values.DateSource
    elif item.is_column:
        kind = values.ColumnOrNumber if float in get_args(kind) else values.ColumnSource
    elif get_origin(kind) is tuple:
        kind = values.one_or_many(get_args(kind)[0])
    else:
        kind = _JSON_TYPES.get(kind, kind)
    if item.kind is BandwidthsInput:  # its default may also be given by name
        named = BeforeValidator(
            lambda value: None if value == "cross_validation" else value,
            json_schema_input_type=kind | Literal["cross_validation"] | None,
        )
        return Annotated[kind | None, named]
    return kind | None if item.takes_null else kind


@_with_fields_of(SampleInput)
class SampleRequest(DeclaredModel):
    pass


@_with_fields_of(PopulationInput)
class PopulationRequest(DeclaredModel):
    pass


@_with_fields_of(StudyPopulationInput)
class StudyPopulationRequest(DeclaredModel):
    pass


@_with_fields_of(Options)
class JobRequest(DeclaredModel):
    """An estimation. Only `sample` is required."""

    model_config = ConfigDict(json_schema_extra={"examples": [_JOB]})

    sample: SampleRequest
    population: PopulationRequest | None = None

    @property
    def margin_datasets(self) -> dict[str, str]:
        """By the part of the request that names each."""
        margins = (self.population and self.population.margins) or {}
        return {
            f"population.margins.{name}": margin["dataset"]
            for name, margin in margins.items()
            if names_table(margin)
        }


@_with_fields_of(StudyOptions)
class StudyRequest(DeclaredModel):
    """Many samples from a known population, to see how each estimator does."""

    model_config = ConfigDict(json_schema_extra={"examples": [_STUDY]})

    population: StudyPopulationRequest
