"""How a result was obtained: in words for a publication, and as settings to repeat it."""

from collections.abc import Iterator
from typing import Any

from service.reports import text
from service.reports.features import features_of
from service.reports.studies.methods import study_methods, study_settings
from service.results import Result, StudyResult
from service.results.estimates import Domain

_PAPER = "Casanova, S. and Leconte, E. (2015), Journal of Survey Statistics and Methodology 3(3)."

_FALL_BACKS = ("frame_has_no_domain", "too_few_events_for_model", "constant_covariate")


def methods_paragraphs(result: Result | StudyResult) -> list[str]:
    if isinstance(result, StudyResult):
        return [" ".join(study_methods(result))]
    analyses = " ".join(words for item in features_of(result) for words in item.methods(result))
    paragraphs = (
        " ".join([*_data(result), *_estimators(result)]),
        " ".join(_choices(result)),
        analyses,
    )
    return [paragraph for paragraph in paragraphs if paragraph]


def citation(result: Result | StudyResult) -> str:
    if "model_based" in result.estimates or result.interval == "paper":
        return f"The model-based estimator and its bootstrap are from {_PAPER}"
    return ""


def settings_to_repeat(result: Result | StudyResult) -> dict[str, Any]:
    """The request's fields, apart from those that hold or name the data."""
    names = list(result.estimates)
    settings: dict[str, Any] = {
        "estimators": names,
        "quantiles": [quantile.p for quantile in result.estimates[names[0]].quantiles],
    }
    settings |= result.model_dump(include={"tail", "interval", "confidence", "seed"})
    if result.bootstrap is not None and _may_resample(result):
        settings["bootstrap"] = result.bootstrap.model_dump()
    own = study_settings(result) if isinstance(result, StudyResult) else _job_settings(result)
    return settings | own


def _may_resample(result: Result | StudyResult) -> bool:
    """A size given to a job that drew no resamples would ask for them."""
    if isinstance(result, StudyResult) or "model_based" in result.estimates:
        return result.interval is not None
    replication = result.replication
    return result.interval == "paper" or bool(replication and replication.method == "bootstrap")


def _job_settings(result: Result) -> dict[str, Any]:
    groups: list[Result | Domain] = [result, *result.domains.values()]
    estimates = [item for group in groups if group.counts.n for item in group.estimates.values()]
    settings: dict[str, Any] = {}
    if result.bandwidths is not None and result.bandwidths_given:
        settings["bandwidths"] = result.bandwidths.model_dump()
    # Naming a method would give a classical Cox model the design's variance.
    terms = result.regression.terms if result.regression else []
    is_classical = any(term.standard_error and term.degrees_of_freedom is None for term in terms)
    if result.replication and result.replication.strata is not None and not is_classical:
        settings["variance_method"] = result.replication.method
    # One setting stands for every group, so it is given only where they all agree.
    horizon, *others = {item.restricted_mean.horizon for item in estimates}
    if horizon and not others and any(group.end_of_follow_up != horizon for group in groups):
        settings["restricted_mean_horizon"] = horizon
    if result.censoring_weights:
        settings["censoring_weights"] = True
    if smoothed := [item.smoothed for item in estimates if item.smoothed]:
        settings["smooth"] = True
        if len(bandwidths := {item.bandwidth for item in smoothed}) == 1 and all(bandwidths):
            settings["smoothing_bandwidth"] = bandwidths.pop()
    for feature in features_of(result):
        settings |= feature.settings(result)
    if result.times_given:
        settings["times"] = result.times
    return settings


def _data(result: Result) -> Iterator[str]:
    counts = result.counts
    population = "" if counts.N is None else f" of a population of {text.number(counts.N)}"
    yield (
        f"The distribution of durations was estimated with survcdf {result.version} from a sample "
        f"of {text.counted(counts.n, 'unit')}{population}, with {counts.ended:,} ended and "
        f"{counts.censored:,} censored."
    )
    if result.from_dates and result.unit in ("months", "years"):
        period = result.unit.removesuffix("s")
        yield (
            f"Time between dates was counted in calendar {result.unit}: the anniversaries passed, "
            f"plus the share that had gone by of the {period} then running. An anniversary that a "
            "shorter month lacks fell on its last day, and from one month's last day to "
            "another's counted as whole."
        )
    elif result.unit:
        yield f"Time {'between dates ' * result.from_dates}was counted in {result.unit}."
    for part, where in result.where.items():
        yield (
            f"The {part} was restricted to the {where.kept:,} of {text.counted(where.rows, 'row')} "
            f"where {where.condition}."
        )
    if counts.left_out:
        yield f"{text.counted(counts.left_out, 'unusable row')} had been left out."
    if result.covariates:
        noun = "covariate was" if len(result.covariates) == 1 else "covariates were"
        yield f"The {noun} {text.listing(result.covariates)}."


def _estimators(result: Result) -> Iterator[str]:
    for place, (key, estimate) in enumerate(result.estimates.items()):
        name, method = text.estimator_name(key), text.method_of(estimate.method)
        if not method.startswith(name):
            is_plain = method.startswith(("The ", "A "))
            method = f"{name}: {text.continued(method) if is_plain else method}"
        method = method.replace(f"{name}'s estimator", f"{name}'s", 1)
        yield f"Also given was {method}" if place else f"The estimator was {method}"


def _choices(result: Result) -> Iterator[str]:
    if result.bandwidths is not None:
        source = "as given" if result.bandwidths_given else "chosen by cross-validation"
        yield (
            f"The bandwidths, {source}, were {text.number(result.bandwidths.covariate)} for the "
            f"covariate and {text.number(result.bandwidths.time)} for time."
        )
    yield from _adjustments(result)
    yield from _exceptions(result)
    yield from _intervals(result)
    end = text.number(result.end_of_follow_up)
    if result.tail == "efron":
        yield f"Spells still running at the largest time, {end}, were taken to end there (Efron)."
        if modelled := [name for name in ("auto", "model_based") if name in result.estimates]:
            names = text.listing([text.estimator_name(name) for name in modelled])
            yield f"Beyond that time, {names} followed a model where one was fitted."
    else:
        yield f"The largest observed time was {end}."
        if _has_warning(result, "tail_not_identified"):
            yield "It was censored, so the curves were left unknown beyond it."
    yield f"The random seed was {result.seed}."


def _adjustments(result: Result) -> Iterator[str]:
    counts = result.counts
    if counts.weighted_n is not None and counts.weighted_n != counts.n:
        yield f"The units' weights add up to {text.number(counts.weighted_n)}."
    if counts.nonrespondents:
        yield f"Weights were adjusted for {text.counted(counts.nonrespondents, 'nonrespondent')}."
    if result.censoring_weights:
        yield "Censoring weights allowed loss to follow-up to depend on the covariates."
    else:
        yield "Censoring was taken to be independent of duration."


def _intervals(result: Result) -> Iterator[str]:
    """Each estimator's own. Results of format 1 name only the kind."""
    kinds = {"paper": "Casanova and Leconte's bootstrap", "calibrated": "calibrated beta limits"}
    users: dict[str, list[str]] = {}
    for name, estimate in result.estimates.items():
        if estimate.interval is not None:
            method = estimate.interval_method or kinds[estimate.interval]
            users.setdefault(method, []).append(text.estimator_name(name))
    for method, names in users.items():
        whose = "" if len(names) == len(result.estimates) else f" of {text.listing(names)}"
        yield f"The {text.level(result.confidence)} intervals{whose} are from {method}."
    auto = result.estimates.get("auto")
    if auto and auto.interval and "shrunk towards" in auto.method:
        yield "Auto's variance was Stein's estimate of its squared error, to allow for its bias."
    if not users:
        yield "No intervals were computed."


def _exceptions(result: Result) -> Iterator[str]:
    """Where an estimator did not do what the sentences before say."""
    if "model_based" in result.estimates and _has_warning(result, "design_ignored"):
        yield "The model-based estimator used neither the weights nor the design."
    plain = [name for name, domain in result.domains.items() if _has_warning(domain, *_FALL_BACKS)]
    if plain:
        where = "every domain" if len(plain) == len(result.domains) else text.some(plain)
        yield f"In {where} the frame could not be used, and Kaplan-Meier's estimate was given."


def _has_warning(group: Result | Domain, *codes: str) -> bool:
    return any(warning.code in codes for warning in group.warnings)
