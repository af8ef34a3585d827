"""A censored regression of log time on the terms, with coefficients shrunk towards 0.

The model is P(T <= t | x) = G(intercept + slope * log t + coefficients . terms(x)), for an error
law G. Its log likelihood is concave in these parameters, so Newton's method finds the maximum.
"""

import math

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.kernels.compiled import kernel, vector_kernel

WEIBULL, LOG_LOGISTIC, FRECHET = 0, 1, 2
LAW_NAMES = ("Weibull", "log-logistic", "Fréchet")
LAW_VARIANCES = np.pi**2 / np.array([6.0, 3.0, 6.0])
ENDED_LATER, ENDED_THEN, ENDED_BY = 0, 1, 2  # what a unit's time says of its duration

# A coefficient's prior is a mixture of centred normal laws with these standard deviations.
PRIOR_DEVIATIONS = np.array([0.0, 0.15, 0.4, 1.2, 4.0])
# Keeps the intercept and slope finite when the events are too few to do so.
BASELINE_PRECISION = 1e-3
MOST_ITERATIONS = 60
LARGEST_STEP = 3.0  # in any unit's linear predictor


@kernel
def law_cdf(law: int, z: float) -> float:
    if law == WEIBULL:
        return -math.expm1(-math.exp(z))
    if law == FRECHET:
        return math.exp(-math.exp(-z))
    return 1.0 / (1.0 + math.exp(-z))


@kernel
def _as_weibull(law: int, outcome: int, z: float) -> tuple[int, float, float]:
    """The Fréchet law is the Weibull with time reversed."""
    if law == FRECHET:
        return ENDED_BY - outcome, min(max(-z, -30.0), 30.0), -1.0
    return outcome, min(max(z, -30.0), 30.0), 1.0


@kernel
def _log_likelihood(law: int, outcome: int, z: float) -> float:
    outcome, z, _ = _as_weibull(law, outcome, z)
    odds = math.exp(z)
    if law == LOG_LOGISTIC:
        return (outcome != ENDED_LATER) * z - (1 + (outcome == ENDED_THEN)) * math.log1p(odds)
    if outcome == ENDED_BY:
        return math.log(-math.expm1(-odds))
    return outcome * z - odds


@kernel
def _score_and_information(law: int, outcome: int, z: float) -> tuple[float, float]:
    outcome, z, sign = _as_weibull(law, outcome, z)
    odds = math.exp(z)
    if law == LOG_LOGISTIC:
        p, factors = odds / (1 + odds), 1 + (outcome == ENDED_THEN)
        return (outcome != ENDED_LATER) - factors * p, factors * p * (1 - p)
    if outcome == ENDED_BY:
        score = odds / math.expm1(min(odds, 500.0))
        return sign * score, max(score * (odds + score - 1), 0.0)
    return sign * (outcome - odds), odds


@vector_kernel
def linear_predictor(columns: FloatArray, parameters: FloatArray) -> FloatArray:
    total = np.zeros(columns.shape[1])
    for row in range(columns.shape[0]):
        for unit in range(total.size):
            total[unit] += parameters[row] * columns[row, unit]
    return total


@vector_kernel
def _cross_products(
    columns: FloatArray, score: FloatArray, information: FloatArray
) -> tuple[FloatArray, FloatArray]:
    size, units = columns.shape
    gradient, curvature = np.empty(size), np.empty((size, size))
    for row in range(size):
        total = 0.0
        for unit in range(units):
            total += columns[row, unit] * score[unit]
        gradient[row] = total
        for other in range(row + 1):
            total = 0.0
            for unit in range(units):
                total += columns[row, unit] * columns[other, unit] * information[unit]
            curvature[row, other] = curvature[other, row] = total
    return gradient, curvature


@kernel
def _posterior_mean(score: float, information: float, log_prior: FloatArray) -> float:
    """Of a coefficient whose log likelihood is score * b - information * b^2 / 2."""
    best, total, mean = -np.inf, 0.0, 0.0
    for component in range(PRIOR_DEVIATIONS.size):
        prior_variance = PRIOR_DEVIATIONS[component] ** 2
        variance = prior_variance / (1 + prior_variance * information)
        evidence = (score * score * variance - math.log1p(prior_variance * information)) / 2
        evidence += log_prior[component]
        if evidence > best:
            rescale, best = math.exp(best - evidence), evidence
            total, mean = total * rescale, mean * rescale
        share = math.exp(evidence - best)
        total, mean = total + share, mean + share * score * variance
    return mean / total


@kernel
def _shrunk_step(
    parameters: FloatArray, gradient: FloatArray, curvature: FloatArray, log_prior: FloatArray
) -> FloatArray:
    """A Newton step in which each coefficient goes to its posterior mean given the others."""
    size = parameters.size
    gradient, curvature = gradient.copy(), curvature.copy()
    for pivot in range(2):  # Profile out the intercept and the slope, which are not shrunk.
        for row in range(pivot + 1, size):
            factor = curvature[row, pivot] / curvature[pivot, pivot]
            gradient[row] -= factor * gradient[pivot]
            for other in range(pivot, size):
                curvature[row, other] -= factor * curvature[pivot, other]
    step = np.zeros(size)
    for _ in range(3):
        for row in range(2, size):
            information = max(curvature[row, row], 0.0)
            score = gradient[row] + information * (parameters[row] + step[row])
            for other in range(2, size):
                score -= curvature[row, other] * step[other]
            step[row] = _posterior_mean(score, information, log_prior[row - 2]) - parameters[row]
    for pivot in (1, 0):
        remainder = gradient[pivot]
        for other in range(pivot + 1, size):
            remainder -= curvature[pivot, other] * step[other]
        step[pivot] = remainder / curvature[pivot, pivot]
    return step


@kernel
def fit_regression(
    law: int,
    columns: FloatArray,
    outcome: IntArray,
    weight: FloatArray,
    log_prior: FloatArray,
    parameters: FloatArray,
    tolerance: float,
) -> float:
    """Move `parameters` to the fit and return its log likelihood.

    columns: (2 + terms, n), holding ones, standardised log times, and the terms.
    log_prior: (terms, components), the log shares of PRIOR_DEVIATIONS.
    tolerance: on the last step's squared length, in standard errors.
    """
    units = weight.size
    score, information = np.zeros(units), np.zeros(units)
    exact_events = 0.01  # a sliver more, so that the slope stays positive with none
    for unit in range(units):
        exact_events += weight[unit] * (outcome[unit] == ENDED_THEN)
    z = linear_predictor(columns, parameters)
    for _ in range(MOST_ITERATIONS):
        for unit in range(units):
            if weight[unit] > 0:
                first, second = _score_and_information(law, outcome[unit], z[unit])
                score[unit], information[unit] = weight[unit] * first, weight[unit] * second
        gradient, curvature = _cross_products(columns, score, information)
        gradient[1] += exact_events / parameters[1]
        curvature[1, 1] += exact_events / parameters[1] ** 2
        for row in range(2):
            gradient[row] -= BASELINE_PRECISION * parameters[row]
            curvature[row, row] += BASELINE_PRECISION
        step = _shrunk_step(parameters, gradient, curvature, log_prior)
        change = linear_predictor(columns, step)
        length, largest = exact_events * (step[1] / parameters[1]) ** 2, LARGEST_STEP
        for unit in range(units):
            length += information[unit] * change[unit] ** 2
            largest = max(largest, abs(change[unit]) * (weight[unit] > 0))
        damping = LARGEST_STEP / largest
        if step[1] < 0:
            damping = min(damping, -parameters[1] / step[1] / 2)
        for row in range(parameters.size):
            parameters[row] += damping * step[row]
        for unit in range(units):
            z[unit] += damping * change[unit]
        if not length > tolerance:
            break
    total = exact_events * math.log(parameters[1])
    for unit in range(units):
        if weight[unit] > 0:
            total += weight[unit] * _log_likelihood(law, outcome[unit], z[unit])
    return total


@vector_kernel
def average_cdf(law: int, baseline: FloatArray, index: FloatArray, mass: FloatArray) -> FloatArray:
    """The mass-weighted mean over units of G(baseline + index), for a rising baseline.

    Units are spread over an even grid of the index, which turns the mean into a convolution
    whose cost does not depend on their number.
    """
    lowest, highest = index.min(), index.max()
    spacing = max(0.125, (highest - lowest) / 256)
    binned = np.zeros(int((highest - lowest) / spacing) + 2)
    for unit in range(index.size):
        place = (index[unit] - lowest) / spacing
        node = min(int(place), binned.size - 2)
        binned[node] += mass[unit] * (node + 1 - place)
        binned[node + 1] += mass[unit] * (place - node)

    start = min(max(baseline[0], -highest - 16), 16 - lowest)
    stop = max(min(baseline[-1], 16 - lowest), start)
    on_grid = np.empty(int((stop - start) / spacing) + 2)
    table = np.empty(on_grid.size + binned.size)
    for node in range(table.size):
        table[node] = law_cdf(law, min(start + lowest + node * spacing, 40.0))
    total_mass = binned.sum()
    for point in range(on_grid.size):
        total = 0.0
        for node in range(binned.size):
            total += binned[node] * table[point + node]
        on_grid[point] = total / total_mass

    values = np.empty(baseline.size)
    for knot in range(values.size):
        place = (min(max(baseline[knot], start), stop) - start) / spacing
        node = min(int(place), on_grid.size - 2)
        values[knot] = on_grid[node] + (place - node) * (on_grid[node + 1] - on_grid[node])
    return values
