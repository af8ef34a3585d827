"""What stands for no value."""

from string import ascii_lowercase

import numpy as np
from numpy.typing import ArrayLike

PADDING = " \t\r\n\u00a0\u2007\u202f\u200b\u3000\ufeff"

# Marks that are also answers, such as to "Cause of death" or "Which aids do you use?".
NONE_MARKS = frozenset({"none", "-", "--", "\u2013", "\u2014"})
# What programs and people write for a missing number or date. Among words they may be real
# answers: NA is also Namibia.
MISSING_MARKS = NONE_MARKS.union(
    {"na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "\\n", "#n/a", "#nv", "#null!"},
    {".", "..", "{question_not_shown}", "k.a.", "k. a.", "n.d.", ":"},
    {"0000-00-00", "0000-00-00 00:00:00"},
    {f".{letter}" for letter in ascii_lowercase},  # the lettered kinds of Stata and SAS
)

_COMMON_CODES = (-9, -77, -88, -98, -99, -999, -9999)


def is_mark(text: str) -> bool:
    """Whether the text is blank where a number, a date, or yes or no is expected."""
    return text.lower() in MISSING_MARKS


def are_all_blank(marks: set[str]) -> bool:
    """Whether a column of nothing but these marks is empty. One of "None" is a ticked option."""
    return {mark.lower() for mark in marks} != {"none"}


def suspect_codes(negatives: ArrayLike) -> list[str]:
    """A remark if a column's only negative values are such as -99, the usual codes for missing."""
    values = np.asarray(negatives)
    if not values.size or not np.isin(values, _COMMON_CODES).all():
        return []
    return [f"{values.min():.0f} counts as a number unless `missing_values` lists it"]
