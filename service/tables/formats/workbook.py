"""Choosing a workbook's sheet, whatever its format."""

import re

from estimation.validation.spelling import loose_name
from estimation.validation.wording import listed_names, quoted
from service.tables.contents import Contents
from service.tables.errors import refusal
from service.tables.formats.sheets import Book
from service.tables.layout.extraction import extract_table
from service.tables.layout.grid import Grid
from service.tables.options import ReadOptions

_MOST_SHEETS_TRIED = 10
_ABOUT_THE_DATA = re.compile(
    r"readme|about|cover(sheet|page)?|notes?|info(rmation)?|(tableof)?contents|instructions"
    r"|codebook|(data)?dictionary|metadata|variables|legende?|summary|hinweise|lisezmoi"
)


def read_workbook(book: Book, options: ReadOptions) -> Contents:
    names = sorted(book, key=lambda name: bool(_ABOUT_THE_DATA.fullmatch(loose_name(name))))
    if options.sheet is not None:
        names = [_named_sheet(list(book), options.sheet)]
    chosen: tuple[str, Grid] | None = None
    for name in names[:_MOST_SHEETS_TRIED]:
        sheet = book[name]()
        grid = sheet.grid
        if not grid.filled_rows.any() or (not sheet.is_visible and len(names) > 1):
            continue
        # A cover sheet has words and the odd date, and is taken only for want of another.
        if grid.top.typed.any() and grid.top.values.sum(axis=0).max() > 2:
            chosen = name, grid
            break
        chosen = chosen or (name, grid)
    if chosen is None:
        raise refusal(f"There is nothing to read in the sheets {listed_names(names)}.")
    name, grid = chosen
    contents = extract_table(grid, options)
    if others := [other for other in book if other != name]:
        contents.notes.insert(
            0, f"Read the sheet {quoted(name)}. Set `sheet` for another: {listed_names(others)}."
        )
    return contents


def _named_sheet(names: list[str], wanted: str | int) -> str:
    text = str(wanted)
    positions = {str(position): name for position, name in enumerate(names, start=1)}
    if isinstance(wanted, int) and text in positions:
        return positions[text]
    for name in sorted(names, key=lambda name: name != text):
        if loose_name(name) == loose_name(text):
            return name
    if text in positions:
        return positions[text]
    raise refusal(
        f"There is no sheet {quoted(wanted)}. Set `sheet` to a position from 1, or to one of "
        f"{listed_names(names, most=20)}."
    )
