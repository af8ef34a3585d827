"""The core's results, with the ways of reading them that the service has."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from estimation import call
from estimation.documents import to_document
from estimation.studies import results
from service.readable import Readable
from service.reports.text import axis_name, printable


class _Local(Readable):
    # Not fields: a job's result is the same at every door, and these come from the call.
    notes: tuple[str, ...] = ()  # what the reader decided about the files that it named
    _time_name: str | None = None

    def _from_call(self, notes: Iterable[str], fields: Mapping[str, Any]) -> Self:
        """`fields` are those of the units, whose `unit` or `time` may name the time axis."""
        self.notes = tuple(notes)
        time = fields.get("time")
        names = (getattr(self, "unit", None), fields.get("unit"), time, getattr(time, "name", None))
        self._time_name = axis_name(*names)
        return self

    def to_dict(self) -> dict[str, Any]:
        """The document that the service returns for the same work."""
        document: dict[str, Any] = to_document(self)
        return document

    def _time_label(self) -> str | None:
        return self._time_name

    def _postscript(self) -> str:
        return "".join(f"\n{printable(note)}" for note in self.notes)

    def __eq__(self, other: object) -> bool:
        """By value. A dataclass's own comparison fails on arrays."""
        if not isinstance(other, call.Estimation | results.StudyResult):
            return NotImplemented
        return bool(self.to_dict() == to_document(other))


class Estimation(_Local, call.Estimation):
    """A job's result. `cdf`, `lower`, `upper`, `quantiles` and the like are the first estimator's.

    It prints as a summary, and has `to_frame`, `plot`, `report` and `to_dict`. Curves are arrays
    along `times`, with NaN for what is unknown.
    """


class StudyResult(_Local, results.StudyResult):
    """A study's result. It prints as a summary, and has `to_frame`, `plot` and `report`."""
