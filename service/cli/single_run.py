"""What `survcdf estimate` does with its options."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from estimation.errors import InputError
from service.cli import terminal
from service.cli.exits import Exit, fail
from service.cli.remote import RemoteRunner, connect, erase
from service.cli.saving import STANDARD_OUTPUT, rendered, save
from service.cli.translation import Given, job_of, with_default_columns, with_frame_columns
from service.client import Format
from service.reports.notices import remarks
from service.reports.scales import ChoiceError
from service.reports.text import axis_name
from service.reports.view import View
from service.results import Result

if TYPE_CHECKING:
    from service.cli.local import LocalRunner

_PLOTS: dict[str, Format] = {".svg": "svg", ".png": "png"}


def run_estimate(given: Given) -> None:
    job, quiet = job_of(given), given["quiet"]
    outputs = _outputs(given, {file.path for file in job.files.values()})
    deadline = time.monotonic() + (math.inf if given["timeout"] is None else given["timeout"])
    with terminal.progress_bar("Estimating", quiet) as on_progress, _runner(given) as runner:
        loaded = {file: runner.load(file) for file in dict.fromkeys(job.files.values())}
        if not quiet:
            terminal.tell_notes(loaded)
        request = with_default_columns(job.request(loaded), loaded[job.files["sample"]].columns)
        if frame := job.files.get("population"):
            request = with_frame_columns(request, loaded[frame].columns)
        document = runner.run(request, on_progress, deadline)

    result = Result.model_validate_json(document)
    time_label = given["time_label"] or _time_label(request["sample"], result)
    look = {"title": given["title"], "time_label": time_label, "scale": given["scale"]}
    try:
        for path, form in outputs:  # The plots come last, so a wrong kind loses nothing else.
            save(path, rendered(document, form, given["plot_kind"], **look))
    except ChoiceError as error:
        raise InputError(f"--plot-kind: {error}") from None
    if not quiet and STANDARD_OUTPUT not in dict(outputs):
        terminal.show_result(View(result, given["scale"], time_label))
    terminal.tell_warnings(result)
    codes = {remark.code for remark in remarks(result)} - set(given["allow"] or ())
    if given["strict"] and codes:
        fail(f"--strict does not allow {', '.join(sorted(codes))}.", Exit.WARNED)


@contextmanager
def _runner(given: Given) -> Iterator["LocalRunner | RemoteRunner"]:
    if not given["url"]:
        from service.cli.local import LocalRunner

        yield LocalRunner()
        return
    with connect(given["url"], given["api_key"]) as client:
        runner = RemoteRunner(client)
        try:
            yield runner
        finally:
            if not given["keep"]:
                erase(client, runner.jobs, runner.datasets)
            elif runner.jobs:
                terminal.tell(f"The job is kept at {client.url}/v1/jobs/{runner.jobs[0]}")


def _time_label(sample: Given, result: Result) -> str | None:
    """The column's name, unless the result knows its unit or the name says nothing."""
    name = sample.get("time", "time")
    return None if result.unit or name == "time" else axis_name(name)


def _outputs(given: Given, inputs: set[Path]) -> list[tuple[Path, Format]]:
    """Checked before the work, which a misspelt folder would otherwise waste."""
    named: dict[str, Format] = {"json": "json", "csv": "csv", "report": "html"}
    outputs = [(given[name], form) for name, form in named.items() if given[name]]
    for path in given["plot"] or ():
        if path.suffix.lower() not in _PLOTS:
            raise InputError(f"--plot needs a name that ends in .svg or .png, not {path}.")
        outputs.append((path, _PLOTS[path.suffix.lower()]))
    taken = inputs | ({given["settings"].resolve()} if given["settings"] else set())
    for path, _ in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output, and would be overwritten.")
        taken.add(path.resolve())
        if path != STANDARD_OUTPUT and not _is_writable(path):
            raise InputError(f"{path} cannot be written: its folder is missing or read-only.")
    return outputs


def _is_writable(path: Path) -> bool:
    if path.exists():
        return os.access(path, os.W_OK)
    return path.parent.is_dir() and os.access(path.parent, os.W_OK)
