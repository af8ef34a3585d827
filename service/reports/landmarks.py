"""Which of many reported times to show, where there is room for only a few."""

import itertools
import math
from collections.abc import Sequence


def _round_times(last: float, most: int) -> list[list[float]]:
    """Each series of round times from 0 to `last` with `most` or fewer, the fullest first."""
    power = 10.0 ** math.floor(math.log10(last / most))
    steps = [factor * power for factor in (1, 2, 2.5, 5, 10, 20, 25, 50)]
    counts = {step: math.floor(last / step + 1e-9) + 1 for step in steps}
    return [[i * step for i in range(count)] for step, count in counts.items() if count <= most]


def landmarks(times: Sequence[float], most: int) -> list[int]:
    """Positions of at most `most` times, in order of time: round ones where they were reported."""
    position = {time: index for index, time in reversed(list(enumerate(times)))}
    ordered = sorted(position)
    if len(ordered) <= most:
        return [position[time] for time in ordered]
    last = ordered[-1]
    series = _round_times(last, most)
    nearest = [[min(ordered, key=lambda t: abs(t - goal)) for goal in goals] for goals in series]
    for goals, found in zip(series[:2], nearest, strict=False):
        if all(map(math.isclose, goals[1:], found[1:])):
            return [position[time] for time in dict.fromkeys(found)]
    return [position[time] for time in dict.fromkeys(nearest[0])]


def evenly(times: Sequence[float], most: int) -> list[float]:
    """Every kth of these sorted times. Among the multiples of a step, those of k steps."""
    if len(times) <= most:
        return list(times)
    step = times[1] - times[0]
    is_even = math.isclose(times[-1], times[0] + step * (len(times) - 1))
    first = round(times[0] / step) if is_even else 0
    strides = (times[-first % k :: k] for k in itertools.count(2))
    return list(next(chosen for chosen in strides if len(chosen) <= most))
