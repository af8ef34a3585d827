"""Which row names the columns, and which rows under it are not data yet."""

import re
from dataclasses import dataclass, field

import numpy as np

from service.tables.columns import Column
from service.tables.layout.body import Body, pattern
from service.tables.layout.grid import Top

_SEARCHED_ROWS = 40
_LONGEST_PREAMBLE = 15
_COMMENT = re.compile(r"#\s*\S.*[\s:]|# \S|```|//")
_UNIT = re.compile(
    r"[(\[].*[)\]]|#[a-z_]+( ?\+\w+)*|[-%$€£¥]|:?[-=]{3,}:?|[01]/[01]|y(es)?/no?"
    r"|[dmy]{2,4}([-/.][dmy]{2,4}){2}"
    r"|(in )?(d|h|s|days?|weeks?|wks?|months?|years?|yrs?|hours?|min(utes)?|seconds|kg|g|cm|mm|m|km"
    r"|eur|euros?|usd|gbp|chf|dollars|percent|count|units?)(/\w+)?",
    re.IGNORECASE,
)


@dataclass
class Header:
    columns: list[Column]  # one for each column of the grid, unnamed ones too
    position: int | None  # of the row of names in the grid; None where there is none
    data_from: int
    notes: list[str] = field(default_factory=list)
    one_decimal_mark: bool = True


def find_header(top: Top) -> Header:
    row = _row_of_names(top)
    if row is not None:
        return header_at(top, row)
    first = _first_full_row(top)
    return Header([Column("")] * len(top.rows[0]), None, top.positions[first])


def header_at(top: Top, row: int) -> Header:
    """The header with its names in this row, and any rows of labels or units under it."""
    last = row
    while last + 2 < len(top.rows) and last < row + 3 and _is_header_too(top, last + 1, row):
        last += 1
    labels = top.rows[row + 1] if last > row else [""] * len(top.rows[row])
    columns = _labelled(top.rows[row], ["" if _is_unit(label) else label for label in labels])
    notes = [
        f"Row {top.positions[extra] + 1} holds labels or units, and was not read as data. "
        f"Set `data_row` to {top.positions[extra] + 1} if it is."
        for extra in range(row + 1, last + 1)
    ]
    return Header(columns, top.positions[row], top.positions[last] + 1, notes)


def _labelled(names: list[str], labels: list[str]) -> list[Column]:
    """A name that blanks follow spans their columns, and the labels under it name its parts."""
    columns, group = [], ""
    spanned = [bool(label and not name) for name, label in zip(names, labels, strict=True)]
    for name, label, spans in zip(names, labels, [*spanned[1:], False], strict=True):
        group = name or (group if label else "")
        if group and label and (spans or not name):
            columns.append(
                Column(f"{group} - {label}", aliases=(label, name) if name else (label,))
            )
        else:
            columns.append(Column(name or label, label=label if name and label else None))
    return columns


def _row_of_names(top: Top) -> int | None:
    searched = range(min(len(top.rows), _SEARCHED_ROWS))
    best = next((row for row in searched if _could_be_names(top, row)), None)
    if best is None or _lies_among_data(top, best):
        return None
    for row in searched[best + 1 : len(top.rows) - 1]:
        if _is_better(top, row, best):
            best = row
    return best


def _first_full_row(top: Top) -> int:
    enough = top.filled.sum(axis=1) >= min(2, top.usual_count)
    return int(enough.argmax())


def _could_be_names(top: Top, row: int) -> bool:
    count = top.filled[row].sum()
    # pandas and R leave the name over the row index blank.
    beside_index = top.usual_count == 2 and top.filled[row, 1] and not top.filled[row, 0]
    if (count < min(2, top.usual_count) and not beside_index) or _is_comment(top, row):
        return False
    if _values_are_names(top, row) or not top.values[row].any():
        return True
    if 2 * (top.values[row] & ~top.periods[row]).sum() >= count:
        return False
    return bool((top.words[row] & top.typed).any())


def _is_comment(top: Top, row: int) -> bool:
    """Unless it stands right over the data, as "# of children" does, or numpy's "# time"."""
    if not _COMMENT.match(top.rows[row][0]):
        return False
    over_data = row + 1 < len(top.rows) and not (top.words[row + 1] & top.typed).any()
    return not (over_data and top.typed.any() and top.filled[row].sum() == top.usual_count)


def _lies_among_data(top: Top, row: int) -> bool:
    like_data = (top.filled[:row].sum(axis=1) >= top.usual_count) & top.values[:row].any(axis=1)
    words_above = (top.words[:row] & top.typed).any()
    return bool(like_data.sum() >= 3 and not words_above and not top.follows_gap(row))


def _values_are_names(top: Top, row: int) -> bool:
    """Years or dates over columns of other numbers; or ages or waves, which count up."""
    values = top.values[row]
    fuller_above = (top.values[:row].sum(axis=1) >= max(values.sum(), 2)).any()
    if not values.any() or fuller_above:
        return False
    if (values == top.periods[row]).all() and row + 1 < top.body.stop:
        below = slice(max(row + 1, top.body.start), top.body.stop)
        periods, numbers = (each[below][:, values].sum() for each in (top.periods, top.values))
        if 2 * periods < numbers and not _resembles_data(top, row):
            return True
    cells = [top.rows[row][column] for column in np.flatnonzero(values)]
    if len(cells) < 2 or not all(cell.isdecimal() for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    counts_up = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return counts_up and bool(top.words[row].any() or numbers[0] == 0 or not top.filled[row, 0])


def _is_better(top: Top, row: int, best: int) -> bool:
    """Whether `best` was only a title, or a row of group names, above this one."""
    if not _could_be_names(top, row) or top.rows[row] == top.rows[best]:
        return False
    if top.values[row].any():
        unnamed = (top.values[row] & ~top.filled[best]).sum()
        return _values_are_names(top, row) and bool(2 * unnamed > top.values[row].sum() > 1)
    names, earlier = (len(set(top.rows[each]) - {""}) for each in (row, best))
    if not top.typed.any():
        return row == best + 1 and (2 * earlier <= names or (top.follows_gap(row) and earlier == 1))
    named = (top.words[row] & top.typed).sum()
    if named < top.typed.sum() - (not top.filled[row, 0]) or not named:
        return False
    if _resembles_data(top, row) or all(map(_is_unit, filter(None, top.rows[row]))):
        return False
    was_doubtful = top.follows_gap(row) or (top.values[best] & ~top.years[best]).any()
    if was_doubtful and names >= earlier:
        return row < _LONGEST_PREAMBLE
    if top.usual_count == 1 and row == best + 1 and names == 1:
        return " " in "".join(top.rows[best]) and " " not in "".join(top.rows[row])
    return names > earlier and top.filled[row, 0] >= top.filled[best, 0]


def _is_header_too(top: Top, row: int, names: int) -> bool:
    """Whether a row under the names disagrees with the body, as labels and units do."""
    cells = top.rows[row]
    over_values = [cell for cell, typed in zip(cells, top.typed, strict=True) if typed and cell]
    below = top.rows[max(row + 1, top.body.start) : top.body.stop]
    if not below:
        return False
    likeness = Body(below).compare(cells)
    echoes = np.flatnonzero(top.words[row] & (np.array(cells) == top.rows[names]))
    if len(set(echoes.tolist()) - likeness.usual) > 1:
        return True
    if likeness.is_one_code or _resembles_data(top, row):
        return False
    if over_values and all(map(_is_unit, over_values)):
        return len(cells) > 1 or over_values != ["-"]
    unusual = {cell for column, cell in likeness.filled.items() if column not in likeness.usual}
    if likeness.usual:
        return len(likeness.mistyped) > max(len(likeness.usual), 2)
    return bool(likeness.mistyped) and (
        len({cells[column] for column in likeness.odd}) > 1
        or len(unusual) > 2
        or likeness.lacking > 1
    )


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell))


def _resembles_data(top: Top, row: int) -> bool:
    """Whether one of its words comes again lower down, or has the pattern of the ids there."""
    # The next row may be a header too, and repeat this one.
    first = row + 1 + (top.typed.any() and not top.values[row + 1 : row + 2].any())
    for column, cell in enumerate(top.rows[row]):
        if top.words[row, column]:
            below = {pattern(later[column]) for later in top.rows[first:]}
            if pattern(cell) in below:
                return True
    return False
