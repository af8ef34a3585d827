"""The output folder, and its record of what is finished and what a server is still doing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, get_args

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, ValidationError

from estimation.errors import InputError
from service.cli.saving import rendered, save
from service.client import Format
from service.reports.scales import Scale

_RECORD = ".survcdf-batch.json"
_LOCK = ".survcdf-batch.lock"
_DRAWN: tuple[Format, ...] = ("svg", "png", "html")


class Submission(BaseModel):
    """Recorded before it is sent. If the answer is lost, sending it again finds the same batch."""

    url: str
    key: str
    fingerprints: dict[str, str]  # by name, in the order of the requests
    requests: list[dict[str, Any]]
    datasets: list[str]
    batch: str | None = None
    job_ids: dict[str, str] = Field(default_factory=dict)


class Record(BaseModel):
    format: Literal[1] = 1
    finished: dict[str, str] = Field(default_factory=dict)  # fingerprints, by name
    submission: Submission | None = None
    scale: Scale = "ended"  # of the plots and reports


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.record = Record.model_validate_json((path / _RECORD).read_bytes())
        except FileNotFoundError:
            self.record = Record()
        except ValidationError:
            raise InputError(
                f"{path / _RECORD} is damaged, or from a later release. Delete it to run every "
                "job again."
            ) from None

    def file(self, name: str, form: Format) -> Path:
        return self.path / f"{name}.{form}"

    def files(self, name: str) -> list[Path]:
        return [self.file(name, form) for form in get_args(Format)]

    def has(self, name: str, fingerprint: str) -> bool:
        return self.record.finished.get(name) == fingerprint and self.file(name, "json").is_file()

    def discard(self, names: Sequence[str]) -> None:
        """So that an earlier input's figures are never taken for those of a job that then fails."""
        for name in names:
            self.record.finished.pop(name, None)
        self.write_record()
        for name in names:
            for path in self.files(name):
                path.unlink(missing_ok=True)

    def add(self, name: str, fingerprint: str, document: bytes) -> None:
        save(self.file(name, "json"), rendered(document, "json"))
        self.record.finished[name] = fingerprint
        self.write_record()

    def draw_on(self, scale: Scale) -> None:
        """Plots and reports on another scale are out of date."""
        if scale != self.record.scale:
            for name in self.record.finished:
                for form in _DRAWN:
                    self.file(name, form).unlink(missing_ok=True)
            self.record.scale = scale
            self.write_record()

    def write_record(self) -> None:
        save(self.path / _RECORD, self.record.model_dump_json().encode())


@contextmanager
def held(path: Path) -> Iterator[Folder]:
    """The lock goes with the process, however that ends."""
    path.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path / _LOCK, timeout=0):
            yield Folder(path)
    except Timeout:
        raise TimeoutError(f"Another run is using {path}.") from None
