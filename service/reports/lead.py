"""What a result says first: the answer, and what it rests on."""

from service.reports import text
from service.reports.features import features_of
from service.reports.view import View
from service.results import Result

MOST_SENTENCES = 2


def answer(view: View) -> tuple[str, str]:
    """The first sentences, and any further ones, which are shown less boldly."""
    sentences = [words for feature in features_of(view.result) for words in feature.lead(view)]
    return " ".join(sentences[:MOST_SENTENCES]), " ".join(sentences[MOST_SENTENCES:])


def basis(view: View) -> str:
    name = text.estimator_name(view.estimator)
    sentences = (
        f"{name} estimator, on {_counts(view.result)}.",
        _kept(view.result),
        _gain(view.result),
    )
    return " ".join(filter(None, sentences))


def _counts(result: Result) -> str:
    counts = result.counts
    words = text.counted(counts.n, "sampled unit")
    if counts.N is not None:
        words += f" of a population of {text.number(counts.N)}"
    elif counts.weighted_n is not None and counts.weighted_n != counts.n:
        words += f", weighted to {text.number(counts.weighted_n)}"
    words += f": {counts.ended:,} ended and {counts.censored:,} censored"
    if counts.nonrespondents:
        words += f"; {text.counted(counts.nonrespondents, 'nonrespondent')}"
    if counts.left_out:
        words += f"; {text.counted(counts.left_out, 'row')} left out"
    return words


def _kept(result: Result) -> str | None:
    if (where := result.where.get("sample")) is None:
        return None
    return f"Only rows where {text.shortened(where.condition, 200)} are used."


def _gain(result: Result) -> str | None:
    auto = result.estimates.get("auto")
    if auto is None or auto.effective_sample_size is None:
        return None
    size = round(auto.effective_sample_size)
    if size <= 1.02 * result.counts.n:
        return "Auto is about as precise as Kaplan-Meier here."
    return f"Auto is about as precise as Kaplan-Meier on a sample of {size:,}."
