"""Parquet files."""

import polars as pl

from estimation.validation.wording import listed_names
from service.tables.cells import stored
from service.tables.columns import Column
from service.tables.contents import Contents
from service.tables.formats.parquet_sizes import check_parquet_size
from service.tables.options import ReadLimits


def read_parquet(data: bytes, limits: ReadLimits) -> Contents:
    check_parquet_size(data, limits)
    scan = pl.scan_parquet(data)
    contents, nested, text_bytes = Contents([], []), [], 0
    for index, (name, dtype) in enumerate(scan.collect_schema().items()):
        if dtype.is_nested():
            nested.append(name)
            continue
        # Without its name, which polars takes for a pattern if it is written like one.
        cells = scan.select(pl.nth(index).alias("")).collect().to_series()
        if isinstance(dtype, pl.Categorical | pl.Enum | pl.String | pl.Binary):
            # Rows share a dictionary's strings until they are copied.
            cells = cells if dtype == pl.Binary else cells.cast(pl.String)
            text_bytes += int(cells.cast(pl.Binary).bin.size().cast(pl.Int64).sum())
            limits.check_bytes(text_bytes)
        if dtype == pl.Binary:
            cells = _as_text(cells)
        elif dtype == pl.Duration:
            contents.notes.append(f"The durations in {listed_names([name])} are shown in days.")
        contents.columns.append(Column(name))
        contents.cells.append(stored(cells))
    if nested:
        contents.notes.append(f"Left out columns of lists or records: {listed_names(nested)}.")
    return contents


def _as_text(binary: pl.Series) -> pl.Series:
    try:
        return binary.cast(pl.String)
    except pl.exceptions.PolarsError:
        return binary.bin.encode("hex")
