import numpy as np
import pytest

from estimation import estimate
from tests.estimation.generated import codes, survey

DATA = survey(0, n=200, size=2000)
COMPLETE = DATA.keywords | {"time": DATA.duration[:200], "event": np.ones(200)}


def test_an_untroubled_job_has_no_warnings():
    assert codes(estimate(**COMPLETE, seed=1)) == set()


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"event": np.zeros(200)}, "no_events"),
        ({"event": np.arange(200) < 9}, "too_few_events"),
        ({"event": DATA.duration[:200] < 20}, "tail_not_identified"),
        ({"unsampled": 12 * DATA.x[200:]}, "frame_beyond_sample"),
        ({"estimator": "model_based"}, "bias_not_covered"),
        ({"estimator": "auto", "interval": "paper"}, "interval_substituted"),
        (
            {"covariate": ["a", "b"] * 100, "unsampled": ["a", "b", "c"], "categorical": True},
            "unsampled_level",
        ),
    ],
)
def test_each_trouble_has_its_code(change, code):
    assert code in codes(estimate(**COMPLETE | change, bootstrap=(5, 4), seed=1))


@pytest.mark.parametrize("estimator", ["auto", "model_based"])
def test_an_unsampled_level_is_named_whichever_bootstrap_runs(estimator):
    levels = {"covariate": ["a", "b"] * 100, "unsampled": ["a", "a", "b", "east"]}
    result = estimate(**COMPLETE | levels, estimator=estimator, interval="paper", bootstrap=(2, 2))
    (message,) = (each.message for each in result.warnings if each.code == "unsampled_level")
    assert "east" in message and "25.0%" in message


def test_model_based_is_said_to_misfit_only_where_it_does():
    keywords = {"estimator": "model_based", "interval": None}
    assert "model_misfit" not in codes(estimate(**DATA.keywords, **keywords))
    data = survey(1, n=600, size=6000, effect=lambda x: 2 * x, spread=1.5, record=np.ceil)
    assert "model_misfit" in codes(estimate(**data.keywords, **keywords))
