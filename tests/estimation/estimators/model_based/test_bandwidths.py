"""The cross-validation criteria against their plain twins."""

import numpy as np
import pytest
from scipy import stats

from estimation.estimators.model_based import bandwidths
from estimation.estimators.model_based.laws import (
    SMOOTHING_SHARES,
    SmoothedLaw,
    order_values,
    smoothed_law,
)
from tests.estimation.estimators.model_based import plain
from tests.estimation.estimators.model_based.surveys import continuous, fitted, heaped, skewed


@pytest.mark.parametrize("kind", [continuous, heaped, skewed])
def test_the_chosen_pair_minimises_the_leave_one_out_error(kind):
    sample, frame = kind(11, n=14)
    fit = fitted(sample, frame)
    grid = bandwidths.bandwidth_grid(fit.spells, by_level=False)
    errors = bandwidths.leave_one_out_errors(fit.spells, grid).ravel()
    expected = [
        plain.leave_one_out_error(sample.time, sample.event, sample.covariates[:, 0], pair)
        for pair in grid.pairs()[::2]
    ]
    assert errors[::2] == pytest.approx(expected, rel=1e-7)
    assert errors[grid.pairs().index(fit.bandwidths)] == pytest.approx(errors.min())


def test_rounding_a_large_sample_hardly_moves_the_criterion(monkeypatch):
    spells = fitted(*continuous(1, n=1300, size=1301), (1, 1)).spells
    grid = bandwidths.bandwidth_grid(spells, by_level=False)
    rounded = bandwidths.leave_one_out_errors(spells, grid)
    monkeypatch.setattr(bandwidths, "TIME_STEPS", 10**9)
    assert rounded == pytest.approx(bandwidths.leave_one_out_errors(spells, grid), rel=2e-3)


@pytest.mark.parametrize("kind", [continuous, heaped, skewed])
@pytest.mark.parametrize("seed", range(3))
def test_lambda_minimises_the_papers_criterion(kind, seed):
    sample, _ = kind(seed, n=16)
    candidates = SMOOTHING_SHARES * np.ptp(sample.time)
    losses = np.array([plain.lambda_criterion(sample.time, sample.event, h) for h in candidates])
    observed = order_values(sample.time, sample.event, 0.0)
    chosen = smoothed_law(observed, observed.seen * 1.0).bandwidth
    assert losses[np.isclose(candidates, chosen)] == pytest.approx(losses.min())


def test_draws_follow_the_smoothed_law():
    atoms, masses = np.array([0.0, 1.0, 5.0]), np.array([0.2, 0.5, 0.3])
    draws = SmoothedLaw(atoms, np.cumsum(masses), 1.5).draw(np.random.default_rng(1), 50_000)
    test = stats.kstest(
        draws, lambda t: plain.integrated_kernel((t[:, None] - atoms) / 1.5) @ masses
    )
    assert test.pvalue > 0.01
