"""One estimation as a plan, shards and a merge."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

from estimation.arrays import Shard
from estimation.curves.balance import with_balance
from estimation.curves.calibration import with_adjustments
from estimation.curves.comparisons.logrank import with_tests
from estimation.curves.comparisons.regression import plan_regression
from estimation.curves.comparisons.standardize import plan_standardizing
from estimation.curves.confidence import plan_confidence
from estimation.curves.cost import replicate_seconds
from estimation.curves.interval_censored.analysis import plan_intervals
from estimation.curves.job import Analysis, Job, fit_job
from estimation.curves.paper_intervals import PaperIntervalPlan, plan_paper_intervals
from estimation.curves.round_times import set_aside
from estimation.curves.small_areas.analysis import plan_small_areas
from estimation.curves.summary import summarise
from estimation.curves.support import planned_variance_method, takes_counts
from estimation.estimators.table import lacking
from estimation.problem import Problem
from estimation.results import Result
from estimation.survey.design import in_canonical_order
from estimation.variance.engine import Linearising, VariancePlan, plan_variances
from estimation.variance.replication import Replicating

# Applied to the result in this order. Each gives None where the job does not ask for it.
ANALYSES: tuple[Callable[[Job], Analysis | None], ...] = (
    plan_confidence,
    plan_standardizing,
    plan_regression,
    plan_small_areas,
)


@dataclass(frozen=True)
class EstimationPlan:
    point: Result  # complete but for what needs a variance
    paper: tuple[PaperIntervalPlan, ...] = ()
    analyses: tuple[Analysis, ...] = ()
    variances: VariancePlan = field(default_factory=VariancePlan)
    round_count: int = 0  # as in `Job`

    @property
    def shard_count(self) -> int:
        return sum(part.shard_count for part in self._parts)

    @property
    def _parts(self) -> tuple[PaperIntervalPlan | Linearising | Replicating, ...]:
        return (*self.paper, *self.variances.parts)

    def run_shard(self, index: int) -> Shard:
        for part in self._parts:
            if index < part.shard_count:
                return part.run_shard(index)
            index -= part.shard_count
        raise IndexError("the plan has no such shard")

    def merge(self, shards: Iterable[Shard]) -> Result:
        remaining, result = iter(shards), self.point
        for part in self.paper:
            result = part.apply(result, islice(remaining, part.shard_count))
        spreads = iter(self.variances.spreads(remaining))
        for analysis in self.analyses:
            result = analysis.apply(result, list(islice(spreads, len(analysis.statistics))))
        return set_aside(result, self.round_count)


def plan_estimation(problem: Problem) -> EstimationPlan:
    sample = problem.sample if takes_counts(problem) else problem.sample.one_row_a_unit()
    if _draws_at_random(problem):
        sample = in_canonical_order(sample)
    elif _needs_only_counts(problem):
        sample = sample.pooled()
    job = fit_job(problem := replace(problem, sample=sample))
    # All of ANALYSES read exact times.
    planners = (plan_intervals,) if sample.has_intervals else ANALYSES
    analyses = tuple(analysis for plan in planners if (analysis := plan(job)))
    statistics = [statistic for analysis in analyses for statistic in analysis.statistics]
    variances = plan_variances(statistics, problem, job.survey, replicate_seconds(problem))
    point = replace(summarise(job), replication=variances.replication)
    point = with_adjustments(with_balance(point, job), job)
    if not sample.has_intervals:
        point = with_tests(point, job)
    plan = EstimationPlan(point, plan_paper_intervals(job), analyses, variances, job.round_count)
    # With nothing to share out, only the result need be stored.
    return plan if plan.shard_count else EstimationPlan(plan.merge(()))


def _draws_at_random(problem: Problem) -> bool:
    settings = problem.settings
    resamples = settings.interval == "paper" or bool(lacking("design", settings.estimators))
    return resamples or planned_variance_method(problem) == "bootstrap"


def _needs_only_counts(problem: Problem) -> bool:
    """Then a job on whole days or months costs what its distinct times do, however large n is."""
    is_plain = problem.is_simple and not problem.variables and not problem.sample.has_intervals
    return is_plain and takes_counts(problem) and problem.settings.variance_method is None


def solve(problem: Problem) -> Result:
    plan = plan_estimation(problem)
    return plan.merge(plan.run_shard(index) for index in range(plan.shard_count))
