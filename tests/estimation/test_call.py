import re
from pathlib import Path

import numpy as np
import pytest

from estimation import InputError, estimate
from service.tables import ReadOptions

DOCS = Path(__file__).parents[2] / "docs"
TIME, EVENT, X = [3, 7.5, 12, 5, 9, 14], [1, 0, 1, 1, 1, 0], [210, 340, 455, 260, 380, 510]


def test_the_first_estimators_answer_is_at_hand_and_unknowns_are_nan():
    result = estimate(TIME, EVENT, times=[20, 3], seed=1)
    assert result.estimator == "kaplan_meier"
    assert result.cdf == pytest.approx([np.nan, 1 / 6], nan_ok=True)
    assert result.lower[1] < result.cdf[1] < result.upper[1]
    assert result.to_dict()["estimates"]["kaplan_meier"]["cdf"][0] is None


def test_unsampled_is_a_population_without_the_sample():
    shared = {"covariate": X, "estimator": "model_based", "bandwidths": (200, 3), "interval": None}
    short = estimate(TIME, EVENT, unsampled=[300, 400], seed=1, **shared)
    whole = {"covariate": [400, *X, 300], "includes_sample": True}
    assert short.to_dict() == estimate(TIME, EVENT, population=whole, seed=1, **shared).to_dict()


@pytest.mark.parametrize(
    "keywords",
    [
        {"estimator": "auto", "estimators": ["auto"]},
        {"unsampled": [1], "population": {"covariate": [1]}},
    ],
)
def test_two_spellings_of_one_thing_are_refused(keywords):
    with pytest.raises(InputError, match=r"not both|one or the other"):
        estimate(TIME, EVENT, covariate=X, **keywords)


@pytest.mark.parametrize("codes", [[-99], {"covariate": [-99]}, {"x": -99}])
def test_codes_for_missing_hold_for_unsampled(codes):
    given = {"covariate": {"x": X}, "unsampled": [300, -99, 400], "missing_values": codes}
    with pytest.raises(InputError, match=r"population.covariate is blank in row 2"):
        estimate(TIME, EVENT, **given)
    assert estimate(TIME, EVENT, drop_missing=True, interval=None, **given).counts.N == 8


def test_every_option_of_the_reader_is_documented():
    named = re.findall(r"`(\w+)`", (DOCS / "files.md").read_text())
    assert set(ReadOptions.model_fields) <= set(named)
