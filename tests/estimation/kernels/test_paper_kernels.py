"""Each of the paper's kernels against its equation."""

import numpy as np
import pytest

from estimation import tuning
from estimation.estimators.model_based import equations
from estimation.kernels import error_tally
from estimation.kernels.beran import conditional_medians
from estimation.kernels.bootstrap_samples import assemble_estimates, observe_samples
from estimation.kernels.convolution import convolve, replicate_sums
from estimation.kernels.median_table import tabulate_medians
from estimation.kernels.simd import padded

N, SIZE = 60, 20
TIMES = np.linspace(0.03, 1.6, 14)
SEEDS = pytest.mark.parametrize("seed", range(3))


def population(seed):
    """Covariates in order, durations, censoring times, and a sample in order of observed time."""
    rng = np.random.default_rng(seed)
    x = np.sort(rng.random(N))
    durations, censoring = 0.1 + 0.5 * x + 0.4 * rng.random(N), 2 * rng.random(N)
    sample = rng.choice(N, SIZE, replace=False)
    return x, durations, censoring, sample[np.argsort(np.minimum(durations, censoring)[sample])]


def observed(seed):
    x, durations, censoring, sample = population(seed)
    return x[sample], np.minimum(durations, censoring)[sample], (durations <= censoring)[sample]


@SEEDS
@pytest.mark.parametrize("h_x", [0.02, 0.3])
def test_conditional_medians_and_leftover_mass(seed, h_x):
    x, y, delta = observed(seed)
    points, h_t = np.linspace(-0.2, 1.2, 35), np.array([0.01, 0.4])
    medians, leftover = conditional_medians(x, y, delta, points, h_x, h_t)
    laws = [equations.beran(y, delta, x, at, h_x) for at in points]
    expected = [[equations.smoothed_inverse(law, h, 0.5) for law in laws] for h in h_t]
    assert medians == pytest.approx(np.array(expected), abs=1e-9)
    assert leftover == pytest.approx([law.jumps[-1] for law in laws], abs=1e-12)


@SEEDS
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_table_of_medians(seed, precision):
    x, y, delta = observed(seed)
    points, rows = np.linspace(0, 1, 300), (x[None].astype(precision), y[None].astype(precision))
    settings = np.array([[0.3, 0.2]]), np.ones(1), tuning.FINE_MEDIANS
    table = tabulate_medians((*rows, delta[None]), points.astype(precision), *settings)
    expected = [equations.conditional_median(y, delta, x, at, 0.3, 0.2) for at in points[::7]]
    assert table[0, :300:7] == pytest.approx(expected, abs=2e-4)


@SEEDS
def test_the_sum_over_the_unsampled(seed):
    (x, *_, sample), (_, y, delta) = population(seed), observed(seed)
    medians = 0.3 + 0.5 * x
    errors, others = equations.residual_law(y, delta, medians[sample]), np.delete(medians, sample)
    expected, found = equations.unsampled_sum(errors, others).cdf(TIMES), np.empty((2, TIMES.size))
    convolve(*errors, others, np.arange(others.size + 1.0), TIMES, found)
    assert found[0] == pytest.approx(expected, abs=1e-9)

    batch = sample[None].astype(np.uint32), y[None].astype(np.float32), delta[None]
    table = np.resize(medians, (1, padded(N))).astype(np.float32)
    for binned, error in [(False, 1e-4), (True, 0.25)]:  # of the 40 unsampled units
        sums = replicate_sums(*batch, table, np.ones(N, int), TIMES.astype(np.float32), binned)
        assert sums[0, : TIMES.size] == pytest.approx(expected, abs=error)


@SEEDS
def test_a_whole_replicate(seed):
    x, durations, censoring, sample = population(seed)
    y, points, units = np.minimum(durations, censoring), x.astype(np.float32), np.arange(N)
    rows, counted_from = units.astype(np.uint32), np.searchsorted(TIMES, y).astype(np.uint32)
    everyone = points, rows, y.astype(np.float32), durations <= censoring, counted_from
    drawn = tuple(np.empty((1, SIZE), column.dtype) for column in everyone[:4])
    ranges, modelled, curves = np.empty((1, 2)), np.empty(1, bool), np.empty((2, 1, TIMES.size))
    observe_samples(everyone, rows[None, sample].copy(), True, drawn, ranges, modelled, curves[0])
    covariate, row, time, event = drawn
    settings = 0.3 * ranges, ranges[:, 1], tuning.FINE_MEDIANS
    medians = tabulate_medians((covariate, time, event), points, *settings)
    sums = replicate_sums(row, time, event, medians, units * 0 + 1, np.float32(TIMES), False)
    assemble_estimates(curves, sums, modelled, SIZE, N)
    expected = equations.bootstrap_errors(durations, censoring, x, sample, TIMES)
    truth = equations.population_cdf(durations, TIMES)
    assert curves[:, 0] - truth == pytest.approx(expected, abs=1e-6)


def test_the_tally_of_errors():
    rng, truth = np.random.default_rng(1), np.array([0.1, 0.5, 0.9])
    errors = rng.normal(0.01, 0.03, (1, 500, 3))
    counts, moments = error_tally.new_counts(3), np.zeros((2, 3))
    error_tally.tally_errors(truth + errors, truth, counts, moments)
    low, high = error_tally.error_percentiles(counts, np.array([0.025, 0.975]))
    lower, upper = equations.confidence_interval(truth, errors, 0.05)
    assert np.append(truth - high, truth - low) == pytest.approx([*lower, *upper], abs=1e-4)
    mean, square = moments / 500
    bias, variance = equations.bias_and_variance(errors)
    assert np.append(mean, square - mean**2) == pytest.approx([*bias, *variance])
