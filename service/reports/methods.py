"""How a result was obtained: in words for a publication, and as settings to repeat it."""

from collections.abc import Iterator
from typing import Any

from service.reports import text
from service.results import Result, StudyResult
from service.results.estimates import Domain

CITATION = "Casanova, S. and Leconte, E. (2015), Journal of Survey Statistics and Methodology 3(3)."

_FALL_BACKS = ("frame_has_no_domain", "too_few_events_for_model", "constant_covariate")


def methods_paragraphs(result: Result | StudyResult) -> list[str]:
    if isinstance(result, StudyResult):
        return [" ".join(_study(result))]
    return [" ".join(_data(result)), *_estimators(result), " ".join(_choices(result))]


def settings_to_repeat(result: Result | StudyResult) -> dict[str, Any]:
    """The request's fields, apart from those that hold or name the data."""
    names = list(result.estimates)
    settings: dict[str, Any] = {
        "estimators": names,
        "quantiles": [quantile.p for quantile in result.estimates[names[0]].quantiles],
    }
    settings |= result.model_dump(include={"tail", "interval", "confidence", "seed"})
    if result.bootstrap is not None and result.interval is not None:
        settings["bootstrap"] = result.bootstrap.model_dump()
    own = _study_settings(result) if isinstance(result, StudyResult) else _job_settings(result)
    return settings | own


def _job_settings(result: Result) -> dict[str, Any]:
    groups: list[Result | Domain] = [result, *result.domains.values()]
    estimates = [item for group in groups if group.counts.n for item in group.estimates.values()]
    settings: dict[str, Any] = {}
    if result.bandwidths is not None and result.bandwidths_given:
        settings["bandwidths"] = result.bandwidths.model_dump()
    if result.replication is not None and result.replication.strata is not None:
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
    if result.conditional:
        settings["conditional_at"] = [item.covariate for item in result.conditional]
    if result.times_given:
        settings["times"] = result.times
    return settings


def _study_settings(study: StudyResult) -> dict[str, Any]:
    settings = study.model_dump(include={"sample_size", "repetitions", "bandwidths", "times"})
    if study.population.model is not None:
        fields = {"model", "size", "sigma", "censoring", "errors"}
        settings["population"] = study.population.model_dump(include=fields)
    return settings


def _data(result: Result) -> Iterator[str]:
    counts = result.counts
    population = "" if counts.N is None else f" of a population of {text.number(counts.N)}"
    yield (
        f"The distribution of durations was estimated with survcdf {result.version} from a sample "
        f"of {text.counted(counts.n, 'unit')}{population}, with {counts.ended:,} ended and "
        f"{counts.censored:,} censored."
    )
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
    for name, estimate in result.estimates.items():
        if name != "kaplan_meier":
            yield f"{text.estimator_name(name)}: {estimate.method}"
        elif len(result.estimates) == 1:
            yield f"The estimator was {estimate.method}"
        else:
            yield f"The estimator for comparison was {estimate.method}"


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
    if not users:
        yield "No intervals were computed."


def _exceptions(result: Result) -> Iterator[str]:
    """Where an estimator did not do what the sentences before say."""
    if "model_based" in result.estimates and _has_warning(result, "design_ignored"):
        yield "The model-based estimator used neither the weights nor the design."
    plain = [name for name, domain in result.domains.items() if _has_warning(domain, *_FALL_BACKS)]
    if plain:
        where = "every domain" if len(plain) == len(result.domains) else text.listing(plain)
        yield f"In {where} the frame could not be used, and Kaplan-Meier's estimate was given."


def _has_warning(group: Result | Domain, *codes: str) -> bool:
    return any(warning.code in codes for warning in group.warnings)


def study_sentence(study: StudyResult) -> str:
    population = study.population
    source = "the supplied population" if population.model is None else "a generated population"
    return (
        f"{text.counted(study.repetitions, 'simple random sample')} of {study.sample_size:,} units "
        f"from {source} of {population.size:,}, {text.percent(population.censoring)} censored."
    )


def _study(study: StudyResult) -> Iterator[str]:
    population = study.population
    yield f"survcdf {study.version} drew {study_sentence(study)}"
    if population.model is None:
        yield "The target was the whole population's Kaplan-Meier curve."
    else:
        law = (population.errors or "").capitalize()
        yield (
            "Each sample had a new population from Casanova and Leconte's model, with "
            f"{law} errors of scale {text.number(population.sigma)}."
        )
    if population.covariates:
        yield f"The estimators could use {text.listing(population.covariates)}."
    if "model_based" in study.estimates and study.bandwidths == "oracle":
        yield "The model-based bandwidths were chosen from the target, which no survey can do."
    elif "model_based" in study.estimates:
        yield "The model-based bandwidths were cross-validated in each sample."
    if study.tail == "efron":
        yield "To measure errors, spells running at a sample's last time were taken to end there."
    if study.refused:
        refused = text.counted(study.refused, "sample")
        yield f"No figure includes the {refused} that a job would refuse."
    yield f"The random seed was {study.seed}."
