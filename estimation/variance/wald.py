"""The test that some estimates are all 0, given their covariance."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from estimation.arrays import FloatArray
from estimation.results import ChiSquare

SINGULAR = 1e-9  # an eigenvalue of the correlations


def wald_test(values: FloatArray, covariance: FloatArray, freedom: int | None) -> ChiSquare:
    """X2 = v' V^-1 v on q degrees of freedom. Where V is estimated on d of its own, the p-value is
    that of X2 (d - q + 1) / (d q) in F(q, d - q + 1) (Korn and Graubard, 1990)."""
    size = values.size
    if freedom is not None and freedom < size:
        return ChiSquare(
            reason=f"The test needs as many degrees of freedom as it has contrasts, {size:,}, and "
            f"the design has {freedom:,}."
        )
    error = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    if np.all(error > 0) and np.isfinite(covariance).all():
        sizes, directions = np.linalg.eigh(covariance / error / error[:, None])
        if sizes[0] > SINGULAR:
            statistic = float(np.sum((values / error @ directions) ** 2 / sizes))
            if freedom is None:
                return ChiSquare(statistic, size, None, float(chdtrc(size, statistic)))
            left = freedom - size + 1
            p_value = fdtrc(size, left, statistic * left / (freedom * size))
            return ChiSquare(statistic, size, left, float(p_value))
    return ChiSquare(reason="The sample shows no variance in some of the contrasts to be tested.")
