"""What the machine offers, and what a worker's libraries must be told before they load."""

import hashlib
import math
import os
import resource
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from worker.settings import ConfigurationError

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_OPEN_FILES = 10_240  # the most that macOS grants
_CONTAINER_LIMITS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """A container may see many more cores than its quota lets it use."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, (_CONTAINER_LIMITS / "cpu.max").read_text().split())
        return min(cores, math.ceil(quota / period))
    return cores


def usable_memory_bytes() -> int:
    total = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        return min(total, int((_CONTAINER_LIMITS / "memory.max").read_text()))
    return total


def worker_environment() -> dict[str, str]:
    """A worker process uses one core."""
    environment = dict.fromkeys(_THREAD_LIMITS, "1")
    if sys.platform == "darwin":  # or the system's libraries abort a forked child that loads them
        environment["OBJC_DISABLE_INITIALIZE_FORK_SAFETY"] = "YES"
    return environment


def raise_file_limit() -> None:
    """Each connection is an open file, and macOS allows 256 unless asked for more."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
    if 0 < soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def private_temporary_folder(purpose: str) -> Path:
    """The same folder each time for one user and purpose, which no other user can enter."""
    digest = hashlib.sha256(os.fsencode(purpose)).hexdigest()[:16]
    root = tempfile.gettempdir()
    folder = Path(root if len(root) < 50 else "/tmp") / f"survcdf-{os.getuid()}-{digest}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise ConfigurationError(f"{folder} is open to another user. Remove it, or set TMPDIR.")
    return folder
