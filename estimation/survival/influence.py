"""Influence values, z_i = w_i d(statistic) / d(w_i): the first-order effect of each unit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from estimation.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Influence:
    """Of each row on each of a statistic's values, as a few multiples of some basis vectors.

    A row's influence is the sum of `loading[e] * basis[term[e]]` over the entries e that name it.
    So a curve's takes a few numbers for each row, where the matrix would take one for each time.
    """

    row: IntArray  # (entries,)
    term: IntArray  # (entries,)
    loading: FloatArray  # (entries,)
    basis: FloatArray  # (terms, values)

    @classmethod
    def of_terms(cls, loadings: FloatArray, basis: FloatArray | None = None) -> Self:
        """`loadings` is (rows, terms). With no basis it is the matrix of influence values."""
        rows, terms = loadings.shape
        row, term = np.repeat(np.arange(rows), terms), np.tile(np.arange(terms), rows)
        return cls(row, term, loadings.ravel(), np.eye(terms) if basis is None else basis)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.term, other.term + len(self.basis)]),
            np.concatenate([self.loading, other.loading]),
            np.concatenate([self.basis, other.basis]),
        )

    def through(self, jacobian: FloatArray) -> Self:
        """On a function of the values, whose derivatives are (values, new values)."""
        return replace(self, basis=self.basis @ jacobian)

    def placed(self, rows: IntArray) -> Self:
        """From a group's own numbering of its rows to the whole sample's."""
        return replace(self, row=rows[self.row])

    def total(self, factor: FloatArray) -> FloatArray:
        """The sum over rows of factor_i z_i."""
        sums = np.bincount(self.term, self.loading * factor[self.row], len(self.basis))
        return np.asarray(sums @ self.basis)
