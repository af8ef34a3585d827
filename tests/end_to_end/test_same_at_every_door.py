"""The same data, in any dtype or spelling, give the same problem or the same refusal."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import estimation
from estimation.errors import InputError
from service.client import Client
from tests.end_to_end.every_door import DOORS

SIZE = 12
MARKS = [None, "", "NA", ".", "null", "#N/A"]


def written(spell):
    return lambda values, rng: [
        MARKS[rng.integers(len(MARKS))] if value is None else spell(value) for value in values
    ]


def typed(make, **options):
    return lambda values, rng: make(values, **options)


def each(make):
    return lambda values, rng: [None if value is None else make(value) for value in values]


PLAIN = [typed(list), typed(pl.Series), typed(pd.Series)]
NUMBERS = [
    *PLAIN,
    *(typed(np.array, dtype=dtype) for dtype in ("f8", "f4")),
    *(typed(pd.Series, dtype=dtype) for dtype in ("Float32", "Float64", object)),
    typed(pl.Series, dtype=pl.Float32),
    each(lambda value: Decimal(str(value))),
    *map(written, (str, " {} ".format, "{:.4e}".format, "${:,.2f}".format)),
    written(lambda value: f"{value:.2f}".replace(".", ",")),
]
SPANS = [
    lambda values, rng, make=make: make(each(lambda days: timedelta(days))(values, rng))
    for make in (list, pl.Series, pd.Series)
] + [written("{} days".format), written(lambda days: str(timedelta(days)))]
FLAGS = [
    *PLAIN,
    typed(pd.Series, dtype="Int8"),
    each(bool),
    lambda values, rng: pd.Series(each(bool)(values, rng), dtype="boolean"),
    *(written(words.__getitem__) for words in (("no", "Yes"), ("0.0", "1.0"), ("F", "T"), "01")),
]
DATES = [
    *PLAIN,
    *(typed(np.array, dtype=f"M8[{unit}]") for unit in ("D", "ms", "ns")),
    typed(pd.Series, dtype="M8[ns]"),
    each(lambda day: datetime(day.year, day.month, day.day)),
    *(
        written(lambda day, spelling=spelling: day.strftime(spelling))
        for spelling in ("%Y-%m-%d", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%FT00:00:00")
    ),
    each(lambda day: (day - date(1899, 12, 30)).days),
]
LABELS = [*PLAIN, typed(pd.Series, dtype="category"), each(str.encode), each(" {} ".format)]
LABELS += [typed(pd.Series, dtype="string"), typed(pl.Series, dtype=pl.Categorical)]
IDS = [typed(list), typed(pl.Series), typed(pd.Series, dtype="Int64"), written(str)]


def drawn(rng):
    """Each column's plain values and its possible dresses, and the sample's other fields."""

    def tenths(low):
        return (rng.integers(low, 20_000, SIZE) / 10).tolist()

    columns = {
        "covariate": (tenths(-500), NUMBERS[:-2]),
        "domain": (["north", "south"] * (SIZE // 2), LABELS),
        "cluster": ([10**17 + row // 2 for row in range(SIZE)], IDS),
    }
    fields = {"drop_missing": bool(rng.random() < 0.7)}
    if rng.random() < 0.5:
        columns["time"] = (tenths(0), NUMBERS + SPANS)
        columns["event"] = (rng.integers(2, size=SIZE).tolist(), FLAGS)
        faults = {"time": -1.5, "event": None}
    else:
        start = [date(2015, 1, 13) + timedelta(days) for days in range(0, 97 * SIZE, 97)]
        end = [day + timedelta(int(rng.integers(900))) for day in start]
        columns["start"] = (start, DATES)
        columns["end"] = ([day if rng.random() < 0.7 else None for day in end], DATES)
        fields |= {"last_seen": "2021-06-30", "date_order": "dmy"}
        fields["unit"] = str(rng.choice(["days", "weeks", "months", "years"]))
        faults = {"end": date(2099, 12, 31) if rng.random() < 0.5 else date(2001, 1, 20)}
    for name, (values, _) in columns.items():
        if rng.random() < 0.2:
            values[rng.integers(SIZE)] = faults.get(name) if rng.random() < 0.7 else None
    if "time" in columns and -1.5 in columns["time"][0]:
        columns["time"] = (columns["time"][0], NUMBERS[:-2] + SPANS[:3])
    return columns, fields


def outcome(door, sample):
    try:
        problem = door(sample)
    except InputError as error:
        return error.field, error.rows
    read = problem.sample
    arrays = (read.time.round(9), read.event, read.covariates, read.domain, read.design.cluster)
    return [array.tolist() for array in arrays], problem.domains, problem.rows_left_out


@pytest.mark.parametrize("seed", range(30))
def test_every_door_gives_what_plain_lists_give(seed):
    rng = np.random.default_rng(seed)
    columns, fields = drawn(rng)
    expected = outcome(DOORS[0], {name: values for name, (values, _) in columns.items()} | fields)
    dressed = {
        name: dresses[rng.integers(len(dresses))](values, rng)
        for name, (values, dresses) in columns.items()
    }
    for door in DOORS:
        assert outcome(door, dressed | fields) == expected, (door.__name__, dressed)


def test_a_server_gives_the_calls_result_for_series_and_for_their_file(server, tmp_path):
    table = pd.DataFrame(
        {
            "start": pd.to_datetime(["2021-01-31", "2021-02-01", "2021-03-15", None]),
            "end": pd.to_datetime(["2021-02-28", None, "2021-05-15", "2021-06-01"]),
            "weight": pd.array([0.1, 0.3, 0.1, None], dtype="Float32"),
        }
    )
    fields = {"last_seen": np.datetime64("2021-12-01"), "unit": "months", "drop_missing": True}
    options = {"times": np.float32([1, 2.1]), "seed": 1}
    columns = {name: table[name].values for name in table}
    expected = estimation.estimate(**columns, **fields, **options)
    assert expected.cdf.tolist() == pytest.approx([0.2, 0.4])
    table.to_csv(tmp_path / "spells.csv", index=False)
    with Client(server.url) as client:
        named = {"dataset": client.upload(tmp_path / "spells.csv").id} | {n: n for n in table}
        for sample in (columns, named):
            result = client.estimate({"sample": sample | fields, **options})
            assert result.times == [1, 2.1]
            assert result.estimates["kaplan_meier"].cdf == expected.cdf.tolist()
