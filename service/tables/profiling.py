"""Deciding each column's kind, and letting the columns of one file settle each other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from estimation.validation.cells.blanks import are_all_blank, suspect_codes
from estimation.validation.cells.date_spellings import ORDER_NAMES, looks_like_date, read_spellings
from estimation.validation.cells.kinds import NUMBER_LIKE
from estimation.validation.cells.numbers import (
    NumberReadings,
    blanked,
    is_missing_mark,
    read_numbers,
)
from estimation.validation.choices import DateOrder, DecimalMark
from estimation.validation.spelling import TRUTH_WORDS
from estimation.validation.wording import listed_names, quoted
from service.tables.columns import Column, Kind
from service.tables.contents import Contents
from service.tables.options import ReadOptions

_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}
_GLANCE = 50


@dataclass
class _Profile:
    column: Column
    cells: pl.Series
    kind: Kind = "text"
    remarks: list[str] = field(default_factory=list)
    marks: set[DecimalMark] = field(default_factory=set)  # those that its cells prove
    open_number: str | None = None  # a cell that reads two ways
    rounded: bool = False
    orders: list[DateOrder] = field(default_factory=list)  # those that its cells allow
    open_date: bool = False
    date_shape: str = ""


def profile_columns(contents: Contents, options: ReadOptions) -> Contents:
    """Empties `contents` as it goes: the text of a column of integers need not be kept."""
    profiles = [_profile(column, contents.cells.pop(0)) for column in contents.columns]
    _settle_decimals(profiles, options.decimal, contents)
    _settle_date_orders(profiles, options.date_order)
    return replace(
        contents,
        columns=[replace(p.column, kind=p.kind, missing=p.cells.null_count()) for p in profiles],
        cells=[profile.cells for profile in profiles],
        notes=contents.notes + _notes(profiles),
    )


def _notes(profiles: Sequence[_Profile]) -> list[str]:
    names: dict[str, list[str]] = {}
    for profile in profiles:
        for remark in profile.remarks:
            names.setdefault(remark, []).append(profile.column.name)
    return [f"In {listed_names(columns)}, {remark}." for remark, columns in names.items()]


def _profile(column: Column, cells: pl.Series) -> _Profile:
    profile = _Profile(column, cells)
    if cells.null_count() == len(cells):
        profile.kind = "empty"
    elif cells.dtype == pl.String:
        _profile_text(profile)
    else:
        kinds: dict[object, Kind] = {pl.Boolean: "boolean", pl.Datetime: "date"}
        profile.kind = kinds.get(cells.dtype.base_type(), "number")
    if profile.cells.dtype.is_numeric():
        profile.remarks += _suspect_codes(profile.cells)
    return profile


def _suspect_codes(numbers: pl.Series) -> list[str]:
    return suspect_codes(numbers.filter(numbers < 0).unique().to_numpy())


def _profile_text(profile: _Profile) -> None:
    text = profile.cells
    glance = text.drop_nulls().head(20 * _GLANCE)
    marks = is_missing_mark(glance)
    words = glance.filter(~marks).head(_GLANCE).to_list()
    if not words:
        distinct = text.drop_nulls().unique(maintain_order=True)
        words = distinct.filter(~is_missing_mark(distinct)).head(_GLANCE).to_list()
        if not words and not are_all_blank(set(distinct)):
            return
    if all(NUMBER_LIKE.fullmatch(word) or "inf" in word.lower() for word in words):
        _profile_numbers(profile, read_numbers(text))
    if profile.kind == "text" and words and all(map(looks_like_date, words)):
        _profile_dates(profile, words[0])
    if profile.kind == "text" and all(word.lower() in TRUTH_WORDS for word in words):
        filled = blanked(text, is_missing_mark(text))
        if filled.str.to_lowercase().is_in(list(TRUTH_WORDS)).all():
            profile.kind, profile.cells = "boolean", filled
    if profile.cells.null_count() > text.null_count():
        mark = quoted(text.filter(profile.cells.is_null()).drop_nulls()[0])
        profile.remarks.append(f"{mark} was read as missing")
    elif (glance == "NA").any():
        profile.remarks.append('"NA" counts as a label unless `missing_values` lists it')


def _profile_numbers(profile: _Profile, readings: NumberReadings) -> None:
    if readings.unreadable.any():
        return
    text = readings.text
    profile.kind = "number" if text.null_count() < len(text) else "empty"
    profile.cells, profile.marks = text, readings.marks
    whole = text.cast(pl.Int64, strict=False)
    # Only where nothing is lost: 007 and +33 stay text.
    if whole.null_count() == text.null_count() and not text.str.contains(r"^(?:0.|\+|-0)").any():
        profile.cells = whole
        return
    profile.remarks += readings.remarks
    profile.remarks += _suspect_codes(readings.with_point.fill_null(readings.with_comma))
    if len(profile.marks) != 1 and readings.ambiguous.any():
        profile.open_number = text.filter(readings.ambiguous)[0]
        profile.rounded = readings.looks_rounded


def _profile_dates(profile: _Profile, example: str) -> None:
    distinct = profile.cells.drop_nulls().unique()
    marks = is_missing_mark(distinct)
    read = read_spellings(distinct.filter(~marks))
    if not read.readable.all():
        return
    profile.kind, profile.orders = "date", read.orders
    profile.cells = blanked(profile.cells, profile.cells.is_in(distinct.filter(marks).implode()))
    profile.remarks += read.remarks
    profile.open_date = bool(read.differing(profile.orders).any())
    profile.date_shape = re.sub(r"\d+", "", example)
    if not profile.orders:
        profile.remarks.append("the dates are not all in one order, so a job cannot use them")
    elif not profile.open_date and not {"dmy", "mdy"} <= set(profile.orders):
        profile.remarks.append(f"dates are {ORDER_NAMES[profile.orders[0]]}")


def _settle_decimals(
    profiles: Sequence[_Profile], given: DecimalMark | None, contents: Contents
) -> None:
    proven = {mark: p.column.name for p in reversed(profiles) for mark in p.marks}
    for profile in profiles:
        if profile.cells.dtype != pl.String:
            continue
        mark, reason = given, "as `decimal` says"
        if mark is None and len(proven) == 1 and contents.one_decimal_mark:
            ((mark, source),) = proven.items()
            reason = f"as in {quoted(source)}"
        elif mark is None and "," not in proven and _point_is_likely(profile, contents):
            mark, reason = ".", 'as is usual; set `decimal` to "," if it separates thousands'
        profile.column = replace(profile.column, decimal=mark)
        if profile.open_number is None:
            continue
        example = "1,234" if "," in profile.open_number else "1.234"
        if mark is None:
            outcome = "are ambiguous: a job that uses them needs `decimal`"
        else:
            outcome = f"were read with a {_MARK_NAMES[mark]}, {reason}"
        profile.remarks.append(f"numbers like {example} {outcome}")


def _point_is_likely(profile: _Profile, contents: Contents) -> bool:
    if contents.point_by_default:
        return not profile.cells.str.contains(",", literal=True).any()
    return profile.rounded


def _settle_date_orders(profiles: Sequence[_Profile], given: DateOrder | None) -> None:
    # Only columns written alike count: a platform's timestamps say nothing of typed answers.
    proven: dict[str, dict[DateOrder, str]] = {}
    for profile in profiles:
        if len(profile.orders) == 1:
            shown = proven.setdefault(profile.date_shape, {})
            shown.setdefault(profile.orders[0], profile.column.name)
    for profile in profiles:
        if profile.cells.dtype == pl.Datetime:
            continue
        order, reason = given, "as `date_order` says"
        alike = proven.get(profile.date_shape, {})
        if order is None and profile.open_date and len(alike) == 1:
            ((order, source),) = alike.items()
            reason = f"as in {quoted(source)}"
        profile.column = replace(profile.column, date_order=order)
        if profile.open_date and order:
            profile.remarks.append(f"dates were read {ORDER_NAMES[order]}, {reason}")
        elif profile.open_date:
            profile.remarks.append(
                "the order of day and month is ambiguous: a job that uses them needs `date_order`"
            )
