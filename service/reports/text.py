"""Numbers and names as people read them, the same in plots, reports and the terminal."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

Format: TypeAlias = Callable[[float | None], str]

UNKNOWN = "\N{EN DASH}"
UNITS = "seconds|minutes|hours|days|weeks|months|years"

_ESTIMATORS = {
    "auto": "Auto",
    "kaplan_meier": "Kaplan-Meier",
    "model_based": "Model-based",
    "model_assisted": "Model-assisted",
    "reweighted": "Reweighted",
    "small_area": "Small-area",
    "turnbull": "Turnbull",
    "standardized": "Standardised",
}
_QUARTILES = {0.25: "First quartile", 0.5: "Median", 0.75: "Third quartile"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: str) -> str:
    """With no character that a terminal would obey, that XML forbids, or that reorders text."""
    if text.isprintable():
        return text
    return "".join(_printable_character(character) for character in text)


def _printable_character(character: str) -> str:
    if character in "\t\n\r\u2028\u2029":
        return " "
    is_control = unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"
    if is_control or unicodedata.bidirectional(character) in _REORDERING:
        return "\N{REPLACEMENT CHARACTER}"
    return character


def shortened(text: str, width: int) -> str:
    """The middle goes, since long names often differ only at the end."""
    text = printable(text)
    if len(text) <= width:
        return text
    tail = width // 3
    return f"{text[: width - tail - 1]}\N{HORIZONTAL ELLIPSIS}{text[-tail:]}"


def axis_name(*names: object) -> str | None:
    """The first that is text, such as a column's name: `age_months` is "Age (months)"."""
    name = next((name for name in names if isinstance(name, str)), "")
    words = re.sub(rf"(?<=[A-Za-z])(?:_in)?_({UNITS})$", r" (\1)", name).replace("_", " ").strip()
    return words[:1].upper() + words[1:] or None


def estimator_name(name: str) -> str:
    return _ESTIMATORS.get(name, name)


def number(value: float | None, digits: int = 4) -> str:
    """To `digits` significant figures, but never with fewer than the whole part has."""
    if value is None:
        return UNKNOWN
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def alike(*values: float | None, digits: int = 4) -> Format:
    """Writes each with as many decimals as any of these needs, up to the first's `digits`."""
    known = [abs(value) for value in values if value]
    if not known or not 1e-6 <= min(known) <= max(known) < 1e15:
        return number
    decimals = max(len(number(value).partition(".")[2]) for value in known)
    decimals = min(decimals, max(0, digits - 1 - math.floor(math.log10(known[0]))))
    return lambda value: UNKNOWN if value is None else f"{value:z,.{decimals}f}"


def to_suit(value: float | None, lower: float | None, upper: float | None) -> Format:
    """Three significant figures, and a fourth where the interval's width needs it for two."""
    if not value or lower is None or upper is None or not 0 < upper - lower < math.inf:
        return alike(value, lower, upper)
    is_narrow = math.floor(math.log10(abs(value))) - math.floor(math.log10(upper - lower)) > 1
    return alike(value, lower, upper, digits=3 + is_narrow)


def percent(share: float | None) -> str:
    """A share that is not quite 0 or 1 is never rounded to it."""
    if share is None:
        return UNKNOWN
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 else f"{share:z.1%}"


def points(share: float | None) -> str:
    """A difference of shares, in percentage points."""
    return UNKNOWN if share is None else signed(f"{100 * share:z.1f}")


def signed(figure: str) -> str:
    """What rounds to 0 has no sign, since it may lie on either side."""
    return f"+{figure}" if figure[0].isdigit() and figure.strip("0.") else figure


def hazard(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    if math.isinf(value):
        return "\N{INFINITY}"
    return "<0.001" if 0 < value < 0.0005 else f"{value:z.3f}"


def p_value(p: float | None) -> str:
    if p is None:
        return UNKNOWN
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def compact(count: float) -> str:
    """Such as 12.3M, for where there is little room."""
    rounded = float(f"{count:.3g}")
    for size, letter in ((1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if rounded >= size:
            return number(rounded / (1e3 if letter == "k" else size), 3) + letter
    return number(count, 3)


def level(share: float) -> str:
    """A probability that the caller chose, such as 97.5%."""
    return f"{100 * share:.10g}%"


def quantile_name(p: float) -> str:
    return _QUARTILES.get(p, f"{level(p)} quantile")


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def listing(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def continued(sentence: str) -> str:
    """One of our own, to follow a comma."""
    return sentence[0].lower() + sentence[1:]


def method_of(method: str) -> str:
    """An estimate's `method` without its gain in precision, which is a finding."""
    return method.partition(" It is about as precise")[0]


def some(items: Sequence[str], most: int = 6) -> str:
    if len(items) <= most:
        return listing(items)
    return f"{', '.join(items[: most - 1])} and {len(items) - most + 1:,} more"


def covariate_values(values: Mapping[str, float | str]) -> str:
    return ", ".join(
        f"{name} = {value if isinstance(value, str) else number(value, 6)}"
        for name, value in values.items()
    )
