"""The JSON of `population.margins`. Only types are checked here."""

from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, ValidationError, WithJsonSchema
from pydantic_core import PydanticCustomError

from estimation.validation.choices import DecimalMark
from estimation.validation.margins.tables import names_table
from service.intake.values import CodesByColumn, RequestModel, Where


class MarginTable(RequestModel):
    """One covariate's counts or shares, in an uploaded table."""

    dataset: str
    level: str | None = None
    count: str | None = None
    where: Where | None = None
    as_shares: bool = False
    missing_values: CodesByColumn | None = None
    decimal: DecimalMark | None = None


def _margin(value: Any) -> Any:
    if not names_table(value):
        return value
    try:
        return dict(MarginTable.model_validate(value))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        said = {"name": str(first["loc"][0])[:60], "fault": first["msg"]}
        raise PydanticCustomError("value_type", "In its {name}: {fault}", said) from None


_BY_LEVEL = {
    "type": "object",
    "additionalProperties": {"type": "number"},
    "description": "Counts or shares by level or band; or only the covariate's `mean`.",
}
_SUM = {"type": "number", "description": "The covariate's sum."}
_SCHEMA = {"anyOf": [_BY_LEVEL, _SUM, MarginTable.model_json_schema()]}

Margins: TypeAlias = dict[str, Annotated[Any, AfterValidator(_margin), WithJsonSchema(_SCHEMA)]]
