"""Compiles the loops, or loads them from the cache, ahead of the first job."""

from dataclasses import replace

import numpy as np

from estimation.estimators.model_based.bootstrap import plan_bootstrap
from estimation.estimators.model_based.fit import TABULATION, fit_model_based
from estimation.problem import Frame, Sample, Variable
from estimation.settings import Bootstrap


def warm_up() -> None:
    values = np.arange(1.0, 7.0)
    sample = Sample(values, values != 3, values[:, None])
    frame = Frame(values[:, None] + 0.5, np.ones(values.size))
    fit = fit_model_based(sample, frame, (Variable("x"),), None, "unknown")
    fit.cdf(values)
    plan = plan_bootstrap(fit, values, (), Bootstrap(1, 2), 0.95, 0)
    plan.run_shard(0)
    replace(plan, replicator=replace(plan.replicator, coarse=True)).run_shard(0)
    TABULATION.medians(values[None], values[None], sample.event[None], values, np.ones((1, 2)))
