"""What a report is made of, apart from how a page, a terminal or a notebook shows it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from service.reports.plots.shapes import Plot
from service.reports.view import View
from service.results import Result

# A row of the tidy table, by column. A column that `spreadsheet.COLUMNS` lacks is added after them.
Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    value: str
    detail: str = ""  # an interval or an error, shown less boldly


@dataclass(frozen=True)
class Table:
    """The first cell of each row is its heading."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Folded:
    """What a page shows when it is opened, and a terminal leaves out."""

    title: str
    blocks: Sequence["Block"]


Block: TypeAlias = str | Table | Plot | Folded  # a string is a paragraph


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    is_appendix: bool = False  # then only the full report has it


def _nothing(_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class Feature:
    """One analysis's part in everything that people read. It is asked only where it `applies`."""

    applies: Callable[[Result], object]
    lead: Callable[[View], Iterable[str]] = _nothing  # its answer, in one sentence
    sections: Callable[[View], Iterable[Section]] = _nothing
    rows: Callable[[Result], Iterable[Row]] = _nothing
    methods: Callable[[Result], Iterable[str]] = _nothing  # sentences, in the past tense
    settings: Callable[[Result], Mapping[str, Any]] = lambda _: {}  # the options that repeat it
    plots: Mapping[str, Callable[[View], Plot]] = field(default_factory=dict)  # by kind
