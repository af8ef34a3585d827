"""One run of a manifest: what is left to do, doing it, and the files that come of it."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from estimation.errors import InputError
from service.cli import terminal
from service.cli.batch.folder import Folder, held
from service.cli.batch.manifest import COMBINED, read_manifest
from service.cli.batch.on_server import ServerBatch
from service.cli.exits import Exit, fail
from service.cli.file_jobs import DataFile, FileJob, Loaded, fingerprints
from service.cli.remote import RemoteRunner, connect, erase
from service.cli.saving import rendered, save
from service.client import Format, OnProgress
from service.reports import BatchEntry, render_batch_csv
from service.reports.scales import Scale
from service.reports.text import counted


@dataclass(frozen=True)
class Options:
    url: str | None
    api_key: str | None
    keep: bool
    timeout: float | None
    quiet: bool
    scale: Scale = "ended"


def run_batch(manifest: Path, out: Path, formats: str, options: Options) -> None:
    jobs, forms = read_manifest(manifest), _read_formats(formats)
    with held(out) as folder:
        _refuse_overwriting(folder, manifest, jobs)
        run = _Run(jobs, folder, options)
        unchanged = len(jobs) - len(run.pending())
        try:
            with terminal.progress_bar("Running", options.quiet) as on_progress:
                if options.url:
                    run.on_server(options.url, on_progress)
                elif run.pending():
                    run.here(on_progress)
        finally:
            run.write_files(forms)
    left = run.pending()
    for name in left:
        terminal.tell(
            f"Job {name}: {run.errors.get(name, 'It was erased from the server.')}", "red"
        )
    if left:
        fail(f"{len(left)} of {counted(len(jobs), 'job')} failed.", Exit.FAILED)
    if not options.quiet:
        run_now = len(jobs) - unchanged
        print(f"{counted(len(jobs), 'job')} in {out}: {run_now} run, {unchanged} unchanged.")


class _Run:
    def __init__(self, jobs: Mapping[str, FileJob], folder: Folder, options: Options) -> None:
        self._jobs = jobs
        self._folder = folder
        self._options = options
        self._fingerprints = fingerprints(jobs)
        patience = math.inf if options.timeout is None else options.timeout
        self._deadline = time.monotonic() + patience
        self.errors: dict[str, str] = {}

    def pending(self) -> dict[str, FileJob]:
        return {
            name: job
            for name, job in self._jobs.items()
            if not self._folder.has(name, self._fingerprints[name])
        }

    def here(self, on_progress: OnProgress) -> None:
        from service.cli.local import LocalRunner

        runner = LocalRunner()
        loaded = self._load(runner.load)
        requests = {name: job.request(loaded) for name, job in self.pending().items()}
        # As on a server, one bad job stops all from starting.
        for name, request in requests.items():
            try:
                runner.check(request)
            except InputError as error:
                raise InputError(f"Job {name}: {error}") from None
        self._folder.discard(list(requests))
        for done, (name, request) in enumerate(requests.items()):

            def advance(share: float, done: int = done) -> None:
                on_progress((done + share) / len(requests))

            try:
                document = runner.run(request, advance, self._deadline)
            except TimeoutError:
                raise
            except Exception as error:  # one job's failure must not cost the others
                self.errors[name] = f"{type(error).__name__}: {error}"
            else:
                self._folder.add(name, self._fingerprints[name], document)

    def on_server(self, url: str, on_progress: OnProgress) -> None:
        with connect(url, self._options.api_key) as client:
            server = ServerBatch(client, self._folder, self._fingerprints, self._options.keep)
            server.resume(on_progress, self._deadline)
            if not self.pending():
                return
            runner = RemoteRunner(client)
            try:
                loaded = self._load(runner.load)
            except BaseException:
                erase(client, (), runner.datasets)
                raise
            submission = server.submit(self.pending(), loaded)
            self.errors = server.collect(submission, on_progress, self._deadline)

    def write_files(self, forms: list[Format]) -> None:
        """Also after a failure, so that the table of all jobs never shows an earlier input's."""
        folder, pending, entries = self._folder, self.pending(), []
        folder.draw_on(scale := self._options.scale)
        for name, job in self._jobs.items():
            labels = job.fields.get("labels", {})
            if name in pending:
                status = "failed" if name in self.errors else "unfinished"
                entries.append(BatchEntry(name, status, None, labels, self.errors.get(name)))
                continue
            document = folder.file(name, "json").read_bytes()
            entries.append(BatchEntry(name, "succeeded", document, labels))
            for form in forms:
                if not folder.file(name, form).exists():
                    save(folder.file(name, form), rendered(document, form, title=name, scale=scale))
        save(folder.file(COMBINED, "csv"), render_batch_csv(entries).encode())

    def _load(self, load: Callable[[DataFile], Loaded]) -> dict[DataFile, Loaded]:
        files = dict.fromkeys(
            file for job in self.pending().values() for file in job.files.values()
        )
        loaded = {file: load(file) for file in files}
        if not self._options.quiet:
            terminal.tell_notes(loaded)
        return loaded


def _read_formats(formats: str) -> list[Format]:
    known: dict[str, Format] = {form: form for form in get_args(Format)}
    asked = [name.strip().lower() for name in formats.split(",") if name.strip()]
    if unknown := set(asked) - known.keys():
        raise InputError(f"--formats takes {', '.join(known)}, but not {min(unknown)!r}.")
    return [known[name] for name in asked]


def _refuse_overwriting(folder: Folder, manifest: Path, jobs: Mapping[str, FileJob]) -> None:
    inputs = {
        manifest.resolve(),
        *(file.path for job in jobs.values() for file in job.files.values()),
    }
    for name in (*jobs, COMBINED):
        for path in folder.files(name):
            if path.resolve() in inputs:
                raise InputError(f"{path} is an input, and would be overwritten. Change --out.")
