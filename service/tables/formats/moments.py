"""Dates and times that a file stores as counts from an origin."""

from datetime import datetime, timedelta

import polars as pl

from service.tables.cells import as_text

DAY = 86_400
IMPOSSIBLE_DATE = "#DATE!"

_UNIX = datetime(1970, 1, 1)
_FIRST, _LAST = ((each - _UNIX) / timedelta(seconds=1) for each in (datetime.min, datetime.max))


def timestamps(
    counts: pl.Series, unit: float, origin: datetime = _UNIX, zone: str | None = None
) -> pl.Series:
    """`unit` is in seconds. A count outside the calendar stays as an error in its cell."""
    seconds = counts.cast(pl.Float64).fill_nan(None) * unit + (origin - _UNIX).total_seconds()
    impossible = (~seconds.is_between(_FIRST, _LAST, closed="left")).fill_null(False)
    microseconds = (seconds.set(impossible, None) * 1e3).round().cast(pl.Int64) * 1000
    moments = microseconds.cast(pl.Datetime("us"))
    if impossible.any():
        return as_text(moments).set(impossible, IMPOSSIBLE_DATE)
    return moments.dt.replace_time_zone("UTC").dt.convert_time_zone(zone) if zone else moments


def clock_text(seconds: float) -> str:
    """A length of time as hh:mm:ss, whose hours go on past 24."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return "-" * (seconds < 0) + clock
