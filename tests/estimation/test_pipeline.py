import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate, pipeline
from estimation.documents import to_document
from estimation.problem import Frame, Problem, Sample, Variable
from estimation.settings import Bootstrap, Settings
from estimation.variance import engine
from tests.estimation.generated import survey

ALL = ("auto", "model_assisted", "kaplan_meier", "model_based")
TIMES = np.array([6.0, 10.0, 15.0])


def problem(n=60, **settings):
    data = survey(0, n=n, size=10 * n)
    sample = Sample(data.time, data.event, data.x[:n, None])
    frame = Frame(data.x[n:, None], np.ones(9 * n))
    return Problem(sample, frame, Settings(seed=1, **settings), (Variable("x"),))


def curves(result):
    return [[each.cdf, each.lower, each.upper] for each in result.estimates.values()]


@pytest.mark.parametrize("interval", ["calibrated", "paper"])
def test_shards_may_run_in_any_order_and_twice(interval, monkeypatch):
    monkeypatch.setattr(engine, "SHARD_SECONDS", 0)
    replicated = {"bootstrap": Bootstrap(10, 4), "variance_method": "bootstrap"}
    work = problem(estimators=ALL, interval=interval, **replicated)
    plan = pipeline.plan(work)
    indices = range(plan.shard_count)
    shards = {index: pipeline.run_shard(plan, index) for index in [*indices, *reversed(indices)]}
    result = pipeline.merge(plan, (shards[index] for index in indices))
    assert plan.shard_count > 4
    assert to_document(result) == to_document(pipeline.run(work))


def test_how_replicates_are_cut_into_shards_does_not_matter(monkeypatch):
    whole = pipeline.run(problem(variance_method="bootstrap"))
    monkeypatch.setattr(engine, "SHARD_SECONDS", 0)
    assert_allclose(
        curves(pipeline.run(problem(variance_method="bootstrap"))), curves(whole), atol=1e-12
    )


@pytest.mark.parametrize("record", [lambda t: t, np.ceil], ids=["exact", "whole"])
def test_units_and_row_order_change_nothing(record):
    data, order = survey(1, record=record), np.random.default_rng(0).permutation(60)
    options = {"estimators": ALL, "bootstrap": (10, 4), "seed": 1}
    other = estimate(
        86_400 * data.time[order],
        data.event[order],
        covariate=100 * data.x[:60][order],
        unsampled=100 * data.x[:59:-1],
        times=86_400 * TIMES,
        **options,
    )
    expected = estimate(**data.keywords, times=TIMES, **options)
    assert_allclose(curves(other), curves(expected), atol=1e-6)


def test_the_papers_interval_serves_its_own_estimators():
    result = pipeline.run(problem(estimators=ALL, interval="paper", bootstrap=Bootstrap(10, 4)))
    kinds = [each.interval for each in result.estimates.values()]
    assert kinds == ["calibrated", "calibrated", "paper", "paper"]


def test_the_risk_table_is_at_round_times():
    table = estimate([3, 14, 15, 92], [1, 1, 0, 1]).risk_table
    assert list(table.times) == list(range(0, 95, 5))
    assert list(table.at_risk[:5]) == [4, 3, 3, 2, 1]


def test_the_estimated_cost_follows_the_work():
    usual = pipeline.estimated_seconds(problem(variance_method="bootstrap"))
    assert pipeline.estimated_seconds(problem(interval=None)) < usual / 3
    assert pipeline.estimated_seconds(problem(n=20_000, variance_method="bootstrap")) > 5 * usual


NOTHING_LEFT_TO_COMPILE = """
import gc
from numba.core.dispatcher import Dispatcher
from estimation import estimate, pipeline
from tests.estimation.generated import survey

def compiled():
    return {(f.__name__, str(s)) for f in gc.get_objects() if type(f) in Dispatcher.__subclasses__()
            for s in f.signatures}

pipeline.warm_up()
ready = compiled()
names = ["auto", "model_based", "kaplan_meier"]
for options in ({"interval": "paper"}, {"censoring_weights": True, "smooth": True}):
    estimate(**survey(0).keywords, estimators=names, bootstrap=(5, 4), **options)
assert ready and compiled() == ready, compiled() - ready
"""


def test_warming_up_compiles_all_that_jobs_need():
    run = subprocess.run([sys.executable, "-c", NOTHING_LEFT_TO_COMPILE], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
