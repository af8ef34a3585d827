"""What a study returns. Field names are those of the JSON result; NaN there is null."""

from dataclasses import dataclass, field

from estimation.arrays import FloatArray
from estimation.results import RESULT_FORMAT, Kept, Notice
from estimation.settings import Bootstrap, Interval, Tail
from estimation.studies.definition import BandwidthRule, ErrorLaw


@dataclass(frozen=True)
class QuantileAccuracy:
    """Errors as shares of the target, over the samples that gave an estimate."""

    p: float
    target: float  # a mean over populations, where each repetition has its own
    relative_bias: float
    relative_root_mse: float
    not_reached: int  # samples whose curve stopped short of p
    reason: str | None = None  # why the figures are unknown


@dataclass(frozen=True)
class IntervalCoverage:
    """Of the intervals reported, the share that held the target, and their mean width."""

    coverage: float
    standard_error: float  # the Monte Carlo error of the coverage
    width: float
    reported: float  # the share of the intervals asked for that were given


@dataclass(frozen=True)
class QuantileCoverage:
    p: float
    coverage: float  # a null limit is an open end
    standard_error: float
    width: float  # of the intervals that have both limits
    open_ended: float  # the share that lack one or both


@dataclass(frozen=True)
class Coverage:
    """How one estimator's intervals did. Arrays run along the study's times."""

    curve: IntervalCoverage  # over every time and sample
    by_time: FloatArray
    width_by_time: FloatArray
    reported_by_time: FloatArray
    quantiles: tuple[QuantileCoverage, ...]
    band: IntervalCoverage | None  # covers when it holds the target at all its times at once
    restricted_mean: IntervalCoverage | None  # up to each sample's largest time


@dataclass(frozen=True)
class StudyEstimate:
    """How one estimator did. Arrays run along the study's times."""

    mean: FloatArray
    bias: FloatArray
    variance: FloatArray  # of the estimate, as in the paper, and not of its error
    mse: FloatArray
    reported: FloatArray  # the share of samples with an estimate: 1 under Efron's tail
    mase: float
    mase_standard_error: float
    mase_ratio: float  # Kaplan-Meier's MASE over this one: above 1 beats Kaplan-Meier
    mase_ratio_standard_error: float
    quantiles: tuple[QuantileAccuracy, ...]
    coverage: Coverage | None = None


@dataclass(frozen=True)
class StudyCause:
    """One way to end. Its `target` is the population's cumulative incidence."""

    target: FloatArray
    estimates: dict[str, StudyEstimate]


@dataclass(frozen=True)
class PopulationSummary:
    model: str | None  # "paper", or None for the caller's own units
    size: int
    censoring: float  # the share censored: as asked of the model, or as found in the units
    covariates: tuple[str, ...]
    sigma: float | None = None
    errors: ErrorLaw | None = None
    left_out: int = 0


@dataclass(frozen=True)
class AreaScores:
    """How `small_area` did against each area's own curve in the population."""

    areas: int
    mase: float  # over the areas with two or more sampled units, as are the next two
    mase_ratio: float  # that of the area's own Kaplan-Meier, carried on flat, over this one
    mase_ratio_standard_error: float
    coverage: Coverage | None  # on average over all areas
    coverage_by_area: dict[str, float]


@dataclass(frozen=True)
class StudyResult:
    times: FloatArray
    target: FloatArray  # a mean over populations, where each repetition has its own
    estimates: dict[str, StudyEstimate]
    population: PopulationSummary
    sample_size: int
    repetitions: int
    refused: int  # samples that a job would have refused; no figure includes them
    bandwidths: BandwidthRule
    tail: Tail
    interval: Interval | None
    confidence: float
    bootstrap: Bootstrap | None
    seed: int
    version: str
    warnings: tuple[Notice, ...] = ()
    # For each warning code, the share of samples whose own result carried it.
    sample_warnings: dict[str, float] = field(default_factory=dict)
    kind: str = "study"
    format: int = RESULT_FORMAT
    causes: dict[str, StudyCause] = field(default_factory=dict)
    # These as in a job's result, for the whole population.
    where: dict[str, Kept] = field(default_factory=dict)
    late_entry: bool = False
    given_survival_to: float | None = None
    conditional_on: float | None = None
    window: str | None = None
    areas: AreaScores | None = None
