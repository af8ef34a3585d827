"""Rough costs, in seconds of one core and in bytes, from a problem's sizes alone.

They cut work into shards and refuse what is too large. They never depend on the machine, since
the same problem must be cut in the same way everywhere.
"""

from dataclasses import dataclass

from estimation.curves.job import MOST_DEFAULT_TIMES
from estimation.curves.support import takes_counts
from estimation.estimators.model_based import cost as paper
from estimation.estimators.table import lacking, using_frame
from estimation.problem import Problem
from estimation.settings import DEFAULT_BOOTSTRAP
from estimation.survey.design import uses_jackknife
from estimation.survival.model_matrix import MOST_LEVELS, POLYNOMIAL_KINDS


@dataclass(frozen=True)
class _Sizes:
    rows: int
    frame_rows: int
    covariates: int
    terms: int
    groups: int
    passes: int  # over the rows: domains go over them a second time
    times: int


def estimated_seconds(problem: Problem) -> float:
    settings, size = problem.settings, _sizes(problem)
    by_design, by_resample = replicate_seconds(problem)
    seconds = 20 * by_design + size.passes * 3e-8 * size.frame_rows * (3 + size.terms)
    if "model_based" in settings.estimators or settings.interval == "paper":
        sizes = size.rows, size.frame_rows, size.covariates
        seconds += size.passes * paper.fit_seconds(*sizes, settings.bandwidths is None)
    if settings.interval is None:
        return seconds
    if settings.interval == "paper" and problem.frame is not None:
        bootstrap = settings.bootstrap or DEFAULT_BOOTSTRAP["paper"]
        population = size.rows + problem.frame.size
        seconds += size.groups * paper.bootstrap_seconds(
            size.rows, population, size.frame_rows, bootstrap, size.covariates
        )
    elif lacking("design", settings.estimators):
        seconds += settings.replicates * by_resample
    return seconds + _replicate_count(problem) * by_design


def replicate_seconds(problem: Problem) -> tuple[float, float]:
    """For every group: one set of the design's replicate weights, and one plain resample."""
    settings, size = problem.settings, _sizes(problem)
    a_group, a_row = 3e-5 + 1e-8 * size.times, 3e-8
    if size.terms and set(using_frame(settings.estimators)) - {"model_based"}:
        a_group += 3e-4
        a_row += 4e-7 + 3e-9 * size.terms**2
    for is_adjusted in (settings.censoring_weights, problem.sample.responded is not None):
        a_group += is_adjusted * 2e-4 * (1 + size.terms)
        a_row += is_adjusted * (2e-7 + 1e-7 * size.terms)
    resample = paper.resample_seconds(size.rows, size.frame_rows, size.covariates)
    return (
        a_group * size.groups + a_row * size.passes * size.rows,
        1e-4 * size.groups + size.passes * resample,
    )


def _replicate_count(problem: Problem) -> int:
    """The most that the design could give."""
    design, settings = problem.sample.design, problem.settings
    if design.replicates is not None:
        return design.replicates.scales.size
    if not uses_jackknife(design, settings.variance_method):
        return settings.replicates
    return problem.sample.time.size if design.cluster is None else int(design.cluster.max()) + 1


def _sizes(problem: Problem) -> _Sizes:
    sample = problem.sample
    written_out = sample.count is not None and not takes_counts(problem)
    return _Sizes(
        rows=int(sample.units.sum()) if written_out else sample.time.size,
        frame_rows=0 if problem.frame is None else problem.frame.count.size,
        covariates=len(problem.variables),
        terms=sum(
            len(POLYNOMIAL_KINDS) if each.levels is None else min(len(each.levels), MOST_LEVELS)
            for each in problem.variables
        ),
        groups=1 + len(problem.domains),
        passes=2 if problem.domains else 1,
        times=len(problem.settings.times or range(MOST_DEFAULT_TIMES)),
    )
