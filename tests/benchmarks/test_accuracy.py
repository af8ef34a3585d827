"""The instrument behind docs/accuracy.md: its scenarios, its comparisons and its tables."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.accuracy.__main__ import PAGE, SECTIONS
from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.designs import ClusterSampling, InformativeSampling
from benchmarks.accuracy.gains import AUTO, measure
from benchmarks.accuracy.markdown import replace_section
from benchmarks.accuracy.missing import DependentCensoring
from benchmarks.accuracy.register import register
from estimation import study
from estimation.studies import PaperModel
from estimation.studies.sources import prepare_source

PLAIN = {"estimators": ("kaplan_meier",)}


@pytest.fixture
def bench(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        yield Bench(60, 1, tmp_path, 10, pool)


def largest_bias(outcome):
    return np.abs(outcome["kaplan_meier"].bias).max()


def test_a_cell_is_the_study_that_a_user_would_get(bench):
    expected = study(PaperModel(), 40, repetitions=60, seed=1, **PLAIN).estimates["kaplan_meier"]
    assert bench.study(PaperModel(), 40, **PLAIN)["kaplan_meier"].mse == pytest.approx(expected.mse)


def test_a_gain_is_that_of_a_study_with_the_default_tail(bench):
    bench.repetitions, model = 20, PaperModel(censoring=0.5)
    expected = study(model, 40, repetitions=20, seed=1, tail="unknown").estimates["auto"]
    (gains,) = measure(bench, prepare_source(model), 40)
    assert gains.of(AUTO) == pytest.approx(expected.mase_ratio, rel=0.1)


@pytest.mark.parametrize("sampling", [InformativeSampling, ClusterSampling])
def test_a_designs_weights_add_up_to_the_register_and_are_needed(bench, sampling):
    rng = np.random.default_rng(1)
    totals = [sampling(True).draw(rng, 300).sample.design.weight.sum() for _ in range(50)]
    assert np.mean(totals) == pytest.approx(register().x.size, rel=0.03)
    weighted, unweighted = (bench.simulate(sampling(use), 300, **PLAIN) for use in (True, False))
    assert largest_bias(weighted) < 0.015 < 0.025 < largest_bias(unweighted)


def test_censoring_weights_remove_the_bias_of_dependent_censoring(bench):
    weighted, unweighted = (
        bench.simulate(DependentCensoring(True), 400, censoring_weights=use, **PLAIN)
        for use in (True, False)
    )
    assert largest_bias(weighted) < 0.015 < 0.025 < largest_bias(unweighted)


@pytest.mark.parametrize("name", SECTIONS)
def test_a_section_replaces_only_its_own_table(name):
    page = PAGE.read_text("utf-8")
    once = replace_section(page, name, "| first |\n")
    assert once.count("<!--") == page.count("<!--")
    assert replace_section(once, name, "| second |\n") == once.replace("| first |", "| second |")
