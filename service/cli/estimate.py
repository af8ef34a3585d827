"""`survcdf estimate`: its files and outputs, beside an option for each field of a request."""

import inspect
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any

from typer import Argument
from typer.core import TyperCommand

from service.cli.exits import exit_codes
from service.cli.job_options import FRAME, JOB_OPTIONS, METHOD, SAMPLE
from service.cli.options import ApiKey, Keep, OnScale, Quiet, Timeout, Url, option

OUTPUT = "Output"
Word = str | None
Words = list[str] | None


class Command(TyperCommand):
    """`--regression` may stand alone, which typer allows only to a switch."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [
            f"{word}={{}}" if word == "--regression" and following.startswith("-") else word
            for word, following in zip_longest(args, args[1:], fillvalue="-")
        ]
        return super().parse_args(ctx, words)


def _switch(panel: str, text: str, name: str) -> Any:
    return option(panel, None, text, name)


def _input(panel: str, text: str, *names: str) -> Any:
    return option(panel, "FILE", text, *names, exists=True, dir_okay=False)


def _output(text: str, name: str) -> Any:
    return option(OUTPUT, "FILE", text, name, dir_okay=False, readable=False)


# fmt: off
def estimate(
    sample: Annotated[Path, Argument(exists=True, dir_okay=False, help="The sample's file.")],
    read: Annotated[
        Words, option(SAMPLE, "NAME=VALUE", "For the reader: sheet, member, encoding, separator, "
                      "decimal, header_row, data_row or footer_rows. Repeatable.")] = None,
    frame: Annotated[Path | None, _input(FRAME, "The covariates of the population.")] = None,
    frame_read: Annotated[Words, option(FRAME, "NAME=VALUE", "As --read.")] = None,
    settings: Annotated[
        Path | None, _input(METHOD, "JSON with any other fields of a job. Options win.")] = None,

    json: Annotated[Path | None, _output("The whole result; - to print it.", "--json")] = None,
    csv: Annotated[Path | None, _output("A tidy table; - to print it.", "--csv")] = None,
    plot: Annotated[list[Path] | None, _output("A .svg or a .png. Repeatable.", "--plot")] = None,
    report: Annotated[Path | None, _output("The report, in HTML.", "--report")] = None,
    title: Annotated[Word, option(OUTPUT, "TEXT", "For the plot and the report.")] = None,
    time_label: Annotated[Word, option(OUTPUT, "TEXT", "The plots' horizontal axis.")] = None,
    scale: OnScale = "ended",
    plot_kind: Annotated[
        Word, option(OUTPUT, "NAME", "For --plot, such as differences or regression.")] = None,
    strict: Annotated[bool, _switch(OUTPUT, "Exit with 5 on any warning.", "--strict")] = False,
    allow: Annotated[Words, option(OUTPUT, "CODE", "Passes --strict. Repeatable.")] = None,

    url: Url = None,
    api_key: ApiKey = None,
    keep: Keep = False,
    timeout: Timeout = None,
    quiet: Quiet = False,
    **fields: Any,
) -> None:
    """Estimate from files: print the result, and save it as JSON, CSV, a plot or a report.

    The columns are called time and event unless other options say otherwise.
    """
    given = dict(locals()) | fields
    from service.cli.single_run import run_estimate
    from service.cli.translation import with_option_names

    with exit_codes(with_option_names):
        run_estimate(given)
# fmt: on


def _spell_out_fields(command: Any) -> None:
    """Replace `**fields` in the signature that typer reads."""
    first, *own, _ = inspect.signature(command).parameters.values()
    named = [item.replace(kind=item.KEYWORD_ONLY) for item in own]
    parameters = [first, *(each.parameter() for each in JOB_OPTIONS), *named]
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {item.name: item.annotation for item in parameters}


_spell_out_fields(estimate)
