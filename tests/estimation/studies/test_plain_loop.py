"""A study against a plain loop that draws the same samples and passes each to `estimate`."""

import numpy as np
import pytest
from scipy import stats

from estimation import estimate, study

SIZE, SAMPLE_SIZE, REPETITIONS, SEED = 150, 30, 12, 4
ESTIMATORS = ["auto", "kaplan_meier", "model_assisted", "model_based"]
INTERVALS = {"interval": "calibrated", "confidence": 0.7, "bootstrap": (10, 2)}


@pytest.fixture(scope="module")
def units():
    rng = np.random.default_rng(1)
    x = rng.integers(20, 60, SIZE).astype(float)
    duration = np.exp(x / 20 + 0.4 * rng.standard_normal(SIZE))
    lost_at = rng.uniform(0, 40, SIZE)
    return {"time": np.minimum(duration, lost_at), "event": duration <= lost_at, "covariate": x}


@pytest.fixture(scope="module")
def result(units):
    options = {"repetitions": REPETITIONS, "estimators": ESTIMATORS, "seed": SEED}
    return study(units, SAMPLE_SIZE, **options, **INTERVALS)


@pytest.fixture(scope="module")
def truth(units):
    times = np.linspace(*np.percentile(units["time"][units["event"]], [5, 95]), 30)
    curve = stats.ecdf(stats.CensoredData.right_censored(units["time"], ~units["event"])).cdf
    return times, curve.evaluate(times), curve.quantiles[curve.probabilities > 0.5][0]


def each_sample(units, estimators=ESTIMATORS, **options):
    time, event, x = units.values()
    for stream in np.random.SeedSequence(SEED).spawn(REPETITIONS):
        rng = np.random.default_rng(stream)
        rows = rng.choice(SIZE, SAMPLE_SIZE, replace=False)
        frame = {"covariate": x[rows], "unsampled": np.delete(x, rows)}
        seed = int(rng.integers(2**32))
        yield estimate(
            time[rows], event[rows], estimators=estimators, seed=seed, **frame, **options
        ).estimates


def test_errors_match(units, result, truth):
    times, target, median = truth
    answers = list(each_sample(units, times=times, tail="efron", interval=None))
    plain_mase = np.mean([(answer["kaplan_meier"].cdf - target) ** 2 for answer in answers])
    assert result.times == pytest.approx(times)
    assert result.target == pytest.approx(target)
    for name in ESTIMATORS:
        scores, curves = result.estimates[name], np.array([item[name].cdf for item in answers])
        squares = (curves - target) ** 2
        assert scores.bias == pytest.approx(curves.mean(axis=0) - target, abs=1e-9)
        assert scores.variance == pytest.approx(curves.var(axis=0), abs=1e-9)
        assert scores.mse == pytest.approx(squares.mean(axis=0))
        assert scores.mase_standard_error == pytest.approx(stats.sem(squares.mean(axis=1)))
        assert scores.mase_ratio == pytest.approx(plain_mase / squares.mean())
        relative = np.array([item[name].quantiles[1].value for item in answers]) / median - 1
        assert scores.quantiles[1].relative_bias == pytest.approx(relative.mean())
        assert scores.quantiles[1].relative_root_mse == pytest.approx(np.mean(relative**2) ** 0.5)


def test_coverage_matches(units, result, truth):
    times, target, median = truth
    answers = list(each_sample(units, times=times, **INTERVALS))
    for name in ESTIMATORS:
        coverage, held, widths, bands, medians = result.estimates[name].coverage, [], [], [], []
        for answer in (item[name] for item in answers):
            given = ~np.isnan(answer.lower)
            held += list(((answer.lower <= target) & (target <= answer.upper))[given])
            widths += list((answer.upper - answer.lower)[given])
            bands.append(not any((target < answer.band.lower) | (answer.band.upper < target)))
            limits = answer.quantiles[1]
            medians.append(not (median < limits.lower or limits.upper < median))
        assert coverage.curve.coverage == pytest.approx(np.mean(held))
        assert coverage.curve.width == pytest.approx(np.mean(widths))
        assert coverage.band.coverage == pytest.approx(np.mean(bands))
        assert coverage.quantiles[1].coverage == pytest.approx(np.mean(medians))


def test_default_intervals_are_those_of_a_default_job(units, truth):
    options = {"estimators": ["auto", "kaplan_meier"], "interval": "calibrated", "tail": "unknown"}
    result = study(units, SAMPLE_SIZE, repetitions=REPETITIONS, seed=SEED, **options)
    answers = [item["auto"] for item in each_sample(units, times=truth[0], estimators=["auto"])]
    widths = [answer.upper - answer.lower for answer in answers]
    assert result.estimates["auto"].coverage.curve.width == pytest.approx(np.nanmean(widths))
    assert result.bootstrap is None
