"""`survcdf batch`: a manifest's jobs, in a way that is safe to run again."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from service.cli.exits import exit_codes
from service.cli.options import ApiKey, Keep, OnScale, Quiet, Timeout, Url, option


def batch(
    manifest: Annotated[Path, Argument(exists=True, dir_okay=False, help="The jobs, in JSON.")],
    out: Annotated[Path, option("Output", "FOLDER", "Where the results go.", file_okay=False)],
    formats: Annotated[
        str, option("Output", "LIST", "Also save each job as any of csv,svg,png,html.")
    ] = "",
    scale: OnScale = "ended",
    url: Url = None,
    api_key: ApiKey = None,
    keep: Keep = False,
    timeout: Timeout = None,
    quiet: Quiet = False,
) -> None:
    """Run a manifest's jobs. Run again, it does only what is new, changed or unfinished."""
    from service.cli.batch.running import Options, run_batch

    with exit_codes():
        run_batch(manifest, out, formats, Options(url, api_key, keep, timeout, quiet, scale))
