import numpy as np
from numpy.testing import assert_allclose

from estimation.problem import Variable
from estimation.survival.model_matrix import choose_terms

X = (Variable("x"),)


def terms_of(values, variables=X):
    column = np.array(values, dtype=float)[:, None]
    return choose_terms(column, variables, None).evaluate(column)


def test_numeric_terms_are_orthonormal_and_free_of_units():
    x = np.random.default_rng(0).uniform(size=50)
    terms = terms_of(x)
    assert_allclose(terms @ terms.T / 50, np.eye(3), atol=1e-9)
    assert_allclose(terms_of(1e6 + 100 * x), terms, atol=1e-6)


def test_a_skewed_covariate_is_straightened():
    x = np.random.default_rng(0).lognormal(0, 1.5, 300)
    assert abs(np.corrcoef(terms_of(x)[0], np.log(x))[0, 1]) > 0.95


def test_few_values_get_few_terms():
    assert [len(terms_of(values)) for values in ([3, 3], [0, 1, 1], [0, 1, 2])] == [0, 1, 2]


def test_a_level_seen_once_shares_the_baseline():
    terms = terms_of([0, 0, 0, 1, 1, 2], (Variable("region", ("a", "b", "c")),))
    assert (terms > 0).tolist() == [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0]]
