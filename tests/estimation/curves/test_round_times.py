import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from tests.estimation.generated import survey

_SAMPLE = survey(3, n=96, size=900)
_DESIGN = {
    "weight": np.random.default_rng(1).uniform(1, 6, 96),
    "cluster": np.arange(96) // 4,
    "domain": np.arange(96) % 2,
}


def test_the_values_are_the_curves_own_and_not_the_nearest_reported():
    time = np.arange(1, 1001) / 10
    result = estimate(time, np.ones(1000))
    points = result.estimates["kaplan_meier"].at_round_times
    assert points.times.tolist() == list(range(0, 101, 10))
    assert_allclose(points.value, points.times / 100)
    assert result.at_round_times.at_risk.tolist() == [1000, *range(901, 0, -100)]
    assert result.times.size == 60 and 50 not in result.times


@pytest.mark.parametrize(
    "options",
    [
        _DESIGN,
        {"estimators": ["kaplan_meier", "model_based"], "interval": "paper", "bootstrap": (4, 4)},
    ],
)
def test_they_have_the_limits_that_asking_for_those_times_gives(options):
    default = estimate(**_SAMPLE.keywords, seed=1, **options)
    asked = estimate(**_SAMPLE.keywords, seed=1, times=default.at_round_times.times, **options)
    assert asked.at_round_times is None
    pairs = [(default, asked), *zip(default.domains.values(), asked.domains.values(), strict=True)]
    curves = [(a.estimates[name], b.estimates[name]) for a, b in pairs for name in a.estimates]
    for ours, theirs in [*curves, *zip(default.differences, asked.differences, strict=True)]:
        points = ours.at_round_times
        assert_allclose(points.value, getattr(theirs, "cdf", getattr(theirs, "difference", None)))
        assert_allclose(points.standard_error, theirs.standard_error, atol=1e-6)
        # Limits never fall, so one at another reported time can lift them a little.
        assert_allclose([points.lower, points.upper], [theirs.lower, theirs.upper], atol=5e-3)


def test_all_else_still_runs_along_the_times():
    result = estimate(
        **_SAMPLE.keywords, **_DESIGN, smooth=True, conditional_at=[0], standardize=True
    ).to_dict()

    def lengths(value):
        if isinstance(value, dict):
            own_times = ("risk_table", "at_round_times")
            return {n for key, item in value.items() if key not in own_times for n in lengths(item)}
        if isinstance(value, list) and any(isinstance(item, float) for item in value):
            return {len(value)}
        return {n for item in value for n in lengths(item)} if isinstance(value, list) else set()

    assert lengths(result) == {len(result["times"])}


@pytest.mark.parametrize(
    ("time", "options", "times"),
    [
        ([*range(1, 51)] * 4 + [900, 5000], {}, range(0, 51, 5)),
        ([*range(1, 20), 700], {}, range(0, 19, 2)),
        ([1, 2, 3], {}, range(4)),
        ([0.1, 0.3, 0.31], {}, [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3]),
        ([0, 0], {}, [0]),
        ([70, 85, 99], {"entry": [63, 65, 70]}, range(65, 96, 5)),
        (["5 months", "100 months"], {"unit": "months"}, range(0, 97, 12)),
    ],
)
def test_they_span_the_data_but_no_thin_tail(time, options, times):
    result = estimate(time, np.ones(len(time)), interval=None, **options)
    assert result.at_round_times.times.tolist() == list(times)


def test_the_weights_of_those_at_risk_are_added_up():
    result = estimate([1, 2, 3], [1, 0, 1], weight=[10, 20, 40], times=[1, 2.5, 4])
    assert result.weighted_at_risk.tolist() == [70, 40, 0]
    assert result.risk_table.weighted_at_risk[0] == 70
    assert estimate([1, 2, 3], [1, 0, 1]).weighted_at_risk is None


def test_units_seen_once_tell_of_the_curve_up_to_then():
    age = np.arange(1, 201) / 4
    result = estimate(age, age > 3, current_status=True, interval=None)
    assert result.at_round_times.times[-1] == 50
