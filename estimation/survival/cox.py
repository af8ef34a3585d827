"""Cox's proportional hazards model, h(t | x) = h0(t) exp(b'x + offset), with weights.

Efron's handling of ties takes the m events at one time in turn: the k-th has their mean weight,
and sees the risk set less the fraction f = k / m of the m. Breslow's is f = 0. Weights, residuals
and information are those of R's `coxph`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, sum_by
from estimation.settings import Ties
from estimation.survival.event_times import EventTimes
from estimation.survival.risk_sets import RiskSets

MOST_ITERATIONS = 60
TOLERANCE = 1e-11  # of the gain in log likelihood that is left, for each event
DAMPING = 1e-13  # keeps a singular information matrix solvable, and does not move the maximum
LARGEST_STEP = 20.0  # in the log hazard ratio between a term's extremes, or else as far again
UNSETTLED_STEP = 0.05  # the same; at a maximum the last step is orders of magnitude smaller
LEAST_LOG_RISK = -500.0  # so that an outlier alone at risk does not underflow
TINY = 1e-290


@dataclass(frozen=True)
class CoxModel:
    risk_sets: RiskSets
    terms: FloatArray  # (terms, n); there may be none
    ties: Ties = "breslow"
    cause: int | None = None  # the way to end that is modelled; the others censor
    stratum: IntArray | None = None  # (n,), from 0: each has its own baseline hazard
    offset: FloatArray | None = None  # (n,)
    ridge: float | FloatArray = 0.0  # sum(ridge * b ** 2) / 2 is taken off the log likelihood
    count: FloatArray | None = None  # (n,): the units in each row, which are Efron's m

    def fit(self, weight: FloatArray, start: FloatArray | None = None) -> "CoxFit":
        """Newton's method with step halving, for weights of 0 or more. See `CoxFit.infinite`."""
        fit = self.at(np.zeros(len(self.terms)) if start is None else start, weight)
        for _ in range(MOST_ITERATIONS):
            reach = np.abs(fit.coefficients * self.span).max(initial=LARGEST_STEP)
            step = fit.step * reach / np.abs(fit.step * self.span).max(initial=reach)
            settled = fit.score @ fit.step <= TOLERANCE * fit.events
            trial = self.at(fit.coefficients + step, weight)
            if settled:
                return trial
            floor = fit.log_likelihood - TOLERANCE * fit.events
            while trial.log_likelihood < floor and np.abs(step * self.span).max() > TOLERANCE:
                step = step / 2
                trial = self.at(fit.coefficients + step, weight)
            fit = trial
        return fit

    def at(self, coefficients: FloatArray, weight: FloatArray) -> "CoxFit":
        """The model at given coefficients. Nothing is computed until it is asked for."""
        return CoxFit(self, coefficients, weight)

    @cached_property
    def times(self) -> EventTimes:
        return EventTimes.of(self.risk_sets, self.cause, self.stratum)

    @cached_property
    def tie_steps(self) -> tuple[IntArray, FloatArray, FloatArray]:
        return self.times.efron_steps(self.count)

    @cached_property
    def centred(self) -> FloatArray:
        return np.ascontiguousarray(self.terms - self.terms.mean(axis=1, keepdims=True))

    @cached_property
    def span(self) -> FloatArray:
        span = np.ptp(self.terms, axis=1)
        return np.where(span > 0, span, 1.0)


@dataclass(frozen=True)
class CoxFit:
    model: CoxModel
    coefficients: FloatArray
    weight: FloatArray

    @cached_property
    def log_risk(self) -> FloatArray:
        """(n,): b'x + offset, less its largest value. `hazard` is for a log risk of 0."""
        return np.maximum(self._predictor - float(self._predictor.max()), LEAST_LOG_RISK)

    @property
    def origin(self) -> float:
        """What to take off b'x + offset of any other unit, for its `log_risk`."""
        return float(self.coefficients @ self.model.terms.mean(axis=1) + self._predictor.max())

    @cached_property
    def risk(self) -> FloatArray:
        return np.exp(self.log_risk)

    @cached_property
    def hazard(self) -> FloatArray:
        """The baseline's steps at `model.times`: Breslow's estimator, or Efron's form of it."""
        return self.ended / self.exposed * self._tie_mean(0, 1)

    def baseline(self) -> FloatArray:
        """(strata, knots): the cumulative hazard. A unit's is this times its `risk`."""
        times, stratum = self.model.times, self.model.stratum
        strata = 1 if stratum is None else int(stratum.max()) + 1
        steps = np.zeros((strata, self.model.risk_sets.knots.size))
        steps[times.stratum, times.knot] = self.hazard
        return np.cumsum(steps, axis=1)

    @cached_property
    def expected(self) -> FloatArray:
        """(n,): each unit's cumulative hazard while at risk. Event less this is its martingale."""
        return self._expected_by(1.0)

    @cached_property
    def log_likelihood(self) -> float:
        rows = self.model.times.rows
        at_risk = np.log(self.exposed)
        if self.model.ties == "efron":
            time, _, share = self.model.tie_steps
            at_risk -= np.bincount(time, share * np.log(self._tie_factor), at_risk.size)
        penalty = np.sum(self.model.ridge * self.coefficients**2) / 2
        return float(self.weight[rows] @ self.log_risk[rows] - self.ended @ at_risk - penalty)

    @cached_property
    def score(self) -> FloatArray:
        martingale = self.model.times.event - self.expected
        martingale *= self.weight
        return self.model.centred @ martingale - self.model.ridge * self.coefficients

    @cached_property
    def information(self) -> FloatArray:
        """With the ridge."""
        ridge = self.model.ridge * np.eye(len(self.model.terms))
        return np.asarray(self.information_by(1.0) + ridge)

    def information_by(self, by_time: FloatArray | float) -> FloatArray:
        """The sum over event times of `by_time` times d times the terms' variance at risk."""
        terms, (mean, tied) = self.model.centred, self._means
        plain, crossed = (each * (by_time * self.exposed) for each in self._hazard_times_mean)
        second_moments = (terms * (self.weight * self._expected_by(by_time))) @ terms.T
        return np.asarray(second_moments - plain @ mean.T + crossed @ tied.T)

    @cached_property
    def step(self) -> FloatArray:
        """Newton's next step."""
        span = self.model.span
        scaled = self.information / np.outer(span, span)
        damping = DAMPING * (self.events or 1.0) * np.eye(span.size)
        return np.asarray(np.linalg.lstsq(scaled + damping, self.score / span, rcond=0)[0] / span)

    @property
    def infinite(self) -> BoolArray:
        """The coefficients that still run on where the likelihood has stopped rising."""
        span, floored = self.model.span, self.log_risk == LEAST_LOG_RISK
        running = np.abs(self.step) * span > UNSETTLED_STEP
        if (floored & self.model.times.event).any() and np.ptp(self._predictor[floored]):
            # Unlike risks were made equal, so this is no maximum either.
            running |= np.abs(self.coefficients) * span > LARGEST_STEP
        return running

    @cached_property
    def means(self) -> FloatArray:
        """(terms, event times): the mean of `model.centred` among those at risk, by their risk."""
        mean, tied = self._means
        return mean * self._tie_mean(0, 1) - tied * self._tie_mean(1, 1)

    def score_residuals(self, by_time: FloatArray | None = None) -> FloatArray:
        """(terms, n): the integral of (x - mean(t)) dM(t), times `by_time` at each event time.

        A coefficient's influence values are solve(information, residuals) (Binder, 1992).
        """
        terms, times = self.model.centred, self.model.times
        factor = np.ones(times.knot.size) if by_time is None else by_time
        residuals = -terms * self._expected_by(factor)
        for residual, plain, crossed in zip(residuals, *self._hazard_times_mean, strict=True):
            residual += self._accumulated(factor * plain, factor * crossed)
        residuals[:, times.rows] += factor[times.own] * (
            terms[:, times.rows] - self.means[:, times.own]
        )
        return residuals

    @cached_property
    def ended(self) -> FloatArray:
        """The weight that ends at each event time."""
        return self.model.times.ended(self.weight)

    @property
    def events(self) -> float:
        return float(self.ended.sum())

    @cached_property
    def exposed(self) -> FloatArray:
        """S0: the sum of weight times risk over those at risk at each event time."""
        at_risk = self.model.times.at_risk(self._weighted_risk)
        return np.maximum(np.maximum(at_risk, self._tied), TINY * np.maximum(self.ended, 1.0))

    @cached_property
    def _predictor(self) -> FloatArray:
        linear, offset = self.coefficients @ self.model.centred, self.model.offset
        return linear if offset is None else linear + offset

    @cached_property
    def _weighted_risk(self) -> FloatArray:
        return self.weight * self.risk

    @cached_property
    def _tied(self) -> FloatArray:
        """D0: as S0, over those who end."""
        return self.model.times.ended(self._weighted_risk)

    @cached_property
    def _means(self) -> tuple[FloatArray, FloatArray]:
        """S1 / S0 and D1 / S0."""
        times, weighted = self.model.times, self.model.centred * self._weighted_risk
        shape = len(weighted), times.knot.size
        at_risk = np.reshape([times.at_risk(term) for term in weighted], shape)
        ended = np.reshape([times.ended(term) for term in weighted], shape)
        # Where no weight ends, the sums may be mere rounding, and count for nothing.
        exposed = np.where(self.ended != 0, self.exposed, np.inf)
        return at_risk / exposed, ended / exposed

    @cached_property
    def _hazard_times_mean(self) -> tuple[FloatArray, FloatArray]:
        """The sums over a time's tied events of hazard times mean, and of f times that."""
        (mean, tied), hazard = self._means, self.ended / self.exposed
        by_f = [hazard * self._tie_mean(power, 2) for power in range(3)]
        return mean * by_f[0] - tied * by_f[1], mean * by_f[1] - tied * by_f[2]

    @cached_property
    def _tie_factor(self) -> FloatArray:
        """S0 / (S0 - f D0)"""
        time, fraction, _ = self.model.tie_steps
        return 1 / (1 - fraction * (self._tied / self.exposed)[time])

    def _tie_mean(self, of_fraction: int, of_factor: int) -> FloatArray | float:
        """The mean over each time's tied events of a power of f times one of `_tie_factor`."""
        if self.model.ties == "breslow":
            return float(of_fraction == 0)
        time, fraction, share = self.model.tie_steps
        values = share * fraction**of_fraction * self._tie_factor**of_factor
        return sum_by(time, values, self.ended.size)

    def _expected_by(self, by_time: FloatArray | float) -> FloatArray:
        left_out = self.ended / self.exposed * self._tie_mean(1, 1)
        return self._accumulated(by_time * self.hazard, by_time * left_out)

    def _accumulated(self, steps: FloatArray, left_out: FloatArray) -> FloatArray:
        """Risk times the steps while at risk, less what ties leave out at a unit's own event."""
        times = self.model.times
        total = times.while_at_risk(steps)
        total[times.rows] -= left_out[times.own]
        return self.risk * total
