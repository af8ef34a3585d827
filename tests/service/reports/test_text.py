import pytest

from service.reports import text
from service.reports.landmarks import evenly, landmarks


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (None, text.UNKNOWN),
        (0, "0"),
        (2.5, "2.5"),
        (1234567.8, "1,234,568"),
        (0.012346, "0.01235"),
        (120, "120"),
    ],
)
def test_numbers(value, shown):
    assert text.number(value) == shown


@pytest.mark.parametrize(
    ("share", "shown"),
    [(0, "0.0%"), (1e-5, "<0.1%"), (0.99999, ">99.9%"), (1, "100.0%"), (-1e-9, "0.0%")],
)
def test_a_share_is_never_rounded_to_all_or_none(share, shown):
    assert text.percent(share) == shown


def test_what_a_terminal_would_obey_is_replaced():
    assert text.printable("é\x1b[2J\n\u202eb") == "é\ufffd[2J \ufffdb"


def test_round_times_are_preferred():
    times = list(range(100, -1, -1))
    assert [times[at] for at in landmarks(times, 6)] == [0, 20, 40, 60, 80, 100]


@pytest.mark.parametrize(
    ("times", "chosen"),
    [(range(55, 96, 5), [60, 70, 80, 90]), ([1, 3, 6, 12, 24, 60, 99], [1, 6, 24, 99])],
)
def test_fewer_times_are_rounder_ones(times, chosen):
    assert evenly(list(times), 5) == chosen


def test_an_estimate_and_its_limits_have_the_same_decimals():
    assert list(map(text.alike(108, 104.84, 1110.7), (108, 104.84, 1110.7))) == [
        "108.0",
        "104.8",
        "1,110.7",
    ]
