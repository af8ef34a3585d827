"""Newton's method for the small concave likelihood of the response model."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray

Derivatives: TypeAlias = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

LARGEST_STEP = 1.0
MOST_ITERATIONS = 40
TOLERANCE = 1e-10


def maximise(derivatives: Derivatives, size: int) -> FloatArray:
    """`derivatives` gives the score and the information at a vector of coefficients."""
    coefficients = np.zeros(size)
    prior = tuning.RIDGE * np.eye(size)
    for _ in range(MOST_ITERATIONS):
        score, information = derivatives(coefficients)
        score = score - tuning.RIDGE * coefficients
        step = np.linalg.solve(information + prior, score)
        coefficients += step * LARGEST_STEP / np.abs(step).max(initial=LARGEST_STEP)
        if score @ step < TOLERANCE:
            break
    return coefficients
