"""The fields of a study's request, and the `Study` that they stand for at any door."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from estimation.curves.support import features
from estimation.errors import InputError
from estimation.estimators.table import lacking
from estimation.settings import Estimator, Interval, Tail
from estimation.studies.definition import BandwidthRule, ErrorLaw, PaperModel, Population, Study
from estimation.validation import scalars
from estimation.validation.columns import Column
from estimation.validation.declaration import REQUIRED, as_given, declare, declared, known_fields
from estimation.validation.inputs import UnitsInput
from estimation.validation.options import (
    Options,
    SharedOptions,
    read_bootstrap,
    read_estimators,
    read_seed,
    read_times,
)
from estimation.validation.request import assemble, open_part, read_fields, read_sample
from estimation.validation.sources import ArraySource, OpenSource

_MODEL_FIELDS = tuple(item.name for item in fields(PaperModel))


@dataclass(frozen=True, kw_only=True)
class StudyUnitsInput(UnitsInput):
    domain: Column | None = declare("Each unit's area, in which `small_area` is scored.")


@dataclass(frozen=True, kw_only=True)
class StudyPopulationInput(StudyUnitsInput):
    """The paper's generator (`model` and its four settings), or units to draw samples from."""

    model: Literal["paper"] | None = declare(
        "log t = -3 + 0.2 x + sigma u, with x uniform on (1, 4), drawn anew for each repetition."
    )
    size: int | None = declare("The model's number of units. Default: 400.")
    sigma: float | None = declare("The model's error scale. Default: 0.1.")
    censoring: float | None = declare(
        "The share of the model's spells that are censored. Default: 0.25."
    )
    errors: ErrorLaw | None = declare("The law of u. Default: `gumbel`.")


@dataclass(frozen=True, kw_only=True)
class StudyOptions(SharedOptions):
    """A study's fields beside its population."""

    sample_size: int = declare(
        "Units in each simple random sample; 2 or more.", REQUIRED, read=as_given
    )
    repetitions: int | None = declare("Samples to draw. Default: 1,000.", read=as_given)
    estimators: tuple[Estimator, ...] | None = declare(
        "Default: `auto`, if it can take the units, and `kaplan_meier`; with a domain, "
        "also `small_area`.",
        read=read_estimators,
    )
    bandwidths: BandwidthRule = declare(
        "For `model_based`. `oracle` looks at the truth, as the paper does.", "cross_validation"
    )
    times: tuple[float, ...] | None = declare(
        "Default: 30 steps from the 5th to the 95th percentile.", read=read_times
    )
    tail: Tail | None = declare(
        "The tail of the estimates whose accuracy is measured. Default: `efron`, or with causes "
        "`unknown`."
    )
    given_survival_to: float | None = declare("As in a job.", read=scalars.nonnegative)
    interval: Interval | None = declare(
        "The interval whose coverage and width are measured. Default: none."
    )


def read_study(
    population: Any, options: Mapping[str, Any], open_source: OpenSource = ArraySource
) -> Study:
    """Each argument maps fields to their values. Raises `InputError` for any fault."""
    asked = read_fields(StudyOptions, options)
    asked["seed"] = read_seed(asked.get("seed"))
    asked["bootstrap"] = read_bootstrap(asked.get("bootstrap"), asked.get("interval"))
    units = _population(population, open_source, asked.get("given_survival_to"))
    if isinstance(units, Population):
        unable = {n for each in features(units.units) for n in lacking(each, Study.estimators)}
        default = (*Study.estimators, *["small_area"] * bool(units.domains))
        asked.setdefault("estimators", tuple(n for n in default if n not in unable))
        asked.setdefault("tail", "unknown" if units.causes else Study.tail)
    return Study(population=units, **asked)


def _population(
    given: Any, open_source: OpenSource, given_survival_to: float | None
) -> PaperModel | Population:
    if isinstance(given, PaperModel):
        return given
    known = declared(StudyPopulationInput)
    given = {
        name: value
        for name, value in known_fields(given, StudyPopulationInput, "population").items()
        if value is not known[name].default
    }
    model = given.pop("model", None)
    if model not in (None, "paper"):
        raise scalars.refusal("population.model", '"paper"', model)
    for name in given:
        if (name in _MODEL_FIELDS) != (model is not None):
            raise InputError(
                f"population.{name} {'cannot be given with' if model else 'needs'} model "
                '"paper". A study\'s population is either that model, or units with their times '
                "and events.",
                field=f"population.{name}",
            )
    if model is not None:
        return PaperModel(**given)
    source = open_part(StudyUnitsInput, given, "population", open_source)
    units = read_sample(StudyUnitsInput, given, source)
    options = Options(given_survival_to=given_survival_to)
    return Population.of(assemble(units, None, options, [source]))
