"""How a study was run: in words, and as settings to repeat it."""

from collections.abc import Iterator
from typing import Any

from service.reports import text
from service.results import StudyResult


def study_sentence(study: StudyResult) -> str:
    population = study.population
    source = "the supplied population" if population.model is None else "a generated population"
    return (
        f"{text.counted(study.repetitions, 'simple random sample')} of {study.sample_size:,} units "
        f"from {source} of {population.size:,}, {text.percent(population.censoring)} censored."
    )


def study_answer(study: StudyResult) -> str:
    """Each estimator's gain, or the error of Kaplan-Meier where it is alone."""
    gains = [
        f"{text.number(item.mase_ratio, 3)} times {text.estimator_name(name)}'s"
        for name, item in study.estimates.items()
        if name != "kaplan_meier" and item.mase_ratio is not None
    ]
    name, first = next(iter(study.estimates.items()))
    words = f"{text.estimator_name(name)}'s mean squared error is {text.number(first.mase, 3)}."
    if gains:
        words = f"Kaplan-Meier's mean squared error is {text.listing(gains)}."
    if first.coverage and (share := first.coverage.curve.coverage) is not None:
        words += (
            f" {text.estimator_name(name)}'s {text.level(study.confidence)} intervals held the "
            f"target {text.percent(share)} of the time."
        )
    return " ".join([words, *_in_the_areas(study)])


def _in_the_areas(study: StudyResult) -> Iterator[str]:
    areas = study.areas
    if areas is None or areas.mase_ratio is None:
        return
    yield (
        "That is for the whole population. Area by area, Kaplan-Meier's error is "
        f"{text.number(areas.mase_ratio, 3)} times the small-area estimate's."
    )
    if areas.coverage and (share := areas.coverage.curve.coverage) is not None:
        yield f"The areas' intervals held their targets {text.percent(share)} of the time."


def study_methods(study: StudyResult) -> Iterator[str]:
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
    for where in study.where.values():
        yield f"The units were the {where.kept:,} of {where.rows:,} rows where {where.condition}."
    if study.causes:
        yield f"For {text.listing(list(study.causes))} the target was its Aalen-Johansen curve."
    if study.areas:
        yield f"For each of {text.counted(study.areas.areas, 'area')} the target was its own curve."
    if study.late_entry:
        period = f", in the period {study.window}" if study.window else ""
        yield f"Units were at risk only from their entry{period}."
    if study.conditional_on:
        yield f"The curves were of spells that last beyond {text.number(study.conditional_on, 6)}."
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


def study_settings(study: StudyResult) -> dict[str, Any]:
    settings = study.model_dump(include={"sample_size", "repetitions", "bandwidths", "times"})
    settings |= study.model_dump(include={"given_survival_to"}, exclude_none=True)
    if study.population.model is not None:
        fields = {"model", "size", "sigma", "censoring", "errors"}
        settings["population"] = study.population.model_dump(include=fields)
    return settings
