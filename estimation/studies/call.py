"""The Python call: the same checks and the same shards as a submitted study, on one thread."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from estimation.pipeline import run
from estimation.settings import Bootstrap, Estimator, Interval, Tail
from estimation.studies.definition import BandwidthRule, PaperModel, Study
from estimation.studies.request import read_study
from estimation.studies.results import StudyResult


def study(
    population: Mapping[str, Any] | PaperModel,
    sample_size: int,
    *,
    repetitions: int = Study.repetitions,
    estimators: Estimator | Sequence[Estimator] = Study.estimators,
    bandwidths: BandwidthRule = Study.bandwidths,
    times: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    tail: Tail = Study.tail,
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
