"""`survcdf check`: whether the settings, the store and the disks will do. It stores nothing."""

import logging
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pydantic import ByteSize

from service.settings import ApiSettings
from service.stack.embedded import EmbeddedSettings, embedded_max_bytes, find_binary
from worker.settings import ConfigurationError, WorkerSettings, from_environment
from worker.store.inspection import Finding, disk_finding, inspect_store
from worker.store.url import check_url

log = logging.getLogger("survcdf.stack")


def findings(data_dir: Path) -> Iterator[Finding]:
    """Of the store at SURVCDF_REDIS_URL, or else of the one that `serve` would run."""
    try:
        settings, api = from_environment(WorkerSettings), from_environment(ApiSettings)
        embedded = from_environment(EmbeddedSettings)
        if settings.redis_url:
            check_url(settings)
    except ConfigurationError as error:
        yield Finding("FAILED", "settings", str(error))
        return
    yield Finding("ok", "settings", "Every SURVCDF_ setting is valid.")
    yield from inspect_store(settings) if settings.redis_url else _embedded(embedded, data_dir)
    yield _scratch(api)


def check_at_start(settings: WorkerSettings) -> None:
    """Raise ConfigurationError for a bad URL. The store's own faults are logged, and waited out."""
    check_url(settings)
    for finding in inspect_store(settings):
        if finding.verdict == "FAILED":
            log.warning(finding.detail, extra={"check": finding.topic})


def _embedded(settings: EmbeddedSettings, data_dir: Path) -> Iterator[Finding]:
    try:
        binary = find_binary(settings.store_binary)
        version = subprocess.check_output([binary, "--version"], text=True, timeout=30)
        name = version.partition(" sha=")[0].strip()
        yield Finding("ok", "store", f"SURVCDF_REDIS_URL is not set, so `serve` runs {name}.")
    except (ConfigurationError, OSError, subprocess.SubprocessError) as error:
        yield Finding("FAILED", "store", str(error))
    yield Finding("ok", "eviction", "Nothing is evicted (maxmemory-policy noeviction).")
    if settings.store_fsync == "always":
        yield Finding("ok", "persistence", "Each write is on disk before it is answered.")
    else:
        remedy = "A power cut can lose accepted jobs. Set SURVCDF_STORE_FSYNC=always."
        yield Finding("warning", "persistence", remedy)
    folder = data_dir.expanduser().resolve()
    existing = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    if existing.is_dir() and os.access(existing, os.W_OK | os.X_OK):
        yield disk_finding(existing, 0, embedded_max_bytes())
    else:
        yield Finding("FAILED", "disk", f"{existing} is not writable. Choose another --data-dir.")


def _scratch(settings: ApiSettings) -> Finding:
    try:
        folder = tempfile.gettempdir()
    except OSError:
        return Finding("FAILED", "scratch", "There is no writable folder for uploads. Set TMPDIR.")
    free = ByteSize(shutil.disk_usage(folder).free)
    detail = f"{folder} has {free.human_readable()} free for uploads."
    if free < settings.max_upload_bytes:
        remedy = "Set TMPDIR to a larger disk, or lower SURVCDF_MAX_UPLOAD_BYTES."
        return Finding("warning", "scratch", f"{detail} {remedy}")
    return Finding("ok", "scratch", detail)
