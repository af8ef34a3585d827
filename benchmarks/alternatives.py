"""Would the paper's two named alternatives improve its estimator?

    python -m benchmarks.alternatives [--populations FOLDER] [--repetitions 200] [--quick]

Each replaces Beran's estimator as the source of the conditional median, and the rest of the
estimator is kept. Van Keilegom and Akritas' conditional curves are also averaged over the frame
directly. Every method chooses its bandwidth by the paper's cross-validation, on the same grid.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.markdown import header, row
from benchmarks.accuracy.populations import as_population, population_files
from estimation.arrays import BoolArray, FloatArray
from estimation.estimators.model_based.curve import model_curve
from estimation.estimators.model_based.fit import fit_model_based
from estimation.estimators.model_based.spells import Spells
from estimation.pipeline import run
from estimation.problem import Problem, Variable
from estimation.settings import Settings
from estimation.studies import PaperModel
from estimation.studies.accuracy import target_cdf
from estimation.studies.sources import Draw, Source, prepare_source
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.smoothing import CensoredValues, first_minimum, order_values
from estimation.tuning import BANDWIDTH_GRID

COLUMNS = ("`model_based`", "Tail: median", "Tail: whole curve", "Local linear", "`auto`")
VARIABLES = (Variable("x"),)
FRAME_NODES = 64
REWEIGHTINGS = 25
# The location and scale are read from the levels that this share of the sample's windows reach.
WINDOWS_REACHING = 0.9


def kernel_weights(x: FloatArray, points: FloatArray, bandwidth: float, own: bool) -> FloatArray:
    """(points, units). With `own`, the points are the units, and each does without itself."""
    gap = np.abs(x - points[:, None])
    if own:
        np.fill_diagonal(gap, np.inf)
    centres = np.where(gap.min(axis=1) < 0.999 * bandwidth, points, x[gap.argmin(axis=1)])
    closeness = np.maximum(1 - ((x - centres[:, None]) / bandwidth) ** 2, 0)
    return np.where(np.isinf(gap), 0, closeness * closeness * closeness)


def beran(weights: FloatArray, event: BoolArray) -> FloatArray:
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    return 1 - np.cumprod(1 - weights * event / (at_risk + 1e-300), axis=1)


@dataclass(frozen=True)
class LocationScale:
    """Van Keilegom and Akritas' model, y = location(x) + scale(x) e, with one law of e.

    Location and scale come from the lower part of Beran's curves, which censoring leaves known.
    The pooled law of e then carries the tail from lightly censored values of x to the others.
    """

    spells: Spells
    bandwidth: float

    def at(
        self, points: FloatArray, own: bool = False
    ) -> tuple[FloatArray, FloatArray, CensoredValues]:
        """The location and scale at each point, and the standardised residuals."""
        x, y, event = self.spells.covariate, self.spells.time, self.spells.event
        sampled = beran(kernel_weights(x, x, self.bandwidth, False), event)
        level = max(float(np.quantile(sampled[:, -1], 1 - WINDOWS_REACHING)), 0.1)

        def moments(cdf: FloatArray) -> tuple[FloatArray, FloatArray]:
            cdf[:, -1] = 1
            share = np.diff(np.minimum(cdf, level), axis=1, prepend=0) / level
            location = share @ y
            variance = np.maximum(share @ y**2 - location**2, 0)
            # A window with one early time has no spread, and would blow its residuals up.
            return location, np.maximum(np.sqrt(variance), 0.05 * y.std() + 1e-100)

        location, scale = moments(sampled)
        errors = order_values((y - location) / scale, event, 1e-9)
        return *moments(beran(kernel_weights(x, points, self.bandwidth, own), event)), errors

    def medians(self, points: FloatArray, own: bool = False) -> FloatArray:
        location, scale, errors = self.at(points, own)
        return location + scale * errors.values[np.argmax(np.cumsum(errors.masses()) >= 0.5 - 1e-9)]


@dataclass(frozen=True)
class LocalLinear:
    """The line of least absolute error in each window, with inverse censoring weights."""

    spells: Spells
    bandwidth: float

    def medians(self, points: FloatArray, own: bool = False) -> FloatArray:
        x, y = self.spells.covariate, self.spells.time
        mass = CensoredValues(y, self.spells.event).masses()
        # Where the largest time is censored, all who reach it share the leftover mass.
        if not self.spells.event[-1]:
            last = (y == y[-1]) & ~self.spells.event
            mass[last] = mass[-1] / last.sum()
        window = kernel_weights(x, points, self.bandwidth, own)
        # A window in which nothing ended has its median at the largest time.
        weights = (window * mass)[:, mass > 0]
        empty, x, y = weights.sum(axis=1) == 0, x[mass > 0], y[mass > 0]
        weights[empty, -1] = 1
        offset, current = (x - points[:, None]) / self.bandwidth, weights
        for _ in range(REWEIGHTINGS):
            current = current / current.sum(axis=1, keepdims=True)
            centre, mean = (current * offset).sum(axis=1), current @ y
            centred = offset - centre[:, None]
            leverage = current * centred
            slope = leverage @ y / ((leverage * centred).sum(axis=1) + 1e-4)
            residual = y - mean[:, None] - slope[:, None] * centred
            current = weights / np.maximum(np.abs(residual), 1e-3 * y.std() + 1e-100)
        return np.clip(mean - slope * centre, 0, y[-1])


Method = TypeVar("Method", LocationScale, LocalLinear)


def cross_validated(kind: type[Method], spells: Spells) -> Method:
    candidates = [
        kind(spells, share * np.ptp(spells.covariate)) for share in np.geomspace(*BANDWIDTH_GRID)
    ]
    errors = [
        np.abs(spells.time - method.medians(spells.covariate, own=True))[spells.event].sum()
        for method in candidates
    ]
    return candidates[first_minimum(np.array(errors))]


def curves(draw: Draw, times: FloatArray) -> list[FloatArray]:
    """Kaplan-Meier, then one for each of COLUMNS, all with Efron's tail."""
    sample, frame = draw.sample, draw.frame
    fit = fit_model_based(sample, frame, VARIABLES, None, "efron")
    sampled, spells, share = (
        kaplan_meier(sample.time, sample.event, "efron"),
        fit.spells,
        fit.sampled_share,
    )
    settings = Settings(1, ("auto",), tuple(times), (), tail="efron", interval=None)
    auto = run(Problem(sample, frame, settings, VARIABLES)).estimates["auto"].cdf
    plain = sampled.cdf(times)
    if not spells.is_informative:
        return [plain] * len(COLUMNS) + [auto]
    x = frame.covariates[:, 0]
    nodes = np.unique(np.quantile(x, np.linspace(0, 1, FRAME_NODES)))

    def with_medians(method: LocationScale | LocalLinear) -> FloatArray:
        medians = np.append(
            method.medians(spells.covariate), np.interp(x, nodes, method.medians(nodes))
        )
        return model_curve(spells, sampled, share, medians, frame.count).cdf(times)

    tail = cross_validated(LocationScale, spells)
    location, scale, errors = tail.at(nodes)
    standardised = (times[:, None] - np.interp(x, nodes, location)) / np.interp(x, nodes, scale)
    below = np.append(0, np.cumsum(errors.masses()))
    predicted = (
        below[np.searchsorted(errors.values, standardised + 1e-9)] @ frame.count / frame.size
    )
    whole = share * plain + (1 - share) * predicted
    local = with_medians(cross_validated(LocalLinear, spells))
    return [plain, fit.cdf(times), with_medians(tail), whole, local, auto]


def study(source: Source, size: int, repetitions: int) -> tuple[FloatArray, FloatArray]:
    """MASE(Kaplan-Meier) / MASE of each column, and its Monte Carlo error."""
    losses = []
    for repetition in range(repetitions):
        draw = source.draw(np.random.default_rng([size, repetition]), size)
        target = target_cdf(draw.target, source.grid, "efron")
        losses.append(np.mean((np.array(curves(draw, source.grid)) - target) ** 2, axis=1))
    plain, others = np.array(losses)[:, :1], np.array(losses)[:, 1:]
    ratios = plain.mean() / others.mean(axis=0)
    spread = (plain - ratios * others).std(axis=0, ddof=1)
    return ratios, spread / others.mean(axis=0) / np.sqrt(repetitions)


def cells(folder: Path | None) -> Iterator[tuple[str, Source, int]]:
    for hazard_ratio, sigma in (("1.5", 0.5), ("7.4", 0.1)):
        for censoring in (0.25, 0.5):
            name = f"Paper's model, HR {hazard_ratio}, {censoring:.0%} censored"
            yield name, prepare_source(PaperModel(400, sigma, censoring)), 40
    for name, table in population_files(folder) if folder else ():
        source = prepare_source(as_population(table))
        yield from ((name, source, size) for size in (40, 200))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--populations", type=Path, help="a folder of CSV files: time, event, x")
    parser.add_argument("--repetitions", type=int, default=200)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    options = parser.parse_args()
    print(header("Population", "n", *COLUMNS))
    for name, source, size in cells(options.populations):
        ratios, errors = study(source, size, 4 if options.quick else options.repetitions)
        figures = (f"{r:.2f} ± {e:.2f}" for r, e in zip(ratios, errors, strict=True))
        print(row(name, size, *figures), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
