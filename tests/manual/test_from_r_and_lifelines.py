"""Runs survcdf's column of each table in docs/from-r-and-lifelines.md."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes

import survcdf

PAGE = (Path(__file__).parents[2] / "docs/from-r-and-lifelines.md").read_text()
CODE = dict(re.findall(r"^\| (\w[^|]*) \|.*\| `([^|]*)` \|$", PAGE, re.M))
CALLS = {
    "Groups, with a log-rank test": lambda r: [test.rho for test in r.tests] == [0],
    "A weighted test": lambda r: [test.rho for test in r.tests] == [0, 1],
    "A design": lambda r: (r.replication.method, r.replication.clusters) == ("jackknife", 8),
    "Replicate weights": lambda r: (r.replication.method, r.replication.replicates) == ("brr", 4),
    "Frequencies": lambda r: r.counts.n == 160,
    "A subpopulation": lambda r: r.counts.n == 60,
    "Calibration": lambda r: (r.estimator, r.counts.N) == ("reweighted", 1000),
    "Late entry": lambda r: r.late_entry,
    "Competing risks": lambda r: list(r.causes) == ["1", "2"],
    "Intervals": lambda r: r.estimator == "turnbull",
    "A Cox model": lambda r: [term.name for term in r.regression.terms] == ["age", "g=M"],
}
READINGS = {
    "Survival": lambda found: found[0] == pytest.approx(79 / 80) and all(np.diff(found) <= 0),
    "Its limits": lambda found: found[0][0] < 79 / 80 < found[1][0],
    "The quartiles": lambda found: [each.p for each in found] == [0.25, 0.5, 0.75],
    "The restricted mean": lambda found: found.lower < found.value < found.horizon == 80,
    "A table": lambda found: isinstance(found, pd.DataFrame),
    "A plot": lambda found: isinstance(found, Axes),
}


@pytest.fixture(scope="module")
def d():
    row, rng = np.arange(80), np.random.default_rng(1)
    t, why, w = row + 1.0, (row + 1) % 3, rng.uniform(1, 3, 80)
    halves = {f"rep{k}": 2 * w * rng.integers(2, size=80) for k in range(1, 5)}
    spells = {"t": t, "e": why > 0, "why": why, "t0": t / 4, "a": t - 1, "b": t + 2}
    design = {"w": w, "s": row % 2, "psu": row % 8, "n": 2, **halves}
    people = {"g": rng.choice(["F", "M"], 80), "age": 20 + rng.permutation(80)}
    return pd.DataFrame(spells | design | people)


def test_every_row_has_a_check():
    assert list(CODE) == [*CALLS, *READINGS]


@pytest.mark.parametrize("row", CALLS)
def test_a_call(d, row):
    keywords = {"data": d, "time": "t", "event": "e"} | eval(f"dict({CODE[row]})")
    assert CALLS[row](survcdf.estimate(**keywords))


@pytest.mark.parametrize("row", READINGS)
def test_a_reading(d, row):
    names = {"survcdf": survcdf, "d": d}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], names)
    assert READINGS[row](eval(CODE[row], names))
