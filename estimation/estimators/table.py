"""The estimators, and what each can take. To add one, write its module and give it a row."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Literal, TypeAlias

from estimation.arrays import FloatArray
from estimation.problem import Problem
from estimation.results import Notice
from estimation.settings import Estimator

if TYPE_CHECKING:
    from estimation.estimators.fit import Fit
    from estimation.survey.groups import Group

# design: it follows weights, strata and clusters. One that does not says so in a warning.
# count: it takes rows with counts as they are. For one that does not, they are written out.
# linearisation: its curves have influence values. For one that has not, replicates are run.
# margins: they can stand in for its frame.
# entry, causes, intervals: it takes these columns. One that does not is refused.
Feature: TypeAlias = Literal[
    "design", "count", "linearisation", "margins", "entry", "causes", "intervals"
]
# The fits by estimator's name, or the reason why Kaplan-Meier's answer must serve in this group.
Fitter: TypeAlias = Callable[[Problem, "Group", FloatArray], "dict[str, Fit] | Notice"]


@dataclass(frozen=True)
class Entry:
    module: str  # its `fit` is a Fitter. It is imported on first use, since most load numba.
    takes: tuple[Feature, ...] = ()
    frame: Literal["unused", "used", "required", "by_area"] = "unused"  # by_area: of any covariates

    @property
    def fit(self) -> Fitter:
        fitter: Fitter = import_module(f"estimation.estimators.{self.module}").fit
        return fitter


ESTIMATORS: dict[Estimator, Entry] = {
    "auto": Entry(
        "assisted.estimator", takes=("design", "linearisation", "margins", "causes"), frame="used"
    ),
    "kaplan_meier": Entry(
        "kaplan_meier", takes=("design", "count", "linearisation", "entry", "causes")
    ),
    "model_based": Entry("model_based.estimator", frame="required"),
    "model_assisted": Entry(
        "assisted.estimator", takes=("design", "linearisation", "causes"), frame="required"
    ),
    "reweighted": Entry(
        "reweighted",
        takes=("design", "count", "linearisation", "margins", "entry", "causes"),
        frame="required",
    ),
    "turnbull": Entry("turnbull", takes=("design", "count", "linearisation", "intervals")),
    "small_area": Entry("small_area.estimator", takes=("design", "linearisation"), frame="by_area"),
}


def lacking(feature: Feature, names: Iterable[Estimator]) -> list[Estimator]:
    return [name for name in names if feature not in ESTIMATORS[name].takes]


def using_frame(names: Iterable[Estimator]) -> list[Estimator]:
    return [name for name in names if ESTIMATORS[name].frame != "unused"]


def using_margins(names: Iterable[Estimator]) -> list[Estimator]:
    return [name for name in names if "margins" in ESTIMATORS[name].takes]
