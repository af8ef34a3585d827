"""What the caller asks for, apart from the data."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Estimator: TypeAlias = Literal[
    "auto", "kaplan_meier", "model_based", "model_assisted", "reweighted", "small_area", "turnbull"
]
MarginsMethod: TypeAlias = Literal["raking", "linear"]
Tail: TypeAlias = Literal["unknown", "efron"]
Interval: TypeAlias = Literal["calibrated", "paper"]
Ties: TypeAlias = Literal["efron", "breslow"]
VarianceMethod: TypeAlias = Literal["linearisation", "jackknife", "bootstrap"]


@dataclass(frozen=True)
class Bandwidths:
    covariate: float
    time: float


@dataclass(frozen=True)
class Bootstrap:
    """The paper's B populations of R samples. Calibrated intervals use B x R replicates."""

    populations: int
    samples: int

    @property
    def replicates(self) -> int:
        return self.populations * self.samples


DEFAULT_BOOTSTRAP: dict[Interval, Bootstrap] = {
    "paper": Bootstrap(200, 10),
    "calibrated": Bootstrap(100, 5),
}


@dataclass(frozen=True)
class LogRankWeights:
    """Fleming and Harrington's, S(t-)^rho (1 - S(t-))^gamma."""

    rho: float = 0.0
    gamma: float = 0.0


@dataclass(frozen=True)
class CoxOptions:
    ties: Ties = "efron"
    reference: tuple[tuple[str, str], ...] = ()  # covariates' names, each with a level


@dataclass(frozen=True)
class Settings:
    seed: int
    estimators: tuple[Estimator, ...] = ("auto", "kaplan_meier")
    times: tuple[float, ...] | None = None  # in the caller's order; None: chosen from the sample
    quantiles: tuple[float, ...] = (0.25, 0.5, 0.75)
    bandwidths: Bandwidths | None = None  # None: cross-validated
    tail: Tail = "unknown"
    interval: Interval | None = "calibrated"
    confidence: float = 0.95
    bootstrap: Bootstrap | None = None  # None: DEFAULT_BOOTSTRAP
    variance_method: VarianceMethod | None = None  # None: chosen from the design
    restricted_mean_horizon: float | None = None  # None: the largest observed time
    censoring_weights: bool = False
    smooth: bool = False
    smoothing_bandwidth: float | None = None  # None: cross-validated
    # Covariate rows at which to report conditional curves; categorical values are level positions.
    conditional_at: tuple[tuple[float, ...], ...] = ()
    given_survival_to: float | None = None  # the sample's `entry` is already no earlier
    logrank: LogRankWeights | None = None  # of a test beside the plain one
    regression: CoxOptions | None = None
    standardize: bool = False
    margins_method: MarginsMethod = "raking"

    @property
    def replicates(self) -> int:
        """How many a calibrated interval takes, if they come from a bootstrap."""
        chosen = self.bootstrap if self.interval == "calibrated" else None
        return (chosen or DEFAULT_BOOTSTRAP["calibrated"]).replicates
