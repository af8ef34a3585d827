import numpy as np
import pytest

from tests.doors import both_doors, refusal, spells, warning

pytestmark = both_doors

NESTED = {**spells(6), "stratum": list("bbbaaa"), "cluster": [1, 2, 2, 1, 1, 2]}
HALVES = [[2, 0, 2, 0], [0, 2, 2, 0], [2, 0, 0, 2], [0, 2, 0, 2]]
WEIGHT = [10, 20, 30, 40]


def replicated(**options):
    published = {"columns": HALVES, "multipliers": True, **options}
    return {**spells(4), "weight": WEIGHT, "replicate_weights": published}


def test_cluster_labels_may_repeat_across_strata(door):
    design = door(NESTED).sample.design
    assert design.stratum.tolist() == [1, 1, 1, 0, 0, 0]
    assert design.cluster.tolist() == [2, 3, 3, 0, 0, 1]


def test_a_stratum_with_one_cluster_is_named_with_the_option(door):
    sample = {**NESTED, "cluster": [1, 2, 2, 1, 1, 1]}
    error = refusal(door, sample)
    assert error.rows == (4, 5, 6)
    assert 'stratum "a"' in str(error) and "single_cluster" in str(error)
    assert door({**sample, "single_cluster": "average"}).sample.design.single_cluster == "average"


def test_a_stratum_taken_whole_may_have_one_cluster(door):
    sample = {**NESTED, "cluster": [1, 2, 2, 1, 1, 1], "fpc": [8, 8, 8, 1, 1, 1]}
    assert door(sample).sample.design.single_cluster == "certainty"


def test_no_option_makes_a_variance_from_one_cluster(door):
    sample = {**spells(2), "cluster": [1, 1], "single_cluster": "certainty"}
    assert refusal(door, sample).field == "sample.cluster"
    lone = {**spells(2), "stratum": [1, 2]}
    assert "merge" in str(refusal(door, {**lone, "single_cluster": "average"}))


@pytest.mark.parametrize("fpc", [[8, 8, 8, 4, 4, 4], [0.25, 0.25, 0.25, 0.5, 0.5, 0.5]])
def test_fpc_as_sizes_or_fractions_implies_weights(door, fpc):
    design = door({**NESTED, "fpc": fpc}).sample.design
    assert design.sampling_fraction.tolist() == [0.5, 0.25]
    assert design.weight.tolist() == [4, 4, 4, 2, 2, 2]


@pytest.mark.parametrize("fpc", [40, 0.1])
def test_fpc_as_one_number(door, fpc):
    design = door({**spells(4), "fpc": fpc}).sample.design
    assert (design.sampling_fraction.tolist(), design.weight) == ([0.1], None)


@pytest.mark.parametrize(
    ("fpc", "rows"),
    [([8, 8, 9, 4, 4, 4], (3,)), ([8, 8, 8, 0.5, 0.5, 0.5], (4, 5, 6)), (0, ()), (100, ())],
)
def test_a_bad_fpc_is_refused(door, fpc, rows):
    error = refusal(door, {**NESTED, "fpc": fpc})
    assert (error.field, error.rows) == ("sample.fpc", rows)


def test_rows_of_weight_zero_are_left_out_and_counted(door):
    sample = {"time": [1, None, 3, 4], "event": [1, None, 1, 0], "weight": [2, 0, 3, 1]}
    problem = door({**sample, "cluster": [1, 2, 3, 4]}, {"size": 10})
    assert (problem.sample.design.weight.tolist(), problem.rows_left_out) == ([2, 3, 1], 1)
    assert problem.frame.size == 7
    assert "row 2" in warning(problem, "zero_weights")
    assert problem.sample.design.drawn.tolist() == [4]


def test_rows_left_out_count_in_the_fpc_and_the_rule_for_lone_clusters(door):
    sample = {**NESTED, "weight": [1, 0, 0, 1, 1, 1], "fpc": [8, None, None, 4, 4, 4]}
    design = door(sample).sample.design
    assert (design.drawn.tolist(), design.sampling_fraction.tolist()) == ([2, 2], [0.5, 0.25])
    assert (design.cluster.tolist(), design.single_cluster) == ([2, 0, 0, 1], "fail")


def test_a_stratum_with_no_row_in_use_needs_no_second_cluster(door):
    sample = {**NESTED, "cluster": [1, 2, 2, 1, 1, 1], "where": [1, 1, 1, 0, 0, 0]}
    design = door(sample).sample.design
    assert (design.stratum.tolist(), design.drawn.tolist()) == ([0, 0, 0], [2])


def test_a_row_with_no_place_in_the_design_is_named(door):
    problem = door({**spells(4), "cluster": [1, 2, 3, None], "where": [1, 1, 0, 0]})
    assert problem.sample.design.drawn.tolist() == [3]
    assert "row 4" in warning(problem, "rows_outside_design")


def test_counts_are_the_units_drawn(door):
    sample = {**spells(4), "count": [2, 0, 3, 5], "stratum": [1, 3, 1, 2], "fpc": [50, 9, 50, 10]}
    problem = door(sample, {"size": 60})
    assert (problem.sample.count.tolist(), problem.frame.size) == ([2, 3, 5], 50)
    assert problem.sample.design.sampling_fraction.tolist() == [0.1, 0.5]
    assert (problem.sample.design.drawn, problem.rows_left_out) == (None, 1)


@pytest.mark.parametrize(
    "changes", [{"count": [1, 1.5]}, {"count": [1, -1]}, {"count": [1, 1e13]}, {"id": [1, 2]}]
)
def test_bad_counts_are_refused(door, changes):
    assert refusal(door, {**spells(2), "count": [1, 2], **changes}).field == "sample.count"


@pytest.mark.parametrize("weight", [[1, -1], [1, None], [0, 0], [1, 1e-200], [1, "heavy"]])
def test_bad_weights_are_refused(door, weight):
    assert refusal(door, {**spells(2), "weight": weight}).field == "sample.weight"


@pytest.mark.parametrize(
    ("options", "family", "scale"),
    [
        ({"method": "brr"}, "brr", 1 / 4),
        ({"method": "fay", "rho": 0.3}, "fay", 1 / (4 * 0.49)),
        ({"method": "sdr"}, "fay", 1),
        ({"method": "jk1"}, "jackknife", 3 / 4),
        ({"method": "jk2"}, "jackknife", 1),
        ({"method": "jkn", "scales": 0.5}, "jackknife", 0.5),
        ({"method": "bootstrap"}, "bootstrap", 1 / 3),
    ],
)
def test_replicate_methods_have_their_scales(door, options, family, scale):
    published = door(replicated(**options)).sample.design.replicates
    assert (published.method, published.degrees_of_freedom) == (family, 2)
    assert published.scales.tolist() == pytest.approx([scale] * 4)
    assert published.weights.tolist() == (np.array(HALVES) * WEIGHT).tolist()


def test_whole_replicate_weights_are_taken_as_they_are(door):
    whole = (np.array(HALVES) * WEIGHT).tolist()
    problem = door(replicated(method="jackknife", columns=whole, multipliers=False))
    assert problem.sample.design.replicates.weights.tolist() == whole
    assert "JK1" in warning(problem, "jackknife_taken_as_jk1")


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"method": "fay"}, ".rho"),
        ({"method": "fay", "rho": 1}, ".rho"),
        ({"method": "brr", "rho": 0.5}, ".rho"),
        ({"method": "jkn"}, ".scales"),
        ({"method": "jkn", "scales": [1, 1]}, ".scales"),
        ({"method": "brr", "multipliers": False}, ".multipliers"),
        ({"method": "brr", "columns": HALVES[:1]}, ".columns"),
        ({"method": "brr", "columns": [[1] * 4] * 2}, ".columns"),
    ],
)
def test_bad_replicate_weights_are_refused(door, options, field):
    assert refusal(door, replicated(**options)).field == f"sample.replicate_weights{field}"


def test_replicate_weights_exclude_other_descriptions_of_the_design(door):
    sample = replicated(method="brr")
    assert refusal(door, {**sample, "stratum": [1, 1, 2, 2]}).field == "sample.stratum"
    assert refusal(door, sample, variance_method="jackknife").field == "variance_method"


def test_replicate_weights_are_cut_to_the_rows_in_use(door):
    sample = {**replicated(method="brr"), "weight": [10, None, "?", 40], "where": [1, 0, 0, 1]}
    published = door(sample).sample.design.replicates
    assert (published.degrees_of_freedom, published.weights.shape) == (1, (4, 2))


@pytest.mark.parametrize("scale", [1, 0.4, 1000])
@pytest.mark.parametrize("are_multipliers", [True, False])
def test_multipliers_are_told_from_whole_weights_on_any_scale(door, scale, are_multipliers):
    random = np.random.default_rng(1)
    weight = random.lognormal(0, 0.5, 60)
    weight *= scale / weight.mean()
    draws = random.multinomial(59, np.full(60, 1 / 60), 40) * 60 / 59
    columns = (draws if are_multipliers else draws * weight).tolist()

    def sample(multipliers):
        published = {"method": "bootstrap", "columns": columns, "multipliers": multipliers}
        return {**spells(60), "weight": weight.tolist(), "replicate_weights": published}

    remedy = refusal(door, sample(not are_multipliers)).remedy
    assert remedy == {"sample.replicate_weights.multipliers": are_multipliers}
    read = door(sample(are_multipliers)).sample.design.replicates.weights
    assert read == pytest.approx(draws * weight)
