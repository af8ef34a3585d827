"""Where a table was cut from its file, so that a refusal can say how to cut it closer."""

from collections.abc import Sequence
from dataclasses import dataclass

EDGE_ROWS = 30

_SPARED = 2  # rows at an edge that may pass, as a footnote does in the columns that it leaves blank


@dataclass(frozen=True)
class Edges:
    data_row: int  # the reader's options, as it worked them out
    footer_rows: int
    last_rows: Sequence[int]  # the numbers of the last rows of data

    def advice(self, failing: Sequence[int]) -> str:
        """How to leave out these rows of data if they lie only at the ends; otherwise empty."""
        middle = self.last_rows[-1] / 2
        first = [row for row in failing if row <= middle]
        last = [row for row in failing if row > middle]
        above = max(first, default=0)
        below = sum(row >= min(last) for row in self.last_rows) if last else 0
        at_ends = (
            above <= min(len(first) + _SPARED, EDGE_ROWS)
            and below <= len(last) + _SPARED
            and set(last) <= set(self.last_rows)
        )
        if not failing or not at_ends or above + below > middle:
            return ""
        options = [f"`data_row` {self.data_row + above}"] * bool(above)
        options += [f"`footer_rows` {self.footer_rows + below}"] * bool(below)
        return (
            " If the rows at that end of the file are headers or footnotes, and not data, read it "
            f"with {' and '.join(options)}."
        )
