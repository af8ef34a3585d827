"""Whether the margins are counts or shares, and the one population size that they agree on."""

from statistics import median_high

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.limits import MAX_POPULATION
from estimation.validation.tabulated.ranges import last_place
from estimation.validation.tabulated.sums import MOST_ROUNDING, rounding_unit
from estimation.validation.wording import listed, quoted

FIELD = "population.margins"

# Totals may differ by their rounding, but by no more than the first share, since round numbers are
# not always rounded ones. Census offices also add noise, which the second allows for.
_MOST_APART, _PERTURBED = 0.005, 1e-4


def population_size(
    margins: dict[str, FloatArray], size: float | None, sampled: float, notices: list[Notice]
) -> float | None:
    """None where there are only shares. `size` is the caller's."""
    counts = {name: each for name, each in margins.items() if not _add_up_to(1, each)}
    percentages = [name for name, each in counts.items() if _add_up_to(100, each)]
    totals = {
        quoted(name): float(each.sum()) for name, each in counts.items() if name not in percentages
    }
    if percentages and not totals and size is None and sampled <= 100:
        message = (
            f"{FIELD} add up to 100, and were read as percentages. If they count a population of "
            "100 units, give population.size."
        )
        notices.append(Notice("reading_assumed", message))
    for name, total in totals.items():
        if total < sampled - 0.5:
            raise InputError(
                f"In {FIELD}, {name} adds up to {total:,.12g}. Shares must add up to 1 or to 100, "
                f"and counts to at least the sample's {sampled:,.0f} units. Is a level missing, or "
                "are the counts in thousands?",
                field=FIELD,
            )
        if total > MAX_POPULATION:
            message = f"In {FIELD}, {name} adds up to {total:g}; the limit is {MAX_POPULATION:g}."
            raise InputError(message, field=FIELD)
    if not totals:
        return size
    agreed = max(median_high(totals.values()), sampled) if size is None else size
    if size is not None:
        totals["population.size"] = size
    apart = max(totals.values()) - min(totals.values())
    shown = listed([f"{total:,.12g} for {name}" for name, total in totals.items()])
    counted = [each for name, each in counts.items() if name not in percentages]
    if apart > max(min(_rounding(counted), _MOST_APART * agreed), _PERTURBED * agreed):
        raise InputError(
            f"The totals of {FIELD} disagree by more than rounding: {shown}. Each must count the "
            "same population: look for a missing level, another year or another unit. To use them "
            "all the same, give them as shares, or set a table's as_shares.",
            field=FIELD,
        )
    if apart > 1e-9 * agreed:
        message = (
            f"The margins' totals differ a little: {shown}. All were scaled to {agreed:,.12g}."
        )
        notices.append(Notice("margins_rescaled", message))
    return agreed


def _add_up_to(whole: float, shares: FloatArray) -> bool:
    rounding = shares.size * last_place(shares) / 2
    return bool(abs(shares.sum() - whole) <= min(rounding, MOST_ROUNDING * whole) + 1e-6 * whole)


def _rounding(margins: list[FloatArray]) -> float:
    """The most by which two totals can differ, if each count is off by half of its last place."""
    errors = []
    for counts in margins:
        common = rounding_unit(counts)
        units = (np.array([1, 5]) * 10.0 ** np.arange(-9, 12)[:, None]).ravel()
        divides = np.isclose(common / units, np.rint(common / units), rtol=1e-9, atol=0)
        errors.append(counts.size * units[divides].max(initial=0) / 2)
    return float(sum(sorted(errors)[-2:]))
