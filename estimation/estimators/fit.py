"""What an estimator makes of one group."""

from dataclasses import dataclass, field
from typing import Protocol

from estimation.arrays import FloatArray
from estimation.results import Notice
from estimation.settings import Bandwidths
from estimation.survey.groups import Group
from estimation.survival.step_function import StepCurve
from estimation.variance.curves import Curves, curve_key


class Distribution(Protocol):
    """A curve as it is reported, with its tail. `StepCurve` is one."""

    def cdf(self, times: FloatArray) -> FloatArray: ...
    def quantile(self, p: float) -> float: ...
    def restricted_mean(self, horizon: float) -> float: ...
    @property
    def last_step(self) -> float: ...


@dataclass(frozen=True)
class Fit:
    distribution: Distribution
    method: str  # what was used, in plain words
    curves: Curves  # the same under other weights, for its intervals
    curve: str  # which of them
    notices: tuple[Notice, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)  # for the result's diagnostics
    bandwidths: Bandwidths | None = None
    causes: tuple[Distribution, ...] = ()  # the cumulative incidences, which add up to the curve


def cause_curves(curves: Curves, name: str, whole: StepCurve, causes: int) -> tuple[StepCurve, ...]:
    """They are known as long as the `whole` curve is."""
    keys = (curve_key(name, cause) for cause in range(causes))
    return tuple(StepCurve(curves.knots, curves.estimates[key], whole.known_until) for key in keys)


def nothing_to_predict(group: Group) -> Notice | None:
    """Why a group's frame, though it is there, cannot improve on Kaplan-Meier."""
    if group.frame is not None and group.frame.size == 0:
        return Notice("whole_population", "The sample is the whole population.")
    if not group.terms.kinds:
        return Notice("constant_covariate", "No covariate varies in the sample.")
    return None


def fall_back_notice(reason: Notice) -> Notice:
    return Notice(reason.code, f"{reason.message} Kaplan-Meier's answer is given instead.")
