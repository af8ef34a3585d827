import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation.estimators.assisted.timeline import filled_timeline
from estimation.survival.risk_sets import RiskSets
from tests.estimation.generated import awkward


def filled(time):
    return filled_timeline(RiskSets.of(time, time > 0))


@pytest.mark.parametrize("seed", range(30))
def test_knots_rise_from_zero_and_hold_every_time(seed):
    time = awkward(seed).time
    timeline = filled(time)
    assert timeline.knots[0] == 0 and np.all(np.diff(timeline.knots) > 0)
    assert_allclose(timeline.knots[timeline.exit], time, rtol=1e-9)


def test_whole_times_get_whole_knots_and_stop_at_a_shared_end():
    assert list(filled(np.array([1.0, 1, 2, 5, 7, 7])).knots) == list(range(8))


def test_nothing_is_put_between_heaps():
    time = np.array([1.0, *[6] * 3, *[12] * 3])
    assert list(filled(time).knots) == [0, 1, 2, 3, 4, 5, 6, 12]
