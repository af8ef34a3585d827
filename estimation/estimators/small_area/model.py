"""The hazard of a unit in area d: u_d exp(b'x) h0(t), fitted to the whole sample."""

from dataclasses import dataclass, replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray, sum_by
from estimation.estimators.small_area.shrinkage import Levels, borrowed_events, levels
from estimation.estimators.small_area.sizes import EffectiveSizes, effective_sizes
from estimation.problem import Frame, Problem
from estimation.survey.groups import Group
from estimation.survival.cox import CoxFit, CoxModel
from estimation.survival.model_matrix import Terms
from estimation.survival.product_limit import hazard

ROUNDS = 3  # of the Cox model and the area effects in turn
# Units are shared between the nearest two of some log hazard ratios, this far apart at least.
CLASS_WIDTH, MOST_CLASSES = 0.15, 40
BLOCK = 1 << 18  # of the frame's rows


@dataclass(frozen=True)
class AreaModel:
    terms: Terms
    area: IntArray  # (n,), of the whole group's rows
    sizes: EffectiveSizes  # a fully sampled area has its plain counts as weights
    population: FloatArray  # (areas,): N
    unsampled: FloatArray  # (areas,): N less the effective sample
    baseline: FloatArray  # (knots,): the cumulative hazard
    risks: FloatArray  # (classes,): exp(b'x)
    mix: FloatArray  # (areas, classes): the shares of the unsampled units
    levels: Levels
    censoring: FloatArray  # (areas,): the hazard of being censored, over the whole sample's
    log_variance: FloatArray  # (areas,): of u exp(b'x), relative to its square
    borrowed_units: FloatArray  # (areas,): the sample that the model's shape is worth
    borrowed: FloatArray  # (areas,): the weight of the other areas in the estimate


def fit_model(problem: Problem, whole: Group) -> AreaModel:
    frame, areas = unobserved_by_area(problem, whole), len(problem.domains)
    area, units = whole.sample.domain, whole.sample.units
    assert area is not None and frame.domain is not None
    terms = Terms(()) if whole.frame is None else whole.terms
    values = terms.evaluate_main(whole.sample.covariates)
    # The design's weights, as in You and Rao (2002): the model is the population's.
    pooled = whole.weight * whole.effective_size / whole.weight.sum()
    count = whole.sample.count
    model = CoxModel(whole.risk_sets, values, "efron", ridge=tuning.AREA_RIDGE, count=count)
    fit = model.fit(pooled)

    sizes = effective_sizes(problem.sample.design, whole, area, whole.sample.event - fit.expected)
    listed = sum_by(frame.domain, frame.count, areas)
    sizes = replace(sizes, weight=np.where(listed[area] > 0, sizes.weight, units))
    weight, ratio = sizes.weight, np.ones(areas)
    observed = sum_by(area, weight * whole.sample.event, areas)
    for _ in range(ROUNDS):
        ratio = levels(observed, sum_by(area, weight * fit.expected, areas) / ratio).mean
        fit = replace(model, offset=np.log(ratio)[area]).fit(pooled, fit.coefficients)

    by_period = _by_period(fit, area, weight, areas)
    expected = by_period[1].sum(axis=1)
    events = borrowed_events(*by_period)
    # What the area's own shape takes of its sample does not count again for its level.
    share = events / (events + expected)
    level = levels(share * observed, share * expected / ratio)

    size = sum_by(area, weight, areas)
    population = listed + sum_by(area, units, areas)
    unsampled = np.where(listed > 0, population - size, 0.0)
    log_risks, mix, means = _classes(fit, terms, frame, whole, units - weight, areas)
    event_rate = (expected + 1) / (size + pooled.sum() / max(fit.events, 0.5))
    return AreaModel(
        terms=terms,
        area=area,
        sizes=sizes,
        population=population,
        unsampled=unsampled,
        baseline=fit.baseline()[0],
        risks=np.exp(log_risks - fit.origin),
        mix=mix,
        levels=level,
        censoring=_censoring_ratios(whole, area, weight, areas),
        log_variance=level.variance / level.mean**2
        + _coefficient_variance(values, weight * fit.expected, area, level.own_share, means),
        borrowed_units=events / event_rate,
        borrowed=unsampled / np.maximum(population, 1e-300) * share * (1 - level.own_share),
    )


def unobserved_by_area(problem: Problem, whole: Group) -> Frame:
    """The group's unobserved units, which are the frame's and then the nonrespondents."""
    sample, frame = problem.sample, problem.frame
    assert whole.unobserved is not None and sample.domain is not None
    assert frame is not None and frame.domain is not None
    domain = frame.domain
    if sample.responded is not None:
        domain = np.append(domain, sample.domain[~sample.responded])
    return replace(whole.unobserved, domain=domain)


def _censoring_ratios(whole: Group, area: IntArray, weight: FloatArray, areas: int) -> FloatArray:
    lost = replace(whole.risk_sets, event=~whole.sample.event)
    expected = np.cumsum(hazard(*lost.counts(whole.weight)))[lost.exit]
    return levels(*(sum_by(area, weight * x, areas) for x in (lost.event, expected))).mean


def _by_period(
    fit: CoxFit, area: IntArray, weight: FloatArray, areas: int
) -> tuple[FloatArray, FloatArray]:
    """(areas, periods): the events observed and expected, in periods with equally many."""
    risk_sets, baseline, periods = fit.model.risk_sets, fit.baseline()[0], tuning.AREA_PERIODS
    ended = risk_sets.ended(weight)
    middle = (np.cumsum(ended) - ended / 2) / max(ended.sum(), 1e-300)
    period = np.minimum(middle * periods, periods - 1).astype(np.int64)
    steps = np.diff(baseline, prepend=0.0)
    # Of events that tie, each is at risk for only a part of their step.
    spared = fit.risk * baseline[risk_sets.exit] - fit.expected
    observed, expected = np.zeros((2, areas, periods))
    for each in range(periods):
        within = period == each
        events = risk_sets.event & within[risk_sets.exit]
        observed[:, each] = sum_by(area, weight * events, areas)
        exposure = fit.risk * np.cumsum(steps * within)[risk_sets.exit] - spared * events
        expected[:, each] = sum_by(area, weight * exposure, areas)
    return observed, expected


def _classes(
    fit: CoxFit, terms: Terms, frame: Frame, whole: Group, left: FloatArray, areas: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Values of b'x, each area's shares at them, and (terms, areas) its means of the terms.

    They are of the frame, and of what is `left` of the sampled units beyond their effective weight.
    """
    assert frame.domain is not None and whole.sample.domain is not None
    size = len(fit.coefficients)
    if not size:
        return np.zeros(1), np.ones((areas, 1)), np.empty((0, areas))
    # The frame may go beyond the sample, but the model is not trusted far there.
    sampled = fit.coefficients @ fit.model.terms
    margin = np.ptp(sampled) / 4 + 1e-9
    low, high = sampled.min() - margin, sampled.max() + margin
    count = int(min(np.ceil((high - low) / CLASS_WIDTH) + 1, MOST_CLASSES))
    mass, sums = np.zeros(areas * count), np.zeros((size, areas))
    blocks = [
        (frame.covariates[rows], frame.domain[rows], frame.count[rows])
        for rows in (slice(first, first + BLOCK) for first in range(0, frame.count.size, BLOCK))
    ]
    blocks.append((whole.sample.covariates, whole.sample.domain, np.maximum(left, 1e-9)))
    for covariates, area, units in blocks:
        values = terms.evaluate_main(covariates)
        place = np.clip((fit.coefficients @ values - low) / (high - low), 0, 1 - 1e-12) * (
            count - 1
        )
        below = place.astype(np.int64)
        above = units * (place - below)
        below += area * count
        mass += sum_by(below, units - above, mass.size)
        mass += sum_by(below + 1, above, mass.size)
        sums += [sum_by(area, units * value, areas) for value in values]
    mix = mass.reshape(areas, count)
    total = np.maximum(mix.sum(axis=1), 1e-300)
    return np.linspace(low, high, count), mix / total[:, None], sums / total


def _coefficient_variance(
    values: FloatArray, expected: FloatArray, area: IntArray, own: FloatArray, means: FloatArray
) -> FloatArray:
    """What the error of b adds to each area's log hazard: Prasad and Rao's (1990) g2.

    Areas' effects are integrated out, so a covariate that is constant within areas is known only
    as well as their number allows. The error of the baseline is counted apart, by the design.
    """
    total = sum_by(area, expected, own.size)
    if not len(values) or not total.sum() > 0:
        return np.zeros(own.size)
    sums = np.array([sum_by(area, expected * value, own.size) for value in values])
    sampled = sums / np.maximum(total, 1e-300)
    between = total * (1 - own)
    centre = (sampled @ between / between.sum())[:, None]
    inside, apart = values - sampled[:, area], sampled - centre
    information = (inside * expected) @ inside.T + (apart * between) @ apart.T
    gap = means - centre - own * apart
    solved = np.linalg.solve(information + tuning.AREA_RIDGE * np.eye(len(values)), gap)
    return np.asarray(np.sum(gap * solved, axis=0))
