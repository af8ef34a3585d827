"""The private directory in which requests rest while they are read."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "survcdf-api-"


@contextmanager
def scratch_directory() -> Iterator[Path]:
    """Locked while in use, so that a later start can tell what a killed API left, and erase it."""
    _erase_abandoned()
    unlocked = Path(tempfile.mkdtemp(prefix=f".{_PREFIX}"))
    with _locked(unlocked):
        directory = unlocked.rename(unlocked.with_name(unlocked.name.removeprefix(".")))
        try:
            yield directory
        finally:
            shutil.rmtree(directory, ignore_errors=True)


def _erase_abandoned() -> None:
    for directory in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError), _locked(directory):
            if directory.stat().st_uid == os.getuid():
                shutil.rmtree(directory)


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
