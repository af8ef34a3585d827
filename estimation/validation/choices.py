"""The words that input options may take."""

from typing import Literal, TypeAlias

Unit: TypeAlias = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
DecimalMark: TypeAlias = Literal[".", ","]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
ReplicateScheme: TypeAlias = Literal[
    "brr", "fay", "sdr", "jackknife", "jk1", "jk2", "jkn", "bootstrap"
]
