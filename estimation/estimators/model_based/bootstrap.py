"""Section 4's bootstrap of the prediction error: B populations, and R samples from each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, Shard
from estimation.estimators.model_based.cost import population_seconds, replicate_seconds
from estimation.estimators.model_based.curve import ModelCurve
from estimation.estimators.model_based.fit import ModelBasedFit, fit_model_based
from estimation.estimators.model_based.limits import PaperInterval, anchor_times, first_crossing
from estimation.estimators.model_based.populations import population_model, skip_samples
from estimation.estimators.model_based.replicates import Replicator
from estimation.kernels.error_tally import (
    add_packed,
    error_percentiles,
    new_counts,
    pack_counts,
    tally_errors,
)
from estimation.problem import Frame, Sample, Variable
from estimation.results import Notice
from estimation.settings import Bootstrap
from estimation.survival.far_values import Fences
from estimation.survival.step_function import StepCurve

ESTIMATORS = ("kaplan_meier", "model_based")
# Samples are drawn and estimated from in batches, which stay in the processor's cache.
LARGEST_BATCH = 250
UNITS_IN_BATCH = 200_000
# Shards are short until there are enough of them to share out evenly, and then grow.
SHARD_SECONDS = (0.2, 1.5)
ENOUGH_SHARDS = 64


@dataclass(frozen=True)
class PaperIntervals:
    """The bootstrap's outcome."""

    by_estimator: dict[str, PaperInterval]
    pilot_bandwidth: float  # the paper's lambda
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class PaperBootstrap:
    """A plan whose shards can run anywhere, in any order."""

    replicator: Replicator
    estimates: tuple[StepCurve, ModelCurve | StepCurve]  # in the order of ESTIMATORS
    times: FloatArray
    anchors: FloatArray
    quantiles: tuple[float, ...]
    sample_size: int
    sampled_share: float
    bootstrap: Bootstrap
    confidence: float
    seed: int
    batch_size: int
    shard_count: int  # 0 where the sample gives nothing to draw from

    def run_shard(self, index: int) -> Shard:
        """A shard is a run of consecutive batches, which may begin or end within a population."""
        per_population = -(-self.bootstrap.samples // self.batch_size)
        total, grid = self.bootstrap.populations * per_population, self.replicator.times
        batches = range(total * index // self.shard_count, total * (index + 1) // self.shard_count)
        counts = new_counts(2 * grid.size)
        numbers, moments, negative, eventless = [], [], 0, 0
        for number, own in groupby(batches, lambda batch: batch // per_population):
            starts = [batch % per_population * self.batch_size for batch in own]
            population, rng = self.replicator.model.draw(self.seed, number)
            skip_samples(rng, starts[0], self.sample_size)
            negative += population.negative_draws if starts[0] == 0 else 0
            replicator, truth = self.replicator.on(population), population.cdf(grid)
            numbers.append(number)
            moments.append(np.zeros((2, 2 * grid.size)))
            for start in starts:
                count = min(self.batch_size, self.bootstrap.samples - start)
                samples = population.draw_samples(rng, count, self.sample_size)
                curves, without_events = replicator.curves(samples)
                tally_errors(curves, truth, counts, moments[-1])
                eventless += without_events
        return pack_counts(counts) | {
            "populations": np.array(numbers),
            "moments": np.array(moments),
            "oddities": np.array([negative, eventless]),
        }

    def merge(self, shards: Iterable[Shard]) -> PaperIntervals:
        """The bias, the variance and the limits of both estimators."""
        if not self.shard_count:
            return self._without_limits()
        columns = 2 * self.replicator.times.size
        counts, oddities = new_counts(columns), np.zeros(2, dtype=np.int64)
        moments = np.zeros((self.bootstrap.populations, 2, columns))
        for shard in shards:
            add_packed(counts, shard)
            moments[shard["populations"]] += shard["moments"]
            oddities += shard["oddities"]
        tail = (1 - self.confidence) / 2
        low, high = error_percentiles(counts, np.array([tail, 1 - tail]))
        bias, variance = self._bias_and_variance(moments)
        fpc = self._fpc_ratio()
        summary = np.array([bias, variance * fpc**2, low, high])
        summary[2:] = bias + fpc * (summary[2:] - bias)
        intervals = {
            name: self._interval(curve, part)
            for name, curve, part in zip(
                ESTIMATORS, self.estimates, np.split(summary, 2, axis=1), strict=True
            )
        }
        pilot = self.replicator.model.errors.bandwidth
        return PaperIntervals(intervals, pilot, tuple(self._notices(*oddities.tolist())))

    def _bias_and_variance(self, moments: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The variance is that within a population, or among them if each has only one sample."""
        size = self.bootstrap.samples
        if size == 1:
            moments, size = moments.sum(axis=0, keepdims=True), self.bootstrap.populations
        total, squares = moments[:, 0], moments[:, 1]
        spread = np.maximum(squares - total**2 / size, 0.0).mean(axis=0)
        return total.mean(axis=0) / size, spread / (size - 1 if size > 1 else np.nan)

    def _fpc_ratio(self) -> float:
        """Restores the finite population correction where the populations were cut down."""
        simulated = self.sample_size / self.replicator.model.size
        return float(np.sqrt((1 - self.sampled_share) / (1 - simulated))) if simulated < 1 else 1.0

    def _interval(self, curve: ModelCurve | StepCurve, summary: FloatArray) -> PaperInterval:
        """`summary` holds the bias, the variance and two percentiles, on the replicates' grid."""
        estimate, grid = curve.cdf(self.times), self.replicator.times
        reported = summary[:, np.searchsorted(grid, self.times)]
        bias, variance, low, high = np.where(np.isnan(estimate), np.nan, reported)
        # Equation (10), [F - q(1 - a/2), F - q(a/2)]. The paper's plus in the second is a slip.
        lower, upper = np.clip([estimate - high, estimate - low], 0.0, 1.0)
        earliest, latest = (
            np.array([first_crossing(curve, self.anchors, error, p) for p in self.quantiles])
            for error in summary[2:, np.searchsorted(grid, self.anchors)]
        )
        return PaperInterval(bias, variance, lower, upper, earliest, latest)

    def _without_limits(self) -> PaperIntervals:
        unknown = PaperInterval(
            *np.full((4, self.times.size), np.nan), *np.full((2, len(self.quantiles)), np.nan)
        )
        notice = Notice(
            "bootstrap_impossible",
            "The paper's bootstrap needs an ended spell and two different times to draw from, so "
            "there are no limits. Calibrated intervals do not need them.",
        )
        return PaperIntervals(dict.fromkeys(ESTIMATORS, unknown), float("nan"), (notice,))

    def _notices(self, negative: int, eventless: int) -> Iterator[Notice]:
        populations = self.bootstrap.populations
        share = negative / (populations * self.replicator.model.size)
        if share > tuning.NOTABLE_NEGATIVE_SHARE:
            yield Notice(
                "bootstrap_negative_draws",
                f"{share:.0%} of the bootstrap's durations came out negative and were set to 0. "
                "One law of errors does not suit all units, so the early limits are doubtful.",
            )
        if eventless:
            yield Notice(
                "bootstrap_samples_without_events",
                f"In {eventless:,} of {populations * self.bootstrap.samples:,} bootstrap samples "
                "no spell ended. They are kept, with both curves at 0 up to their last time.",
            )


def plan_bootstrap(
    fit: ModelBasedFit,
    times: FloatArray,
    quantiles: tuple[float, ...],
    bootstrap: Bootstrap,
    confidence: float,
    seed: int,
) -> PaperBootstrap:
    """Fit the model that populations are drawn from, and cut the replicates into shards."""
    spells, curve, size = fit.spells, fit.curve, fit.sample.time.size
    sampled = curve.sampled if isinstance(curve, ModelCurve) else curve
    follow_up = float(spells.time[-1])
    possible = spells.event.any() and spells.time[0] < follow_up
    anchors = np.zeros(1)
    if possible:
        last_step = curve.last_step if isinstance(curve, ModelCurve) else follow_up
        anchors = anchor_times(spells, last_step)
    model = population_model(fit)
    replicator = Replicator(model, fit.axis.variables, fit.tail, np.union1d(times, anchors), False)
    batch_size = max(1, min(LARGEST_BATCH, UNITS_IN_BATCH // size))
    replicates = bootstrap.populations * bootstrap.samples
    worthwhile = size >= tuning.COARSE_SAMPLE_SIZE and replicates * size > tuning.COARSE_UNITS
    # One far median would leave all the others in a single bin.
    if possible and worthwhile and spells.fences == Fences():
        gap = _coarse_gap(replicator, seed, batch_size, size)
        allowed = min(tuning.COARSE_LARGEST_GAP, tuning.COARSE_GAP_PER_ROOT * replicates**0.5)
        replicator = replace(replicator, coarse=gap <= allowed)
    return PaperBootstrap(
        replicator,
        (sampled, curve),
        times,
        anchors,
        quantiles,
        size,
        fit.sampled_share,
        bootstrap,
        confidence,
        seed,
        batch_size,
        _shard_count(replicator, size, bootstrap, batch_size) if possible else 0,
    )


def warm_up() -> None:
    """Compile the paper's kernels, or load them from the cache, ahead of the first job."""
    values = np.arange(1.0, 7.0)
    sample = Sample(values, values != 3, values[:, None])
    frame = Frame(values[:, None] + 0.5, np.ones(values.size))
    fit = fit_model_based(sample, frame, (Variable("x"),), None, "unknown")
    fit.cdf(values)
    plan = plan_bootstrap(fit, values, (), Bootstrap(1, 2), 0.95, 0)
    plan.run_shard(0)
    replace(plan, replicator=replace(plan.replicator, coarse=True)).run_shard(0)
    fit.spells.medians(values, fit.used_bandwidths, tuning.FINE_MEDIANS)


def _coarse_gap(fine: Replicator, seed: int, count: int, size: int) -> float:
    """Try both on one batch. Heaped medians, as under heavy censoring, rule the bins out."""
    coarse = replace(fine, coarse=True)
    population, rng = fine.model.draw(seed, 0)
    samples = population.draw_samples(rng, count, size)
    gap = coarse.on(population).curves(samples)[0] - fine.on(population).curves(samples)[0]
    return float(np.abs(gap).mean(axis=1).max())


def _shard_count(replicator: Replicator, size: int, bootstrap: Bootstrap, batch_size: int) -> int:
    model = replicator.model
    rows, covariates = model.covariates.shape
    replicate = replicate_seconds(size, rows, covariates, replicator.times.size, replicator.coarse)
    seconds = bootstrap.populations * (
        population_seconds(model.size) + bootstrap.samples * replicate
    )
    wanted = round(seconds / float(np.clip(seconds / ENOUGH_SHARDS, *SHARD_SECONDS)))
    even = wanted + wanted % 2 if wanted > 1 else wanted  # so that two workers finish together
    batches = bootstrap.populations * -(-bootstrap.samples // batch_size)
    return max(1, min(even, batches))
