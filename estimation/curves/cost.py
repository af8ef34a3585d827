"""Rough costs, in seconds of one core and in bytes, from a problem's sizes alone.

They cut work into shards and refuse what is too large. They never depend on the machine, since
the same problem must be cut in the same way everywhere.
"""

from dataclasses import dataclass
from typing import NamedTuple

from estimation import tuning
from estimation.curves.comparisons.cost import comparisons_cost
from estimation.curves.confidence import MOST_LINEARISED_TIMES
from estimation.curves.interval_censored.cost import interval_cost
from estimation.curves.job import MOST_DEFAULT_TIMES
from estimation.curves.round_times import MOST_STEPS
from estimation.curves.small_areas.cost import small_area_cost
from estimation.curves.support import planned_variance_method, takes_counts
from estimation.estimators.model_based import cost as paper
from estimation.estimators.table import lacking
from estimation.problem import Problem
from estimation.settings import DEFAULT_BOOTSTRAP
from estimation.survival.model_matrix import POLYNOMIAL_KINDS
from estimation.tuning import MOST_LEVEL_TERMS
from estimation.variance.differences import pairs_to_compare
from estimation.variance.replication import KEPT_REPLICATES


class Bytes(NamedTuple):
    memory: int  # the most that one step holds, beyond the program itself
    stored: int  # the work, its plan, its shards and its result together


@dataclass(frozen=True)
class _Sizes:
    rows: int
    frame_rows: int
    covariates: int
    terms: int
    groups: int
    passes: int  # over the rows: domains go over them a second time
    times: int
    curves: int  # of each group: one for each estimator and cause
    assisted: int  # how many of auto and model_assisted fit a model


def estimated_seconds(problem: Problem) -> float:
    settings, size = problem.settings, _sizes(problem)
    by_design, by_resample = replicate_seconds(problem)
    seconds = 20 * by_design + size.passes * 3e-8 * size.frame_rows * (3 + size.terms)
    # A cause's model has four copies of each spell that another cause ended.
    a_row = (1 + 4 * len(problem.causes)) * (1e-6 + 2e-7 * size.terms + 1e-9 * size.terms**2)
    models = size.groups * (1 + len(problem.causes)) * 6e-3 + size.passes * size.rows * a_row
    seconds += bool(size.assisted) * models
    seconds += comparisons_cost(problem, size.rows).seconds
    seconds += small_area_cost(problem, size.rows, size.frame_rows, size.terms, size.times).seconds
    if "model_based" in settings.estimators or settings.interval == "paper":
        sizes = size.rows, size.frame_rows, size.covariates
        seconds += size.passes * paper.fit_seconds(*sizes, settings.bandwidths is None)
    seconds += interval_cost(problem, size.times).seconds
    if settings.interval is None:
        return seconds
    if settings.interval == "paper" and problem.frame is not None:
        bootstrap = settings.bootstrap or DEFAULT_BOOTSTRAP["paper"]
        population = size.rows + problem.frame.size
        a_group = paper.bootstrap_seconds(
            size.rows, population, size.frame_rows, bootstrap, size.covariates
        )
        # It is costed for 64 times, and its work grows with their number.
        seconds += size.groups * a_group * max(size.times / 64, 1)
    elif lacking("design", settings.estimators):
        seconds += settings.replicates * by_resample
    limits = size.groups * size.curves * (2e-3 + 2e-5 * size.times + 3e-8 * size.rows)
    limits += size.assisted * (1 + len(problem.causes)) * size.passes * 2e-6 * size.rows
    width = _calibration(problem)[1]
    limits += size.groups * (1 + len(problem.causes)) * 4e-8 * size.rows * width**2
    return seconds + limits + _replicate_count(problem) * by_design


def estimated_bytes(problem: Problem) -> Bytes:
    settings, size, design = problem.settings, _sizes(problem), problem.sample.design
    published = 0 if design.replicates is None else design.replicates.weights.nbytes
    sample, frame = (
        8 * size.rows * (8 + size.covariates),
        8 * size.frame_rows * (2 + size.covariates),
    )
    plan = published + size.passes * (sample + 8 * size.rows * size.curves * (12 + size.terms))
    added = comparisons_cost(problem, size.rows)
    plan += added.stored_bytes
    pairs = len(pairs_to_compare(problem.separate_domains))
    numbers = size.times * size.curves * (8 * size.groups + 4 * pairs)
    # A group's variances are needed only where its curves step.
    points = min((size.times + MOST_DEFAULT_TIMES) * size.groups, 2 * size.rows + 300 * size.groups)
    replicates = _replicate_count(problem)
    if planned_variance_method(problem) == "bootstrap" or lacking("design", settings.estimators):
        replicates = max(min(settings.replicates, KEPT_REPLICATES), replicates * (published > 0))
    shards = 8 * replicates * points * (size.curves + 1) if settings.interval else 0
    if settings.interval == "paper":
        # A histogram of errors for each time and each of two estimators, in several shards at once.
        shards += size.groups * size.times * 2 * 8 * 2 * tuning.ERROR_BINS_PER_SIDE
    grid = min(size.times, MOST_LINEARISED_TIMES, size.rows) + MOST_DEFAULT_TIMES
    influence = size.curves * (24 * grid * min(points, grid * size.groups) + 200 * size.rows)
    influence += size.assisted * (1 + len(problem.causes)) * size.passes * 500 * size.rows
    # Through calibration, every row has influence on every group's curves.
    entries = size.rows * _calibration(problem)[1]
    influence += entries * (100 + 16 * size.groups * (1 + len(problem.causes)))
    # A number takes about 20 bytes as JSON, and 100 on its way there.
    memory = 3 * frame + 2 * plan + 2 * shards + influence * (not replicates) + 100 * numbers
    memory += added.working_bytes + added.influence_bytes * (not replicates)
    memory += bool(size.assisted and problem.causes) * 200 * size.rows * size.terms
    memory += interval_cost(problem, size.times).working_bytes
    areas = small_area_cost(problem, size.rows, size.frame_rows, size.terms, size.times)
    stored = published + sample + frame + plan + shards + 20 * numbers
    return Bytes(int(memory + areas.memory), int(stored + areas.stored))


def replicate_seconds(problem: Problem) -> tuple[float, float]:
    """For every group: one set of the design's replicate weights, and one plain resample."""
    settings, size = problem.settings, _sizes(problem)
    a_group, a_row = 3e-5 + 1e-8 * size.times, 3e-8
    a_group += 1e-4 * size.assisted
    a_row += 4e-8 * size.assisted
    a_group, a_row = (each * (1 + len(problem.causes)) for each in (a_group, a_row))
    a_row *= 1 if problem.sample.entry is None else 2  # Entries are knots too.
    for is_adjusted in (settings.censoring_weights, problem.sample.responded is not None):
        a_group += is_adjusted * 2e-4 * (1 + size.terms)
        a_row += is_adjusted * (2e-7 + 1e-7 * size.terms)
    terms, width = _calibration(problem)
    a_row += 3e-8 * bool(terms)
    calibrating = bool(terms) * 5e-4 + 1e-9 * terms**3 + 3e-8 * size.rows * width**2
    a_group += comparisons_cost(problem, size.rows).replicate_seconds / size.groups
    a_group += interval_cost(problem, size.times).replicate_seconds / size.groups
    resample = paper.resample_seconds(size.rows, size.frame_rows, size.covariates)
    return (
        a_group * size.groups + a_row * size.passes * size.rows + calibrating,
        1e-4 * size.groups + size.passes * resample,
    )


def _calibration(problem: Problem) -> tuple[int, int]:
    """The calibration's terms, and how many of them a row has."""
    terms = [margin.means.size for margin in problem.margins]
    if not terms and "reweighted" in problem.settings.estimators:
        terms = [1 if each.levels is None else len(each.levels) for each in problem.variables]
    return sum(terms), len(terms) + bool(terms)


def _replicate_count(problem: Problem) -> int:
    """The most that the design could give."""
    design, method = problem.sample.design, planned_variance_method(problem)
    if design.replicates is not None:
        return design.replicates.scales.size
    if method != "jackknife":
        return problem.settings.replicates if method == "bootstrap" else 0
    return problem.sample.time.size if design.cluster is None else int(design.cluster.max()) + 1


def _sizes(problem: Problem) -> _Sizes:
    sample = problem.sample
    written_out = sample.count is not None and not takes_counts(problem)
    return _Sizes(
        rows=int(sample.units.sum()) if written_out else sample.time.size,
        frame_rows=0 if problem.frame is None else problem.frame.count.size,
        covariates=len(problem.variables),
        terms=sum(
            len(POLYNOMIAL_KINDS)
            if each.levels is None
            else min(len(each.levels), MOST_LEVEL_TERMS)
            for each in problem.variables
        ),
        groups=1 + len(problem.separate_domains),
        passes=2 if problem.separate_domains else 1,
        times=len(problem.settings.times or range(MOST_DEFAULT_TIMES + MOST_STEPS + 1)),
        curves=(len(problem.settings.estimators) + 2 * problem.settings.standardize)
        * (1 + len(problem.causes)),
        assisted=len({"auto", "model_assisted"} & set(problem.settings.estimators))
        * bool(problem.variables),
    )
