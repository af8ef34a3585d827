"""The options `logrank` and `regression`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estimation.errors import InputError
from estimation.problem import Variable
from estimation.settings import CoxOptions, LogRankWeights, Ties
from estimation.validation import scalars
from estimation.validation.covariates import find_name
from estimation.validation.declaration import as_given, declare
from estimation.validation.spelling import Code, code_text, loose_name
from estimation.validation.wording import listed_names, quoted

LARGEST_POWER = 10


def _read_power(given: Any, field: str) -> float:
    power = scalars.number(given, field)
    if not 0 <= power <= LARGEST_POWER:
        raise scalars.refusal(field, f"from 0 to {LARGEST_POWER}", given)
    return power


@dataclass(frozen=True, kw_only=True)
class LogrankInput:
    """Also test the domains with Fleming and Harrington's weights, S^rho (1 - S)^gamma."""

    rho: float = declare("Above 0, it stresses early differences.", 0.0, read=_read_power)
    gamma: float = declare("Above 0, it stresses late differences.", 0.0, read=_read_power)


@dataclass(frozen=True, kw_only=True)
class RegressionInput:
    """Fit a Cox model on the sample's covariates. {} takes the defaults."""

    ties: Ties = declare("How events at one time enter the likelihood.", "efron")
    reference: dict[str, Code] | None = declare(
        "By categorical covariate, the level that its others are set against. Default: the first.",
        read=as_given,
        example={"race": "White"},
    )


def read_logrank(given: LogrankInput | None) -> LogRankWeights | None:
    return None if given is None else LogRankWeights(given.rho, given.gamma)


def read_regression(
    given: RegressionInput | None, variables: Sequence[Variable]
) -> CoxOptions | None:
    if given is None:
        return None
    field, reference = "regression.reference", {} if given.reference is None else given.reference
    if not isinstance(reference, Mapping):
        raise scalars.refusal(field, "an object of levels by covariate", reference)
    levels = {variable.name: variable.levels for variable in variables}
    named = {find_name(str(name), levels, field): level for name, level in reference.items()}
    chosen = {name: _level(level, name, levels[name], field) for name, level in named.items()}
    return CoxOptions(given.ties, tuple(chosen.items()))


def _level(given: Any, name: str, levels: tuple[str, ...] | None, field: str) -> str:
    if levels is None:
        raise InputError(
            f"{field} names {quoted(name)}, which is numeric. If its numbers are codes, name it in "
            "sample.categorical.",
            field=field,
        )
    wanted = code_text(given)
    alike = [level for level in levels if loose_name(level) == loose_name(wanted)]
    if wanted not in levels and len(alike) != 1:
        raise InputError(
            f"{field} names {quoted(wanted)}, but the levels of {quoted(name)} are "
            f"{listed_names(levels)}.",
            field=field,
        )
    return wanted if wanted in levels else alike[0]
