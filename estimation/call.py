"""The Python calls: the same checks and the same pipeline as a job or a study, on one thread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from numpy.typing import ArrayLike

from estimation.arrays import FloatArray
from estimation.documents import to_document
from estimation.errors import InputError
from estimation.pipeline import run
from estimation.problem import Problem, SingleCluster
from estimation.results import Band, Estimate, Quantile, RestrictedMean, Result, Smoothed
from estimation.settings import (
    Bandwidths,
    Bootstrap,
    Estimator,
    Interval,
    MarginsMethod,
    Tail,
    VarianceMethod,
)
from estimation.studies.definition import BandwidthRule, PaperModel, Study
from estimation.studies.request import read_study
from estimation.studies.results import StudyResult
from estimation.validation.choices import DateOrder, DecimalMark, Unit
from estimation.validation.declaration import declared, known_fields
from estimation.validation.inputs import PopulationInput, SampleInput
from estimation.validation.request import read_job
from estimation.validation.sources import ArraySource, OpenSource
from estimation.validation.spelling import Code

Values = ArrayLike | Sequence[Any]
Codes = Code | Sequence[Code]


@dataclass(frozen=True)
class Estimation(Result):
    """A job's result, with the first estimator's answer at hand. NaN marks what is unknown."""

    @property
    def estimator(self) -> str:
        return next(iter(self.estimates))

    @property
    def _first(self) -> Estimate:
        return self.estimates[self.estimator]

    @property
    def cdf(self) -> FloatArray:
        return self._first.cdf

    @property
    def lower(self) -> FloatArray:
        return self._first.lower

    @property
    def upper(self) -> FloatArray:
        return self._first.upper

    @property
    def bias(self) -> FloatArray:
        return self._first.bias

    @property
    def variance(self) -> FloatArray:
        return self._first.variance

    @property
    def standard_error(self) -> FloatArray:
        return self._first.standard_error

    @property
    def quantiles(self) -> tuple[Quantile, ...]:
        return self._first.quantiles

    @property
    def restricted_mean(self) -> RestrictedMean:
        return self._first.restricted_mean

    @property
    def band(self) -> Band | None:
        return self._first.band

    @property
    def smoothed(self) -> Smoothed | None:
        return self._first.smoothed

    @property
    def method(self) -> str:
        return self._first.method

    @property
    def effective_sample_size(self) -> float:
        return self._first.effective_sample_size

    def to_dict(self) -> dict[str, Any]:
        """The document that the service returns for the same job."""
        document: dict[str, Any] = to_document(self)
        return document


def estimate(
    time: Values | None = None,
    event: Values | None = None,
    *,
    covariate: Values | Mapping[str, Values] | None = None,
    unsampled: Values | Mapping[str, Values] | None = None,
    population: Mapping[str, Any] | None = None,
    margins: Mapping[str, Any] | None = None,
    margins_method: MarginsMethod | None = None,
    estimator: Estimator | None = None,
    estimators: Sequence[Estimator] | None = None,
    times: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    bandwidths: (
        tuple[float, float] | Mapping[str, float] | Bandwidths | Literal["cross_validation"] | None
    ) = None,
    tail: Tail = "unknown",
    interval: Interval | None = "calibrated",
    confidence: float = 0.95,
    bootstrap: tuple[int, int] | Mapping[str, int] | Bootstrap | None = None,
    seed: int | None = None,
    event_values: Codes | None = None,
    causes: Codes | Mapping[str, Codes] | None = None,
    entry: Values | Mapping[str, Values] | None = None,
    window: Mapping[str, Any] | None = None,
    given_survival_to: float | None = None,
    start: Values | Mapping[str, Values] | None = None,
    end: Values | Mapping[str, Values] | None = None,
    last_seen: Values | Mapping[str, Values] | date | None = None,
    unit: Unit | None = None,
    date_order: DateOrder | None = None,
    date_origin: str | date | None = None,
    decimal: DecimalMark | None = None,
    id: Values | None = None,
    categorical: str | Sequence[str] | bool = False,
    time_from: Values | Mapping[str, Values] | None = None,
    time_to: Values | Mapping[str, Values] | None = None,
    current_status: bool = False,
    includes_unsampled: bool = False,
    missing_values: Codes | Mapping[str, Codes] | None = None,
    drop_missing: bool = False,
    drop_invalid: bool = False,
    where: Values | None = None,
    weight: Values | None = None,
    count: Values | None = None,
    stratum: Values | None = None,
    cluster: Values | None = None,
    fpc: Values | None = None,
    single_cluster: SingleCluster = "fail",
    replicate_weights: Mapping[str, Any] | None = None,
    variance_method: VarianceMethod | None = None,
    domain: Values | None = None,
    responded: Values | None = None,
    censoring_weights: bool = False,
    restricted_mean_horizon: float | None = None,
    smooth: bool = False,
    smoothing_bandwidth: float | None = None,
    conditional_at: Any = None,
    logrank: Mapping[str, float] | None = None,
    regression: Mapping[str, Any] | None = None,
    standardize: bool = False,
) -> Estimation:
    """Estimate the share of a population whose spell has ended by each time.

    `time` and `event` are the sampled spells' lengths and whether each ended. `covariate` is what
    is known of the sampled units, and `unsampled` the same for the rest of the population; or
    `population` is a dict with the fields of a job's population. The other keywords are named
    like the fields of a job and of its sample, and have the same defaults.

    Raises `InputError`, which names the cause, the field and the rows.
    """
    return Estimation(**vars(run(read_keywords(dict(locals())))))


def read_keywords(given: Mapping[str, Any], open_source: OpenSource = ArraySource) -> Problem:
    """The job that these keywords of `estimate` ask for."""
    if given.get("estimator") is not None:
        if given.get("estimators") is not None:
            raise InputError("Give estimator or estimators, not both.", field="estimators")
        given = {**given, "estimators": given["estimator"]}
    population, unsampled = given.get("population"), given.get("unsampled")
    if unsampled is not None:
        population = _population_of(unsampled, population)
    for name in ("margins", "margins_method"):
        if given.get(name) is not None:
            population = _with_field(population, name, given[name])
    sample = {name: given[name] for name in declared(SampleInput) if name in given}
    # Codes for missing hold for `unsampled` too, as they do for the command line's frame.
    shares_codes = unsampled is not None and "missing_values" not in (population or ())
    return read_job(sample, population, given, open_source, shares_codes=shares_codes)


def _with_field(population: Any, name: str, value: Any) -> dict[str, Any]:
    given = known_fields({} if population is None else population, PopulationInput, "population")
    if name in given:
        message = f"Give {name} as a keyword or in population, not both."
        raise InputError(message, field=f"population.{name}")
    return {**given, name: value}


def _population_of(unsampled: Any, population: Any) -> dict[str, Any]:
    given = known_fields({} if population is None else population, PopulationInput, "population")
    if "covariate" in given or given.get("includes_sample"):
        raise InputError(
            "unsampled stands for the population's covariate with includes_sample false: give one "
            "or the other.",
            field="population",
        )
    return {**given, "covariate": unsampled, "includes_sample": False}


def study(
    population: Mapping[str, Any] | PaperModel,
    sample_size: int,
    *,
    repetitions: int = Study.repetitions,
    estimators: Estimator | Sequence[Estimator] | None = None,
    bandwidths: BandwidthRule = Study.bandwidths,
    times: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    tail: Tail | None = None,
    given_survival_to: float | None = None,
    interval: Interval | None = None,
    confidence: float = Study.confidence,
    bootstrap: tuple[int, int] | Mapping[str, int] | Bootstrap | None = None,
    seed: int | None = None,
) -> StudyResult:
    """Draw simple random samples from a known population, and measure each estimator's errors.

    `population` is a dict: either `model="paper"` with any of `size`, `sigma`, `censoring` and
    `errors`, or every unit's `time`, `event` and `covariate`, as `estimate` takes them. Naming an
    `interval` also measures its coverage and width.

    Raises `InputError`, which names the cause, the field and the rows.
    """
    options = dict(locals())
    return run(read_study(population, options))
