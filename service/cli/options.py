"""Declaring options, and the ones that `estimate` and `batch` share."""

from typing import Annotated, Any

from typer import Option

from service.reports.scales import Scale

RUNNING = "Where it runs"


def option(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return Option(
        *names, help=text, metavar=metavar or " ", rich_help_panel=panel, show_default=False, **more
    )


Url = Annotated[
    str | None,
    option(RUNNING, "URL", "A server. Default: this process.", "--url", envvar="SURVCDF_URL"),
]
ApiKey = Annotated[
    str | None,
    option(
        RUNNING,
        "KEY",
        "Other users can see options: prefer the variable.",
        envvar="SURVCDF_API_KEY",
    ),
]
Keep = Annotated[
    bool, option(RUNNING, None, "Do not erase the jobs and data from the server.", "--keep")
]
Timeout = Annotated[float | None, option(RUNNING, "SECONDS", "Stop waiting after this.", min=0)]
OnScale = Annotated[
    Scale, option("Output", "NAME", "ended (the default), survival or cumulative_hazard.")
]
Quiet = Annotated[bool, option(RUNNING, None, "Print only warnings and errors.", "--quiet", "-q")]
