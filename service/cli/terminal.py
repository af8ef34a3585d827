"""What the commands print: results on standard output, and the rest on standard error.

Everything goes through `Text`, so that rich never takes a user's name for markup.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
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
    """Each interval goes beside its estimate if there is room, and otherwise below it. Columns
    that still do not fit go on in a further table."""
    columns = list(zip(map(Cell, table.columns), *table.rows, strict=True))
    names, *figures = (_texts(column, beside=True) for column in columns)
    if sum(_width(column) + _GUTTER for column in (names, *figures)) > console.width:
        names, *figures = (_texts(column, beside=False) for column in columns)
    room = console.width - min(_width(names), console.width // 4)
    parts: list[list[list[Text]]] = [[]]
    for column in figures:
        needed = sum(_width(each[1:]) + _GUTTER for each in (*parts[-1], column))
        if parts[-1] and needed > room:
            parts.append([])
        parts[-1].append(column)
    console.print(Text(f"\n{printable(table.title)}", "bold"))
    for place, part in enumerate(parts):
        if place:
            console.print()
        console.print(_grid(names, part))
    for note in table.notes:
        console.print(Text(printable(note), "dim"))


def _grid(names: list[Text], figures: list[list[Text]]) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    # Folded, since a number that is cut short is another number.
    grid.add_column(names[0], overflow="fold")
    for heading, *_ in figures:
        grid.add_column(heading, justify="right", overflow="fold")
    for row in list(zip(names, *figures, strict=True))[1:]:
        grid.add_row(*row)
    return grid


def _texts(column: Sequence[Cell], beside: bool) -> list[Text]:
    """The heading, then the cells. Intervals beside are of one width, so the estimates line up."""
    heading, *cells = column
    widest = max((len(cell.detail) for cell in cells), default=0)
    texts = [Text(printable(heading.value))]
    for cell in cells:
        detail = f"\n{cell.detail}" if cell.detail else ""
        if beside and cell.detail:
            detail = f"({cell.detail})".rjust(widest + 3)
        texts.append(Text.assemble(printable(cell.value), (detail, "dim")))
    return texts


def _width(column: Sequence[Text]) -> int:
    return max((line.cell_len for words in column for line in words.split()), default=0)
