"""`auto`: the smooth curve M, plus as much of D - M as is likely to be M's misfit and not noise.

In cells of time, let u = (O - E) / sqrt(V): D's events less M's, over their standard deviation.
Its noise is N(0, I). The misfit has the prior N(0, K) and the posterior mean K (K + I)^-1 u, with

    K_bc = tau^2 a_b a_c exp(-|v_b - v_c| / range) + sigma^2 mean(E) [b = c],
    a_b^2 = V_b (1 + start / v_b),   where v_b is the cell's place in the follow-up, from 0 to 1.

tau is the relative error of M's hazard that lasts a while, which is largest at the start, and sigma
that of heaps. The result is averaged over both, by their posterior. K grows with the sample, so no
misfit leaves a lasting bias.
"""

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray
from estimation.estimators.assisted.timeline import even_steps, progress

CELLS = 32


def posterior_hazard(
    direct: FloatArray, smooth: FloatArray, at_risk: FloatArray, times: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """From D's hazards and M's, at knots where someone is at risk. Also, at each, the share that
    it follows of a misfit that lasts."""
    events = at_risk * smooth
    ends = even_steps(times, CELLS, events)
    starts = np.append(0, ends[:-1] + 1)
    observed, expected, variance = np.add.reduceat(
        [at_risk * direct, events, events * (1 - smooth)], starts, axis=1
    )
    deviation = np.sqrt(variance)
    residuals = (observed - expected) / deviation

    edges = np.append(0.0, progress(times, events)[ends])
    dropped = _noise_operator(residuals, deviation, (edges[:-1] + edges[1:]) / 2, expected.mean())

    # Whatever lies further out is no noise (Efron and Morris's limited translation, 1971).
    usual = np.clip(residuals, -tuning.LARGEST_NOISE, tuning.LARGEST_NOISE)
    by_cell = [observed / expected, deviation * (dropped @ usual) / expected, dropped.diagonal()]
    followed = np.clip(1 - dropped @ deviation / deviation, 0.0, 1.0)
    ratio, noise, share, followed = np.repeat([*by_cell, followed], ends + 1 - starts, axis=1)
    # What varies within a cell is shrunk as the cell's own gap would be.
    hazard = direct - smooth * noise - share * (direct - smooth * ratio)
    return hazard, followed


def _noise_operator(u: FloatArray, deviation: FloatArray, v: FloatArray, mean: float) -> FloatArray:
    """The posterior mean of (K + I)^-1, which is I - K (K + I)^-1: times u, it is u's noise."""
    tau, reach, tau_odds = np.transpose(tuning.MISFITS)
    sigma, sigma_odds = np.transpose(tuning.HEAPS)
    a = deviation * np.sqrt(1 + tuning.MISFIT_AT_START / v)
    lasting = np.exp(-np.abs(v[:, None] - v) / reach[:, None, None]) * np.outer(a, a)
    sizes, directions = np.linalg.eigh(lasting * tau[:, None, None] ** 2)
    variances = 1 + np.abs(sizes)[:, None] + mean * sigma[:, None] ** 2  # (tau, sigma, direction)
    evidence = -np.sum((u @ directions)[:, None] ** 2 / variances + np.log(variances), axis=2) / 2
    posterior = np.outer(tau_odds, sigma_odds) * np.exp(evidence - evidence.max())
    shares = np.sum(posterior[..., None] / variances, axis=1) / posterior.sum()
    return np.asarray(np.sum(directions * shares[:, None] @ directions.swapaxes(1, 2), axis=0))
