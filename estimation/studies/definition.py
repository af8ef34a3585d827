"""What a study is asked to do. A definition checks itself as it is made."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.curves.support import check_support
from estimation.errors import InputError
from estimation.estimators.table import ESTIMATORS
from estimation.problem import Frame, Problem, Sample, Variable
from estimation.results import Kept, Notice
from estimation.settings import DEFAULT_BOOTSTRAP, Bootstrap, Estimator, Interval, Settings, Tail
from estimation.validation import limits, scalars
from estimation.validation.options import read_bootstrap, read_quantiles, read_times

ErrorLaw: TypeAlias = Literal["gumbel", "weibull"]
BandwidthRule: TypeAlias = Literal["cross_validation", "oracle"]

# Beyond this the durations span so many orders of magnitude that the short ones all tie.
LARGEST_SIGMA = 5.0
HEAVIEST_CENSORING = 0.99
MOST_UNITS = 10_000_000
MOST_REPETITIONS = 1_000_000


@dataclass(frozen=True)
class PaperModel:
    """log t = -3 + 0.2 x + sigma u, with x uniform on (1, 4): a new population each repetition.

    Censoring times are uniform, over a range that censors the share `censoring` of all spells.
    """

    size: int = 400
    sigma: float = 0.1
    censoring: float = 0.25
    errors: ErrorLaw = "gumbel"

    def __post_init__(self) -> None:
        _settle_whole(self, "population.size", 2, MOST_UNITS)
        if scalars.positive(self.sigma, "population.sigma") > LARGEST_SIGMA:
            raise scalars.refusal("population.sigma", f"at most {LARGEST_SIGMA:g}", self.sigma)
        if not 0 <= scalars.number(self.censoring, "population.censoring") <= HEAVIEST_CENSORING:
            expected = f"a share from 0 to {HEAVIEST_CENSORING}, such as 0.25 for 25%"
            raise scalars.refusal("population.censoring", expected, self.censoring)
        scalars.choice(self.errors, ErrorLaw, "population.errors")


@dataclass(frozen=True)
class Population:
    """Validated units to draw samples from. Their own Kaplan-Meier curve is the target."""

    time: FloatArray  # (N,), finite and >= 0
    event: BoolArray  # (N,), True where the spell ended
    covariates: FloatArray  # (N, p), finite; p may be 0
    variables: tuple[Variable, ...] = ()  # one for each column of covariates
    rows_left_out: int = 0
    warnings: tuple[Notice, ...] = ()  # raised while reading the input; the result repeats them
    entry: FloatArray | None = None  # these two as in `Sample`
    cause: IntArray | None = None
    causes: tuple[str, ...] = ()
    window: str | None = None  # in words
    where: dict[str, Kept] = field(default_factory=dict)
    domain: IntArray | None = None  # (N,), positions in `domains`, each of which has a unit
    domains: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.event.any():
            raise InputError(
                "population.event: no spell in the population has ended, so there is no "
                "distribution to aim at. Check which code means ended.",
                field="population.event",
            )

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The units that were read as a problem's sample."""
        units = problem.sample
        read = (problem.variables, problem.rows_left_out, problem.warnings)
        made = cls(units.time, units.event, units.covariates, *read, units.entry, units.cause)
        made = replace(made, causes=problem.causes, window=problem.window, where=problem.where)
        if units.domain is None:
            return made
        present, domain = np.unique(units.domain, return_inverse=True)
        return replace(made, domain=domain, domains=tuple(problem.domains[d] for d in present))

    @property
    def units(self) -> Sample:
        units = Sample(self.time, self.event, self.covariates, entry=self.entry, cause=self.cause)
        return replace(units, domain=self.domain)

    @property
    def size(self) -> int:
        return self.time.size


@dataclass(frozen=True)
class Study:
    """Simple random samples, drawn again and again, and what to measure on each."""

    population: PaperModel | Population
    sample_size: int
    seed: int
    repetitions: int = 1000
    estimators: tuple[Estimator, ...] = ("auto", "kaplan_meier")
    bandwidths: BandwidthRule = "cross_validation"  # of model_based
    times: tuple[float, ...] | None = None  # None: 30 steps from the 5th to the 95th percentile
    quantiles: tuple[float, ...] = (0.25, 0.5, 0.75)
    tail: Tail = "efron"  # for the accuracy of estimates; coverage always leaves the tail unknown
    interval: Interval | None = None  # the interval whose coverage is measured
    confidence: float = 0.95
    bootstrap: Bootstrap | None = None  # None: that of a job
    given_survival_to: float | None = None  # the population's `entry` is already no earlier

    def __post_init__(self) -> None:
        self._check_sizes()
        self._check_estimators()
        self._check_interval()
        scalars.choice(self.bandwidths, BandwidthRule, "bandwidths")
        scalars.choice(self.tail, Tail, "tail")
        read_quantiles(self.quantiles)
        read_times(self.times)
        self._check_as_a_job()

    @property
    def variables(self) -> tuple[Variable, ...]:
        population = self.population
        return population.variables if isinstance(population, Population) else (Variable("x"),)

    @property
    def causes(self) -> tuple[str, ...]:
        return self.population.causes if isinstance(self.population, Population) else ()

    @property
    def domains(self) -> tuple[str, ...]:
        return self.population.domains if isinstance(self.population, Population) else ()

    @property
    def settings(self) -> Settings:
        """Those of the job that is run on each sample."""
        # With a calibrated interval, to give a bootstrap's size is to ask for one.
        default_bootstrap = DEFAULT_BOOTSTRAP["paper"] if self.interval == "paper" else None
        return Settings(
            seed=self.seed,
            estimators=self.estimators,
            times=self.times,
            quantiles=self.quantiles,
            tail=self.tail,
            interval=self.interval,
            confidence=self.confidence,
            bootstrap=self.bootstrap or default_bootstrap,
            given_survival_to=self.given_survival_to,
        )

    def _check_sizes(self) -> None:
        _settle_whole(self, "seed", 0, limits.MAX_SEED)
        _settle_whole(self, "repetitions", 1, MOST_REPETITIONS)
        _settle_whole(self, "sample_size", 2, MOST_UNITS)
        if self.sample_size > self.population.size:
            raise InputError(
                f"sample_size is {self.sample_size:,}, but the population has only "
                f"{self.population.size:,} units, and samples are drawn without replacement.",
                field="sample_size",
            )

    def _check_estimators(self) -> None:
        if not self.estimators or len(set(self.estimators)) < len(self.estimators):
            raise InputError(
                "estimators must name at least one estimator, and each only once.",
                field="estimators",
            )
        for name in self.estimators:
            scalars.choice(name, Estimator, "estimators")
            if ESTIMATORS[name].frame == "required":
                self._require_covariate(f"The estimator {name}")
        if ("small_area" in self.estimators) != bool(self.domains):
            raise InputError(
                "A study scores small_area, and only that, in the areas of population.domain: "
                "give both or neither.",
                field="estimators" if self.domains else "population.domain",
            )

    def _check_interval(self) -> None:
        scalars.probability(self.confidence, "confidence")
        if self.interval is not None:
            scalars.choice(self.interval, Interval, "interval")
            read_bootstrap(self.bootstrap, self.interval)
        elif self.bootstrap is not None:
            raise InputError(
                'bootstrap has no use without an interval: add interval "calibrated" or "paper" '
                "to measure coverage, or leave bootstrap out.",
                field="bootstrap",
            )
        if self.interval == "paper":
            self._require_covariate('The interval "paper"')

    def _check_as_a_job(self) -> None:
        """What a job would refuse in every sample is refused at once."""
        population, window = self.population, None
        if isinstance(population, Population):
            units, window = population.units, population.window
        elif self.given_survival_to is None:
            units = Sample(np.ones(1), np.ones(1, np.bool_), np.ones((1, 1)))
        else:
            message = 'given_survival_to needs your own units, not the model "paper".'
            raise InputError(message, field="given_survival_to")
        frame = Frame(units.covariates[:1], np.ones(1), np.zeros(1, np.int64))
        job = Problem(units, frame, self.settings, self.variables, window=window)
        try:
            check_support(replace(job, causes=self.causes, domains=self.domains))
        except InputError as error:
            message = str(error).replace("take sample.", "take population.")
            raise InputError(message, field=error.field) from None

    def _require_covariate(self, what: str) -> None:
        if not self.variables:
            path = "population.covariate"
            raise InputError(f"{what} needs a covariate: give {path}.", field=path)


def _settle_whole(owner: PaperModel | Study, path: str, lowest: int, highest: int) -> None:
    """Check a whole number, and store 1e4 as 10000."""
    name = path.rpartition(".")[2]
    object.__setattr__(owner, name, scalars.integer(getattr(owner, name), path, lowest, highest))
