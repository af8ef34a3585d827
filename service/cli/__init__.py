"""The `survcdf` command. Each command imports what it needs when it runs, to start fast."""

import atexit
import gc

import typer

from service.cli import batch, estimate, servers

app = typer.Typer(
    help="Estimate the distribution of censored durations from a survey sample.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command(cls=estimate.Command, no_args_is_help=True)(estimate.estimate)
app.command(no_args_is_help=True)(batch.batch)
app.command()(servers.serve)
app.command()(servers.api)
app.command()(servers.worker)
app.command()(servers.check)


def main() -> None:
    # A short command would spend much of its time collecting among the libraries' own objects.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    app(prog_name="survcdf")
