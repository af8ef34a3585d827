"""Whether a job's estimators and options can honour its data. What cannot is refused by name."""

from dataclasses import replace

from estimation.curves.comparisons.support import check_comparisons
from estimation.curves.interval_censored.support import check_intervals
from estimation.curves.small_areas.support import check_small_areas
from estimation.errors import InputError
from estimation.estimators.table import ESTIMATORS, Feature, lacking
from estimation.problem import Problem, Sample
from estimation.results import Notice
from estimation.survey.design import variance_method

# Rows with counts are written out for whatever does not take them, up to this many units.
MOST_UNITS_WRITTEN_OUT = 5_000_000


def check_support(problem: Problem) -> None:
    settings, sample, frame = problem.settings, problem.sample, problem.frame
    check_small_areas(problem)
    check_intervals(problem)
    if frame is None or not frame.covariates.shape[1]:
        for name in settings.estimators:
            if "margins" in ESTIMATORS[name].takes and ESTIMATORS[name].frame == "required":
                _check_has_margins(problem, name)
            elif ESTIMATORS[name].frame == "required":
                raise _needs_frame(f"The estimator {name}", "estimators")
        if settings.interval == "paper":
            raise _needs_frame('The interval "paper"', "interval")
    is_calibrated = problem.margins or "reweighted" in settings.estimators
    if settings.margins_method != "raking" and not is_calibrated:
        message = "population.margins_method needs population.margins, or the estimator reweighted."
        raise InputError(message, field="population.margins_method")
    for field in _adjustments(problem):
        if not problem.variables:
            raise InputError(f"{field} adjusts by a covariate: give sample.covariate.", field=field)
    if settings.interval == "paper" and not problem.is_simple:
        raise InputError(
            'The interval "paper" assumes a simple random sample, with no weights, strata, '
            'clusters, fpc, nonresponse or censoring weights. Use the interval "calibrated".',
            field="interval",
        )
    if settings.variance_method is not None and sample.design.replicates is not None:
        raise InputError(
            "Replicate weights settle how the variance is estimated: leave variance_method out.",
            field="variance_method",
        )
    _check_columns(problem)
    check_comparisons(problem)
    if settings.variance_method == "linearisation" and (without := _needing_replicates(problem)):
        raise InputError(
            f"{without[0]} cannot be linearised: leave variance_method out, or choose another.",
            field="variance_method",
        )
    needing = _needing_single_units(problem)
    if sample.count is not None and needing and sample.count.sum() > MOST_UNITS_WRITTEN_OUT:
        raise InputError(
            f"sample.count adds up to {sample.count.sum():,.0f} units, but {needing[0]} takes at "
            f"most {MOST_UNITS_WRITTEN_OUT:,}. kaplan_meier alone takes any number. If the column "
            "holds sampling weights, give it as sample.weight.",
            field="sample.count",
        )


def features(sample: Sample) -> list[Feature]:
    """The columns that an estimator must take, or be refused."""
    given: dict[Feature, object] = {"entry": sample.entry, "causes": sample.cause}
    return [feature for feature, column in given.items() if column is not None]


def field_of(feature: Feature, problem: Problem) -> str:
    """What the request calls it."""
    if feature == "entry" and problem.window is not None:
        return "sample.window"
    given, entry = problem.settings.given_survival_to, problem.sample.entry
    if feature == "entry" and entry is not None and given is not None and entry.max() <= given:
        return "given_survival_to"
    return f"sample.{feature}"


def with_able_estimators(problem: Problem) -> Problem:
    """Of the default estimators, those that can take the sample."""
    for feature in features(problem.sample):
        asked = problem.settings.estimators
        if unable := lacking(feature, asked):
            able = tuple(name for name in asked if name not in unable) or asked
            message = (
                f"{' and '.join(unable)} cannot take {field_of(feature, problem)}, so the curve "
                "does not use the population's covariates."
            )
            notices = () if "reweighted" in able else (Notice("frame_not_used", message),)
            problem = replace(
                problem,
                settings=replace(problem.settings, estimators=able),
                warnings=(*problem.warnings, *notices),
            )
    return problem


def planned_variance_method(problem: Problem) -> str:
    """As far as the table tells, before anything is fitted."""
    return variance_method(problem, not _needing_replicates(problem))


def _check_columns(problem: Problem) -> None:
    settings = problem.settings
    for feature in features(problem.sample):
        given = field_of(feature, problem)
        for name in lacking(feature, settings.estimators):
            able = [each for each, entry in ESTIMATORS.items() if feature in entry.takes]
            raise InputError(
                f"The estimator {name} cannot take {given}. Those that can: {', '.join(able)}.",
                field="estimators",
            )
        options = _paper_options(problem)
        options += ["censoring_weights"] * (settings.censoring_weights and feature == "entry")
        options += ["tail"] * (settings.tail == "efron" and feature == "causes")
        for field in options:
            what = {"interval": 'The interval "paper"', "tail": 'The tail "efron"'}.get(
                field, field
            )
            raise InputError(f"{what} cannot take {given}: leave it out.", field=field)


def _needing_replicates(problem: Problem) -> list[str]:
    settings = problem.settings
    following = [name for name in settings.estimators if "design" in ESTIMATORS[name].takes]
    return [
        *lacking("linearisation", following),
        *["censoring_weights"] * settings.censoring_weights,
    ]


def takes_counts(problem: Problem) -> bool:
    return not _needing_single_units(problem)


def _needing_single_units(problem: Problem) -> list[str]:
    settings = problem.settings
    return [
        *lacking("count", settings.estimators),
        *_adjustments(problem),
        *_paper_options(problem),
    ]


def _adjustments(problem: Problem) -> list[str]:
    asked = {
        "censoring_weights": problem.settings.censoring_weights,
        "sample.responded": problem.sample.responded is not None,
    }
    return [field for field, is_asked in asked.items() if is_asked]


def _paper_options(problem: Problem) -> list[str]:
    """Those that rest on the paper's kernels, which take only a plain censored sample."""
    settings = problem.settings
    asked = {
        "interval": settings.interval == "paper",
        "conditional_at": bool(settings.conditional_at),
        "smooth": settings.smooth,
    }
    return [field for field, is_asked in asked.items() if is_asked]


def _check_has_margins(problem: Problem, name: str) -> None:
    if not problem.margins:
        raise InputError(
            f"The estimator {name} needs population.margins, or a frame with a covariate.",
            field="estimators",
        )


def _needs_frame(what: str, field: str) -> InputError:
    return InputError(
        f"{what} needs a frame with a covariate: give sample.covariate and population.covariate.",
        field=field,
    )
