"""What the results of jobs and of studies have in common."""

from collections.abc import Mapping
from typing import Any, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from service.readable import Readable
from service.reports.text import axis_name

# One value for each of the result's times; null where it is not known.
Series: TypeAlias = list[float | None]


class ResultModel(BaseModel):
    """Unknown fields are kept, so that a client can read the result of a later release."""

    model_config = ConfigDict(extra="allow", frozen=True)


class WholeResult(Readable, ResultModel):
    """A job's or a study's, which prints as a summary and can plot itself."""

    _time_name: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The document that the server sent."""
        return self.model_dump(mode="json", exclude_unset=True)

    def _asked_of(self, units: Mapping[str, Any]) -> Self:
        """`units` is the part of the request whose `unit` or `time` may name the time axis."""
        self._time_name = axis_name(getattr(self, "unit", None), *map(units.get, ("unit", "time")))
        return self

    def _time_label(self) -> str | None:
        return self._time_name

    def __eq__(self, other: object) -> bool:
        """pydantic would also compare the name of the axis, which is no part of the result."""
        return isinstance(other, type(self)) and self.model_dump() == other.model_dump()


class Notice(ResultModel):
    """A warning."""

    code: str = Field(description="For programs; it does not change between releases.")
    message: str = Field(description="For people.")


class Bootstrap(ResultModel):
    """The paper's B populations of R samples. Calibrated intervals use B x R replicates."""

    populations: int
    samples: int
