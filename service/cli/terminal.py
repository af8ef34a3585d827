"""What the commands print: results on standard output, and the rest on standard error.

Everything goes through `Text`, so that rich never takes a user's name for markup.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table as Grid
from rich.text import Text

from service.cli.file_jobs import DataFile, Loaded
from service.reports import lead
from service.reports.blocks import Cell, Table
from service.reports.features import sections_of
from service.reports.notices import remarks
from service.reports.text import printable
from service.reports.view import View
from service.results import Result

_BESIDE, _BELOW = " ({})", "\n{}"  # where an interval goes
_GUTTER = 2
_UNWRAPPED = 200  # a file or a pipe has no edge to wrap at


def tell(message: str, style: str = "") -> None:
    Console(stderr=True).print(Text(printable(message), style), soft_wrap=True)


def tell_notes(loaded: Mapping[DataFile, Loaded]) -> None:
    for file, table in loaded.items():
        for note in table.notes:
            tell(f"{file.path.name}: {note}", "dim")


def tell_warnings(result: Result) -> None:
    for remark in sorted(remarks(result), key=lambda remark: remark.is_routine):
        style = "dim" if remark.is_routine else "yellow"
        tell(f"{remark.label} ({remark.code}): {remark.message}", style)


@contextmanager
def progress_bar(label: str, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    hidden = quiet or not console.is_terminal
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)
    if not hidden:
        bar.start()
    try:
        yield lambda share: bar.update(task, completed=share)
    finally:
        if not hidden:
            bar.stop()


def show_result(view: View) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = _UNWRAPPED
    first, further = map(printable, lead.answer(view))
    for words in (Text(first, "bold"), Text(further), Text(lead.basis(view))):
        if words:
            console.print(words, soft_wrap=not console.is_terminal)
    for place, section in enumerate(sections_of(view)):
        blocks = [block for block in section.blocks if isinstance(block, str | Table)]
        if blocks and place:
            console.print(Text(f"\n{printable(section.title)}", "bold underline"))
        for block in blocks:
            if isinstance(block, Table):
                _show_table(console, block)
            else:
                console.print(Text(f"\n{printable(block)}"))
    console.print(Text(f"\nThe seed was {view.result.seed}."))


def _show_table(console: Console, table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(table.columns):
        # Folded, since a number that is cut short is another number.
        grid.add_column(
            Text(printable(column)), justify="right" if index else "left", overflow="fold"
        )
    layout = _BESIDE if _width(table) <= console.width else _BELOW
    for row in table.rows:
        grid.add_row(*(_cell(cell, layout) for cell in row))
    console.print(Text(f"\n{printable(table.title)}", "bold"), grid)
    for note in table.notes:
        console.print(Text(printable(note), "dim"))


def _width(table: Table) -> int:
    """With each interval on the line of its estimate."""
    columns = zip(map(Cell, table.columns), *table.rows, strict=True)
    return sum(max(_cell(cell, _BESIDE).cell_len for cell in cells) + _GUTTER for cells in columns)


def _cell(cell: Cell, layout: str) -> Text:
    detail = layout.format(cell.detail) if cell.detail else ""
    return Text.assemble(printable(cell.value), (detail, "dim"))
