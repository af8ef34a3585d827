"""All work runs as a plan, its shards and their merge, in the library and in the queue alike.

A plan holds everything that its shards need, and how it is cut depends on the work alone. So the
result is the same wherever, in whatever order and however often the shards are run.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from typing import TypeAlias, cast, get_args, overload

import numpy as np
from threadpoolctl import ThreadpoolController

from estimation.arrays import Shard
from estimation.curves import cost
from estimation.curves.plan import EstimationPlan, plan_estimation
from estimation.problem import Frame, Problem, Sample, Variable
from estimation.results import Result
from estimation.settings import Bootstrap, Estimator, Settings
from estimation.studies import cost as study_cost
from estimation.studies.definition import Study
from estimation.studies.plan import StudyPlan, plan_study
from estimation.studies.results import StudyResult

Work: TypeAlias = Problem | Study
Plan: TypeAlias = EstimationPlan | StudyPlan
OnProgress: TypeAlias = Callable[[float], object]  # takes the share of the work that is done


def plan(work: Work) -> Plan:
    with _one_thread():
        return plan_estimation(work) if isinstance(work, Problem) else plan_study(work)


def run_shard(planned: Plan, index: int) -> Shard:
    with _one_thread():
        return planned.run_shard(index)


def merge(planned: Plan, shards: Iterable[Shard]) -> Result | StudyResult:
    """`shards` come in the order of their indices, and are read one at a time."""
    with _one_thread():
        return planned.merge(shards)


@overload
def run(work: Problem, on_progress: OnProgress | None = None) -> Result: ...
@overload
def run(work: Study, on_progress: OnProgress | None = None) -> StudyResult: ...
def run(work: Work, on_progress: OnProgress | None = None) -> Result | StudyResult:
    planned = plan(work)

    def shards() -> Iterator[Shard]:
        for index in range(planned.shard_count):
            if on_progress:
                on_progress((index + 1) / (planned.shard_count + 2))  # the plan and merge are steps
            yield run_shard(planned, index)

    return merge(planned, shards())


def estimated_seconds(work: Work) -> float:
    """A rough one-core cost, for refusing work that is too large before it is queued."""
    if isinstance(work, Problem):
        return cost.estimated_seconds(work)
    return study_cost.estimated_seconds(work)


def estimated_bytes(work: Work) -> cost.Bytes:
    """Roughly what the work takes in memory and in the store, for the same purpose."""
    return (
        cost.estimated_bytes(work)
        if isinstance(work, Problem)
        else study_cost.estimated_bytes(work)
    )


def warm_up() -> None:
    """Compile every kernel, or load it from the disk cache, so that no job waits for that."""
    from estimation.estimators.model_based import bootstrap as paper
    from estimation.kernels.product_limit import product_limit_on_grid

    paper.warm_up()
    units = np.arange(1.0, 31.0)
    covariates = np.cos(units)[:, None]
    sample = Sample(units, units % 4 > 0, covariates)
    estimators = tuple(name for name in get_args(Estimator) if name != "small_area")
    settings = Settings(seed=0, estimators=estimators, bootstrap=Bootstrap(2, 1))
    problem = Problem(sample, Frame(covariates, units), settings, (Variable("covariate"),))
    run(problem)
    run(replace(problem, settings=replace(settings, censoring_weights=True)))
    roughly = replace(sample, ended_within=np.column_stack([units - 1, units]))
    run(Problem(roughly, None, Settings(seed=0, estimators=("turnbull",))))
    rows = np.zeros(3, dtype=np.uint32)
    product_limit_on_grid(np.ones((64, 1)), rows, rows, np.zeros(1, dtype=np.int64), units[:1])


def _one_thread() -> AbstractContextManager[object]:
    """Threaded linear algebra would crowd the other workers, and change the last digits."""
    return cast(AbstractContextManager[object], _thread_pools().limit(limits=1))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
