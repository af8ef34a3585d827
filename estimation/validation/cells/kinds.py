"""Whether cells of text are numbers, dates or words, at a first look."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Literal, TypeAlias

from estimation.validation.cells.blanks import MISSING_MARKS, are_all_blank, is_mark
from estimation.validation.cells.date_spellings import looks_like_date
from estimation.validation.spelling import TRUTH_WORDS, as_number

Kind: TypeAlias = Literal["number", "text", "date"]

CELLS_PROBED = 1_000
# Causes, each with its remedy.
NOT_A_NUMBER, NOT_A_DATE = (
    (f"is not a {kind}", f"Correct it, or list it in `missing_values` if it means {meaning}.")
    for kind, meaning in (("number", "that there is no value"), ("date", "that there is no date"))
)

_CURRENCY_CODES = "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KES"
_CURRENCY = rf"(?:[A-Z]{{1,2}}\$|[$€£¥₹₩₽₺₪₦₱฿]|{_CURRENCY_CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"
NUMBER_UNIT = rf"(?:{_CURRENCY}|%)"
# What could be a number under some convention.
NUMBER_LIKE = re.compile(
    rf"['(]?[-+\u2212]?(?:{NUMBER_UNIT}\s?)?[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*"
    rf"(?:[eE][-+]?\d+)?\s?{NUMBER_UNIT}?\)?"
)


def looks_like_number(text: str) -> bool:
    """A first look, which `read_numbers` must confirm."""
    return as_number(text) is not None or NUMBER_LIKE.fullmatch(text) is not None


def _is_yes_or_no(text: str) -> bool:
    return text.lower() in TRUTH_WORDS


def commonest_kind(probe: Collection[str]) -> Kind:
    """What most of these cells are, so that one typo does not turn numbers into categories."""
    words = Counter({text: n for text, n in Counter(probe).items() if not is_mark(text)})
    if not words:
        return "text" if probe else "number"
    if 2 * sum(words[text] for text in filter(looks_like_date, words)) > words.total():
        return "date"
    numbers = sum(words[text] for text in filter(looks_like_number, words))
    return "number" if 2 * numbers > words.total() else "text"


def blank_marks(texts: Collection[str]) -> set[str]:
    """The marks among a column's cells, if all the others are numbers, dates, or yes and no."""
    if MISSING_MARKS.isdisjoint(map(str.lower, texts)):
        return set()
    tests = [looks_like_number, looks_like_date, _is_yes_or_no]
    marks: set[str] = set()
    has_values = False
    for text in texts:
        if is_mark(text):
            marks.add(text)
        elif text:
            has_values = True
            if not (tests := [test for test in tests if test(text)]):
                return set()
    return marks if has_values or are_all_blank(marks) else set()
