"""Labels that stand for a range of numbers: "20 to 24", "under 1", "85+", "Y_GE85", "39 years"."""

import math
import re
from dataclasses import dataclass

from estimation.validation.cells.time_units import SECONDS, UNIT_WORDS
from estimation.validation.choices import Unit
from estimation.validation.spelling import as_number, folded

_LONGEST_LABEL = 80
# Statistical offices indent with spaces, dots or dashes.
_INDENT = re.compile(r"^(?:[\s._*·]|-+\s)+")
_SIGNS = str.maketrans({"\u2013": "-", "\u2014": "-", "\u2212": "-", "≤": "<=", "≥": ">="})
_INTERVAL = re.compile(r"([\[(])([^,;]+)[,;]([^,;]+)([\])])")  # as R's cut and pandas write
_SDMX_CODE = re.compile(r"([ymwd])_?((?:[lg][te])?\d+(?:[-t_]\d+)?)")  # Y39, Y20-24, Y_LT1
_SDMX_UNITS = {"y": "years", "m": "months", "w": "weeks", "d": "days"}
_ONE = re.compile(r"\b(?:one|an?(?= (?:year|month|week|day|hour|minute)\b))\b")
_JOINING_HYPHEN = re.compile(r"-(?=jahr|year|old| bis)")  # 39-year-old
_TOKEN = re.compile(r"(\d{1,3}(?:,\d{3})+(?![.,]?\d)|\d+(?:[.,]\d+)?)|[^\W\d_]+|[<>]=?|[-+]")
_THOUSANDS = re.compile(r",(?=\d{3}(?!\d))")
_FILLERS = {"age", "aged", "ages", "old", "of", "from", "between", "than", "but"}
_FILLERS |= {"von", "als", "zwischen", "de", "entre", "di", "da", "dan"}

_BELOW = "<|lt|under|below|less|fewer|younger|unter|weniger|moins|menos|meno|minder|jonger"
_ABOVE = ">|gt|over|above|more|older|longer|greater|uber|mehr|alter|plus|mas|mais|piu|meer|ouder"
_AND = "and|or|und|oder|et|ou|y|o|e|en"
_TO = rf"-|t|to|through|up to|bis|a|al|tot|{_AND}"
# With # for each number. A group that matches makes its limit exclusive.
_BETWEEN = re.compile(
    rf"(?:(?P<low>{_ABOVE}) |at least |>= )?#(?: (?:{_TO}))?(?: (?P<high>{_BELOW})| <=)?(?<!#) #"
)
_UP_TO = re.compile(
    rf"(?P<high>{_BELOW}) #|(?:<=|le|up to|at most|within|bis|bis zu) #|# (?:{_AND}) (?:{_BELOW})"
)
_FROM = re.compile(
    rf"(?P<low>{_ABOVE}) #|(?:>=|ge|at least|ab|mindestens) #"
    rf"|#(?: (?:{_AND}))? (?:\+|up|upwards|oltre|{_ABOVE})"
)


@dataclass(frozen=True)
class Band:
    """The limits as written: whether "20 to 24" reaches 24.9 is for the caller to say."""

    low: float  # -inf if there is none
    high: float  # inf if there is none
    includes_low: bool = True
    includes_high: bool = True
    unit: Unit | None = None  # where the label names one; the shorter, if it names two

    @property
    def is_point(self) -> bool:
        return self.low == self.high


def read_band(label: str) -> Band | None:
    """None if the label is no band. One number is a band of no width; leading dots are indent."""
    text = _INDENT.sub("", folded(label).translate(_SIGNS)).strip()
    if len(text) > _LONGEST_LABEL:
        return None
    if interval := _INTERVAL.fullmatch(text):
        low, high = as_number(interval[2]), as_number(interval[3])
        if low is None or high is None or low > high:
            return None
        return Band(low, high, interval[1] == "[", interval[4] == "]")
    if code := _SDMX_CODE.fullmatch(text):
        text = f"{code[2].replace('_', '-')} {_SDMX_UNITS[code[1]]}"
    pattern, limits, unit = _pattern(text)
    if pattern == "#":
        return Band(limits[0], limits[0], unit=unit)
    if (found := _BETWEEN.fullmatch(pattern)) and limits[0] <= limits[1]:
        return Band(limits[0], limits[1], not found["low"], not found["high"], unit)
    if found := _UP_TO.fullmatch(pattern):
        return Band(-math.inf, limits[0], False, not found["high"], unit)
    if found := _FROM.fullmatch(pattern):
        return Band(limits[0], math.inf, not found["low"], False, unit)
    return None


def _pattern(text: str) -> tuple[str, list[float], Unit | None]:
    """The label's words with # for each number, the numbers in one unit, and that unit."""
    words: list[str] = []
    numbers: list[float] = []
    units: dict[int, Unit] = {}  # by the number that each follows
    for token in _TOKEN.finditer(_ONE.sub("1", _JOINING_HYPHEN.sub(" ", text))):
        word = token[0]
        if token[1]:
            numbers.append(float(_THOUSANDS.sub("", word).replace(",", ".")))
            words.append("#")
        elif word in UNIT_WORDS and numbers and len(numbers) - 1 not in units:
            units[len(numbers) - 1] = UNIT_WORDS[word]
        elif word not in _FILLERS:
            words.append(word)
    if not units:
        return " ".join(words), numbers, None
    unit = min(units.values(), key=SECONDS.__getitem__)
    limits = [n * (SECONDS[units.get(i, unit)] / SECONDS[unit]) for i, n in enumerate(numbers)]
    return " ".join(words), limits, unit
