import numpy as np
import pytest

from estimation.validation.tabulated.ranges import read_ranges, shared_bands
from estimation.validation.tabulated.totals import find_totals

INF = np.inf


def repeats(table, sampled=()):
    labels = list(table)
    held = np.isin(labels, sampled) if sampled else None
    found = find_totals(labels, np.array(list(table.values()), dtype=float), held)
    return [label for label, is_repeat in zip(labels, found.repeats, strict=True) if is_repeat]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"a": 10, "Alle": 30, "b": 20}, ["Alle"]),
        ({"0": 9137, "1": 4411, "2": 4726}, ["0"]),
        ({"T": 9135, "M": 4410, "F": 4730}, ["T"]),
        ({"T": 91.4, "M": 44.1, "F": 47.2}, ["T"]),
        ({"0": [30, 50], "1": [10, 20], "2": [20, 30]}, ["0"]),
        (
            {"N": 300, "n1": 100, "n2": 200, "S": 700, "s1": 300, "s2": 400, "": 1000},
            ["N", "S", ""],
        ),
        ({"N": 80_412, "n1": 35_177, "n2": 45_235, "s": 61_003}, ["N"]),
        (
            {"DE": 9130, "BE": 3117, "be": 3117, "HB": 6013, "h1": 1002, "h2": 5011},
            ["DE", "BE", "HB"],
        ),
        ({"a": 412_003, "b": 77_120, "c": 250_771, "EU": 662_774, "d": 9_004}, ["EU"]),
        ({"0-14": 20, "15-64": 65, "15+": 80, "65+": 15, "18+": 76}, ["15+", "18+"]),
        ({"64": 9, "65": 8, "66": 7, "67+": 31, "65+": 46, "999": 55}, ["65+", "999"]),
        ({"65": 8, "66": 7, "67": 3, "65 and over": 18}, ["65 and over"]),
        ({"180": 100, "300": 200, "520": 300}, []),
        ({"1": 4, "2": 7, "3": 11, "4": 18, "5": 29}, []),
        ({"a": [5, 9], "b": [5, 9], "c": [5, 9]}, []),
        ({"1-2": 5000, "1-3": 7000, "1-4": 900}, []),
    ],
)
def test_totals_are_known_by_their_counts(table, expected):
    assert repeats(table) == expected


def test_a_level_that_sampled_units_have_is_no_total():
    assert repeats({"a": 1021, "b": 2113, "c": 3134}, ["a", "c"]) == []


def test_of_two_breakdowns_the_sampled_one_is_kept():
    table = {"All": 100, "F": 52, "M": 48, "young": 30, "middle": 45, "old": 25}
    assert repeats(table, ["young", "old"]) == ["All", "F", "M"]
    assert repeats(table, ["F", "M"]) == ["All", "young", "middle", "old"]


def test_a_union_among_many_countries():
    counts = np.random.default_rng(1).integers(1000, 90_000, size=(20, 40)).astype(float)
    table = {f"c{index}": row for index, row in enumerate(counts)}
    assert repeats({"EU": counts[[1, 4, 5, 9, 17]].sum(axis=0), **table}) == ["EU"]


@pytest.mark.parametrize(("size", "cells"), [(5, 1), (60, 1), (5000, 1), (5, 4), (400, 2)])
def test_chance_seldom_makes_a_total(size, cells):
    generator, found = np.random.default_rng(size), 0
    for _ in range(40):
        counts = generator.poisson(size * generator.lognormal(size=(12, 1)), (12, cells))
        found += bool(repeats({str(index): row for index, row in enumerate(counts)}))
    assert found <= 1


@pytest.mark.parametrize(
    ("labels", "edges", "midpoints"),
    [
        (
            ["under 5", "5 to 14", ".15 to 24 years", "25+"],
            [-INF, 5, 15, 25, INF],
            [2, 9.5, 19.5, 29.5],
        ),
        (["Y_LT1", "Y1", "Y2", "Y_OPEN"], [-INF, 1, 2, 3, INF], [0, 1, 2, 3]),
        (["20-30", "30-40", "over 40"], [20, 30, 40, INF], [24.5, 34.5, 44.5]),
        (["55 to 64", "over 65"], [55, 65, INF], [59.5, 69.5]),
        (["20 bis unter 25 Jahre", "25-Jährige"], [20, 25, 26], [22, 25]),
    ],
)
def test_labels_settle_each_others_limits(labels, edges, midpoints):
    bands = shared_bands([read_ranges(labels)])
    assert np.allclose(bands.start, edges[:-1]) and np.allclose(bands.end, edges[1:])
    assert bands.midpoints() == pytest.approx(midpoints)


def test_a_limit_belongs_to_the_band_that_says_so():
    values = np.array([20, 30, 30.5, 40, 41, np.nan])
    assert read_ranges(["(20,30]", "(30,40]"]).locate(values).tolist() == [-1, 0, 1, 1, -1, -1]
    assert read_ranges(["20 to 29", "30 to 40"]).locate(values).tolist() == [0, 1, 1, 1, -1, -1]
