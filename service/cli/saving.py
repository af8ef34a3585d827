"""Results as files."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from service import reports
from service.client import Format

STANDARD_OUTPUT = Path("-")


def rendered(document: bytes, form: Format, kind: str | None = None, **look: Any) -> bytes:
    """`look` holds the title, time label and scale."""
    match form:
        case "json":
            return document.rstrip() + b"\n"
        case "csv":
            return reports.render_csv(document).encode()
        case "html":
            return reports.render_report(document, **look).encode()
        case "svg" | "png":
            return reports.render_plot(document, form, kind=kind, **look)


def save(path: Path, content: bytes) -> None:
    """A reader, or a crash, finds the old file or the new one, and never a part."""
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    elif path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
        path.write_bytes(content)
    else:
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
