"""One sample of Python values: through the call, as the client's JSON, and in files."""

import json
import tempfile
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

from service.request_json import request_json
from service.tables import Table, read_table
from tests.doors import through_python, through_request

COLUMNS = {"time", "event", "start", "end", "last_seen", "covariate", "domain", "cluster", "id"}
COLUMNS |= {"time_from", "time_to"}


def as_json(sample, **options):
    return through_request(**json.loads(request_json({"sample": sample, **options})))


def as_csv(sample, **options):
    def write(columns, path):
        cells = {name: pd.Series(_listed(values)) for name, values in columns.items()}
        pd.DataFrame(cells).to_csv(path, index=False)

    return _as_file(write, sample, options)


def _listed(values):
    """pandas would make floats of integers beside a blank, and write bytes as b'...'."""
    if isinstance(values, pl.Series):
        values = values.to_numpy() if values.dtype.is_float() else values.to_list()
    if not isinstance(values, list):
        return values
    return pd.Series([v.decode() if isinstance(v, bytes) else v for v in values], dtype=object)


def as_parquet(sample, **options):
    def write(columns, path):
        pl.DataFrame({name: _series(values) for name, values in columns.items()}).write_parquet(
            path
        )

    return _as_file(write, sample, options)


def _series(values):
    if isinstance(values, pd.Series):
        is_numpy = values.dtype.kind in "fmM" and not hasattr(values.dtype, "tz")
        listed = [None if pd.isna(value) else value for value in values.tolist()]
        values = values.__array__() if is_numpy else listed
    return pl.Series(values, strict=False)


def _as_file(write, sample, options):
    columns, named = {}, dict(sample)
    for field in COLUMNS & sample.keys():
        given = sample[field]
        if isinstance(given, dict):
            named[field] = {part: f"{field}_{part}" for part in given}
            columns |= {named[field][part]: values for part, values in given.items()}
        elif hasattr(given, "__len__") and not isinstance(given, str):
            named[field], columns[field] = field, given
    size = len(next(iter(columns.values())))
    with tempfile.TemporaryDirectory() as folder:
        write({"row": list(range(size)), **dict(sorted(columns.items()))}, Path(folder, "upload"))
        table = Table.from_bytes(read_table(Path(folder, "upload")).to_bytes())
    request = json.loads(request_json({"sample": named | {"dataset": "d"}, **options}))
    return through_request(**request, tables={"d": table})


DOORS = [through_python, as_json, as_csv, as_parquet]
every_door = pytest.mark.parametrize("door", DOORS)
