"""The store's figures for Prometheus. They cover every API and worker that shares the store."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from worker.store import Status, Store, StoreUnavailable
from worker.store.health import Figures
from worker.store.records import ENDED

_POWERS = range(-1, 9)  # the store counts durations by powers of four, from a quarter second


class StoreCollector(Collector):
    """Collecting calls Redis, so keep it off the event loop. It never raises."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def describe(self) -> Iterable[Metric]:
        return ()  # or registering would collect

    def collect(self) -> Iterator[Metric]:
        try:
            figures = self._store.health.figures()
        except StoreUnavailable:
            figures = None
        yield GaugeMetricFamily("survcdf_store_up", "Whether Redis takes writes", bool(figures))
        if figures is not None:
            yield from _gauges(figures)
            yield from _counters(figures.counters)
            yield _histogram(figures.counters, "wait_seconds", "From acceptance to the first step")
            yield _histogram(figures.counters, "job_seconds", "From acceptance to the end")


def _gauges(figures: Figures) -> Iterator[Metric]:
    for name, meaning, value in (
        ("workers", "Worker processes that are ready", figures.workers),
        ("datasets", "Datasets kept", figures.counters.get("datasets", 0)),
        ("store_used_bytes", "Memory that Redis uses", figures.used_bytes),
        ("store_max_bytes", "The store's memory limit, or 0", figures.max_bytes),
        ("erasure_failed", "Whether deleted data could not be erased", figures.erasure_failed),
    ):
        yield GaugeMetricFamily(f"survcdf_{name}", meaning, value)
    jobs = GaugeMetricFamily("survcdf_jobs", "Jobs kept", labels=["status"])
    for status in get_args(Status):
        jobs.add_metric([status], figures.counters.get(f"jobs:{status}", 0))
    yield jobs


def _counters(counters: dict[str, float]) -> Iterator[Metric]:
    for name, meaning, stored in (
        ("jobs_accepted", "Jobs accepted", "accepted"),
        ("step_retries", "Steps begun again because their worker was lost", "retries"),
        ("step_seconds", "Time that workers spent computing", "step_seconds"),
    ):
        yield CounterMetricFamily(f"survcdf_{name}", meaning, counters.get(stored, 0))
    for name, meaning, label, values in (
        ("jobs_ended", "Jobs ended", "status", ENDED),
        ("steps", "Steps recorded", "step", ("fit", "shard", "merge")),
        ("callbacks", "Callback attempts", "outcome", ("delivered", "retried", "failed")),
    ):
        family = CounterMetricFamily(f"survcdf_{name}", meaning, labels=[label])
        for value in values:
            family.add_metric([value], counters.get(f"{name.removeprefix('jobs_')}:{value}", 0))
        yield family


def _histogram(counters: dict[str, float], name: str, meaning: str) -> Metric:
    counts = {power: counters.get(f"{name}:{power}", 0) for power in _POWERS}
    counts[0] += counters.get(f"{name}:-0", 0)  # as release 0.1.0 wrote it
    below = accumulate(counts.values())
    buckets = [(str(4.0**power), count) for power, count in zip(_POWERS, below, strict=True)]
    seconds = counters.get(f"{name}:sum", 0)
    total = sum(n for k, n in counters.items() if k.startswith(name) and k != f"{name}:sum")
    return HistogramMetricFamily(
        f"survcdf_{name}", meaning, buckets=[*buckets, ("+Inf", total)], sum_value=seconds
    )
