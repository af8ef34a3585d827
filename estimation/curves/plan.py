"""One estimation as a plan, shards and a merge."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from estimation.arrays import Shard
from estimation.curves.confidence import Calibration, plan_calibration
from estimation.curves.group_fit import fit_group
from estimation.curves.paper_intervals import PaperIntervalPlan, plan_paper_intervals
from estimation.curves.summary import point_result, reported_times
from estimation.problem import Problem
from estimation.results import Result
from estimation.settings import DEFAULT_BOOTSTRAP
from estimation.survey.groups import in_canonical_order, split_into_groups
from estimation.survey.nonresponse import ResponseModel
from estimation.survival.model_matrix import choose_terms
from estimation.variance.differences import domain_differences
from estimation.variance.engine import Replicating


@dataclass(frozen=True)
class EstimationPlan:
    point: Result  # complete but for its intervals
    paper: tuple[PaperIntervalPlan, ...] = ()
    calibration: Calibration | None = None

    @property
    def shard_count(self) -> int:
        return sum(part.shard_count for part in self._parts)

    @property
    def _parts(self) -> tuple[PaperIntervalPlan | Replicating, ...]:
        return (*self.paper, *(self.calibration.parts if self.calibration else ()))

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
        if self.calibration is None:
            return replace(result, differences=domain_differences(result.domains, {}))
        return self.calibration.apply(result, remaining)


def plan_estimation(problem: Problem) -> EstimationPlan:
    problem = replace(problem, sample=in_canonical_order(problem.sample))
    sample, settings = problem.sample, problem.settings
    weight = np.ones(sample.time.size) if sample.design.weight is None else sample.design.weight
    response = None
    if sample.responded is not None:
        terms = choose_terms(sample.covariates, problem.variables, None)
        response = ResponseModel(terms.evaluate_main(sample.covariates), sample.responded)
        weight = response.adjust(weight)

    groups = split_into_groups(problem)
    fits = [fit_group(problem, group, weight) for group in groups if group.rows.size]
    times = reported_times(problem, groups[0])
    point = point_result(problem, groups, fits, weight, times)
    if settings.interval is None:
        return EstimationPlan(point)

    bootstrap = settings.bootstrap or DEFAULT_BOOTSTRAP[settings.interval]
    paper = (
        plan_paper_intervals(fits, times, settings, bootstrap)
        if settings.interval == "paper"
        else ()
    )
    calibration = plan_calibration(problem, fits, weight, response, times)
    return EstimationPlan(replace(point, bootstrap=bootstrap), paper, calibration)


def solve(problem: Problem) -> Result:
    plan = plan_estimation(problem)
    return plan.merge(plan.run_shard(index) for index in range(plan.shard_count))
