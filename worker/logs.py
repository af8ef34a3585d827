"""Logs on standard error: short lines in a terminal, and else one JSON object a line.

Fields given as `extra` become the object's keys.
"""

import json
import logging
import re
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

from worker.settings import WorkerSettings, from_environment

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_FOREIGN = {"color_message", "data"}  # uvicorn's and Celery's own extras
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_SHOWN = {
    "url": "{}",
    "part": "{}",
    "job_id": "job {:.8}",
    "batch_id": "batch {:.8}",
    "dataset_id": "dataset {:.8}",
    "step": "step {}",
    "seconds": "{:.2f} s",
    "milliseconds": "{:.0f} ms",
    "code": "{}",
    "error": "{}",
    "exception": "{}",
}


class JsonFormatter(logging.Formatter):
    """An exception's message may quote the data, so it is shown only if `reveal` is set."""

    def __init__(self, *, reveal: bool = False) -> None:
        super().__init__()
        self._reveal = reveal

    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.entry(record), default=str)

    def entry(self, record: logging.LogRecord) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "pid": record.process,
        }
        entry |= {k: v for k, v in vars(record).items() if k not in _STANDARD | _FOREIGN}
        if record.exc_info and isinstance(error := record.exc_info[1], BaseException):
            name = type(error).__name__
            entry["exception"] = f"{name}: {error}" if self._reveal else name
            frames = traceback.extract_tb(error.__traceback__)
            entry["traceback"] = [f"{f.filename}:{f.lineno} in {f.name}" for f in frames]
        return entry


class TextFormatter(JsonFormatter):
    """The time, the message, and those fields that a person would look for."""

    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        words = [f"{datetime.fromtimestamp(record.created):%H:%M:%S}"]
        if record.levelno >= logging.WARNING:
            words.append(f"{entry['level']}:")
        words.append(entry["message"])
        if details := [form.format(entry[k]) for k, form in _SHOWN.items() if entry.get(k)]:
            words.append(f"({', '.join(details)})")
        lines = [" ".join(words), *(f"    {frame}" for frame in entry.get("traceback", ()))]
        return "\n".join(_CONTROL.sub(" ", line) for line in lines)


def configure_logging() -> None:
    settings = from_environment(WorkerSettings)
    level, handler = settings.log_level, logging.StreamHandler(sys.stderr)
    as_text = (
        sys.stderr.isatty() if settings.log_format == "auto" else settings.log_format == "text"
    )
    handler.setFormatter((TextFormatter if as_text else JsonFormatter)(reveal=level == "debug"))
    if as_text and level != "debug":
        handler.addFilter(lambda record: not hasattr(record, "part_pid"))
    libraries = logging.ERROR if level == "error" else logging.WARNING
    logging.basicConfig(handlers=[handler], level=libraries, force=True)
    logging.getLogger("survcdf").setLevel(level.upper())
    logging.captureWarnings(True)
