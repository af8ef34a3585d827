"""The operator's limits on one job."""

from estimation.problem import Problem
from estimation.studies import Study
from service.api.problems.kinds import Kind, Refusal
from service.intake import SampleRequest
from service.settings import MEBIBYTE, ApiSettings


def check_rows(sample: SampleRequest, dataset_rows: int | None, settings: ApiSettings) -> None:
    """Before any value is read, where the request itself shows the sample's size."""
    if not sample.includes_unsampled:
        inline = (len(given) for given in (sample.time, sample.start) if isinstance(given, list))
        _check_units(dataset_rows or max(inline, default=0), "sample", settings)


def check_sample(work: Problem | Study, settings: ApiSettings) -> None:
    if isinstance(work, Problem):
        _check_units(work.sample.time.size, "sample", settings)
    else:
        _check_units(work.sample_size, "sample_size", settings)


def checked_seconds(work: Problem | Study, settings: ApiSettings) -> float:
    from estimation.pipeline import estimated_seconds  # loads scipy, which only children need

    seconds = estimated_seconds(work)
    if seconds > settings.max_job_seconds:
        remedy = (
            "Ask for fewer bootstrap replicates, domains or estimators, or give the bandwidths."
            if isinstance(work, Problem)
            else "Ask for fewer repetitions, a smaller sample or population, or no interval."
        )
        raise Refusal(
            Kind.TOO_MUCH_WORK,
            f"This work would take about {seconds:,.0f} seconds of one core, over the limit of "
            f"{settings.max_job_seconds:,.0f} (SURVCDF_MAX_JOB_SECONDS). {remedy}",
        )
    return seconds


def check_bytes(work: Problem | Study, settings: ApiSettings, store_bytes: int) -> None:
    """`store_bytes` is what an empty store would admit, or 0 if it has no limit."""
    from estimation.pipeline import estimated_bytes

    cost = estimated_bytes(work)
    for needed, limit, where, setting in (
        (cost.memory, settings.max_job_memory_bytes, "of memory", "SURVCDF_MAX_JOB_MEMORY_BYTES"),
        (cost.stored, store_bytes, "in the store", "its maxmemory, or SURVCDF_STORE_MAX_BYTES"),
    ):
        if 0 < limit < needed:
            remedy = (
                "Ask for fewer times, domains, estimators or replicates."
                if isinstance(work, Problem)
                else "Ask for fewer times, or a smaller sample or population."
            )
            raise Refusal(
                Kind.TOO_MUCH_WORK,
                f"This work would take about {needed / MEBIBYTE:,.0f} MiB {where}, over the limit "
                f"of {limit / MEBIBYTE:,.0f} MiB ({setting}). {remedy}",
            )


def _check_units(units: int, field: str, settings: ApiSettings) -> None:
    if units > settings.max_sample_rows:
        raise Refusal.of_field(
            field,
            f"{field} is {units:,} rows, over the limit of {settings.max_sample_rows:,} "
            "(SURVCDF_MAX_SAMPLE_ROWS).",
            Kind.TOO_MUCH_WORK,
        )
