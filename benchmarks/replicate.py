"""The cost of the paper's bootstrap, as ratios within one run. Every timed answer is checked.

    python -m benchmarks.replicate [--quick]

One replicate of the bootstrap is set against scipy's Kaplan-Meier and against the arithmetic that
it cannot avoid.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from estimation.estimators.model_based.bootstrap import (
    PaperBootstrap,
    PaperIntervals,
    plan_bootstrap,
    warm_up,
)
from estimation.estimators.model_based.fit import fit_model_based
from estimation.kernels.simd import WIDTH
from estimation.problem import Variable
from estimation.settings import Bootstrap
from estimation.studies import PaperModel
from estimation.studies.sources import Draw, prepare_source
from estimation.survival.product_limit import kaplan_meier

Answer = TypeVar("Answer")

VARIABLES = (Variable("x"),)
QUARTILES = (0.25, 0.5, 0.75)
# Floating-point operations for one unit at one node, and for one event at one node in one Newton
# step, as the loops in estimation/kernels/beran.py stand. A root takes three steps.
WEIGHT_OPERATIONS, HAZARD_OPERATIONS, NEWTON_OPERATIONS, NEWTON_STEPS = 8, 5, 20, 3


def timed(work: Callable[[], Answer]) -> tuple[float, Answer]:
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def check(holds: bool | np.bool_, claim: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong answer: it is not true that {claim}.")


def draw(size: int, sample_size: int, sigma: float) -> Draw:
    source = prepare_source(PaperModel(size, sigma, censoring=0.25))
    return source.draw(np.random.default_rng(1), sample_size)


def finish(plan: PaperBootstrap) -> PaperIntervals:
    return plan.merge(plan.run_shard(index) for index in range(plan.shard_count))


def peak_operations_per_second() -> float:
    """What this core reaches in a single-precision matrix product."""
    matrix = np.ones((1024, 1024), np.float32)
    return 2 * 1024**3 / min(timed(lambda: matrix @ matrix)[0] for _ in range(5))


def replicate(sigma: float, bootstrap: Bootstrap, rounds: int) -> None:
    drawn = draw(400, 40, sigma)
    sample, count = drawn.sample, bootstrap.populations * bootstrap.samples
    times = np.linspace(*np.percentile(sample.time, [1, 99]), 30)
    data = stats.CensoredData.right_censored(sample.time, ~sample.event)
    ours = kaplan_meier(sample.time, sample.event).cdf(times)
    check(np.allclose(stats.ecdf(data).cdf.evaluate(times), ours), "scipy gives our Kaplan-Meier")

    def job() -> tuple[PaperBootstrap, PaperIntervals]:
        fit = fit_model_based(sample, drawn.frame, VARIABLES, None, "efron")
        plan = plan_bootstrap(fit, times, QUARTILES, bootstrap, 0.95, seed=1)
        return plan, finish(plan)

    # In turns, so that both meet the same state of the machine.
    theirs, whole = [], []
    for _ in range(rounds):
        theirs.append(timed(lambda: [stats.ecdf(data) for _ in range(2000)])[0] / 2000)
        seconds, (plan, intervals) = timed(job)
        whole.append(seconds)
    fine_seconds, fine = timed(
        lambda: finish(replace(plan, replicator=replace(plan.replicator, coarse=False)))
    )
    gap = max(
        np.abs(
            [one.lower - fine.by_estimator[name].lower, one.upper - fine.by_estimator[name].upper]
        ).max()
        for name, one in intervals.by_estimator.items()
    )
    check(gap < 1e-3, "the limits are within 0.001 of those from fine replicates")

    scipy_cost, cost = float(np.median(theirs)), float(np.median(whole)) / count
    events = int(sample.event.sum())
    per_node = 40 * WEIGHT_OPERATIONS + events * (
        HAZARD_OPERATIONS + NEWTON_STEPS * NEWTON_OPERATIONS
    )
    # The medians at the nodes; a line and a bin for each unit; a term for each time and residual.
    operations = WIDTH * per_node + 400 * 5 + 4 * times.size * events
    floor = operations / peak_operations_per_second()
    print(f"N = 400, n = 40, HR {np.exp(0.2 / sigma):.1f}: {count:,} in {cost * count:.2f} s")
    for name, seconds, remark in (
        ("scipy.stats.ecdf", scipy_cost, "on the same sample"),
        ("one replicate", cost, f"1/{scipy_cost / cost:.1f} of that (target 1/20)"),
        ("arithmetic floor", floor, f"{operations:,} operations; we take {cost / floor:.1f} times"),
        ("a fine replicate", fine_seconds / count, f"no limit differs by more than {gap:.1e}"),
    ):
        print(f"  {name:17}{1e6 * seconds:7.2f} us, {remark}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer replicates, one round")
    quick = parser.parse_args().quick
    warm_up()
    rounds = 1 if quick else 5
    for sigma in (0.1, 0.5):
        replicate(sigma, Bootstrap(40 if quick else 200, 1000), rounds)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
