"""The fields of a job beside its data, each declared once, and the `Settings` that they give."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from estimation.errors import InputError
from estimation.problem import Variable
from estimation.settings import (
    DEFAULT_BOOTSTRAP,
    Bandwidths,
    Bootstrap,
    Estimator,
    Interval,
    Settings,
    Tail,
    VarianceMethod,
)
from estimation.validation import limits, scalars
from estimation.validation.comparisons import (
    LogrankInput,
    RegressionInput,
    read_logrank,
    read_regression,
)
from estimation.validation.covariates import find_name
from estimation.validation.declaration import REQUIRED, CovariateRows, as_given, declare
from estimation.validation.spelling import code_text
from estimation.validation.wording import listed_names, quoted


def read_seed(seed: int | None) -> int:
    # A drawn seed is small enough for an integer in R or JavaScript.
    return secrets.randbits(31) if seed is None else seed


def read_times(times: Any, field: str = "times") -> tuple[float, ...] | None:
    if times is None:
        return None
    listed = scalars.items(times, field, limits.MAX_TIMES)
    checked = tuple(scalars.number(time, field) for time in listed)
    if not checked:
        raise InputError(f"{field} is empty: name a time, or leave it out.", field=field)
    if min(checked) < 0:
        raise scalars.refusal(field, "0 or more", min(checked))
    return checked


def read_quantiles(quantiles: Any, field: str = "quantiles") -> tuple[float, ...]:
    listed = scalars.items(quantiles, field, limits.MAX_QUANTILES)
    return tuple(scalars.probability(p, field) for p in listed)


def read_estimators(given: Any, field: str) -> tuple[Estimator, ...]:
    listed = scalars.items(given, field, 100)
    if not listed:
        raise InputError(f"{field} is empty: name one, or leave it out.", field=field)
    return tuple(dict.fromkeys(scalars.choice(name, Estimator, field) for name in listed))


def _read_bandwidths(given: Any, field: str) -> Bandwidths | None:
    if isinstance(given, str) and given == "cross_validation":
        return None
    widths = _pair(given, ("covariate", "time"), field)
    return Bandwidths(*(scalars.positive(h, f"{field}.{name}") for name, h in widths.items()))


@dataclass(frozen=True, kw_only=True)
class BandwidthsInput:
    """The bandwidths of `model_based`."""

    covariate: float = declare("In the covariate's unit; above 0.", REQUIRED)
    time: float = declare("In the durations' unit; above 0.", REQUIRED)


@dataclass(frozen=True, kw_only=True)
class BootstrapInput:
    """The paper's B populations of R samples. Calibrated intervals use B x R replicates."""

    populations: int | None = declare("B. Default: 100, or 200 for `paper`.")
    samples: int | None = declare("R. Default: 5, or 10 for `paper`.")


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    """What a job and a study ask alike."""

    quantiles: tuple[float, ...] | None = declare(
        "Probabilities strictly between 0 and 1. Default: the quartiles.", read=read_quantiles
    )
    confidence: float = declare(
        "The intervals' level, between 0 and 1.", 0.95, read=scalars.probability
    )
    bootstrap: Any = declare(kind=BootstrapInput, read=as_given)
    seed: int | None = declare(
        "A whole number, 0 or more. Default: drawn, and reported in the result."
    )


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    """A field that `Settings` has under the same name goes there with no more code."""

    estimators: tuple[Estimator, ...] | None = declare(
        "Default: `auto` and `kaplan_meier`, and with margins `reweighted` too; with neither them "
        "nor a frame that has a covariate, `kaplan_meier` alone.",
        read=read_estimators,
    )
    times: tuple[float, ...] | None = declare(
        f"Where to report the curves: up to {limits.MAX_TIMES:,} times, each 0 or more. Default: "
        "chosen from the sample.",
        read=read_times,
    )
    bandwidths: Bandwidths | None = declare(
        "Default: chosen by cross-validation.", kind=BandwidthsInput, read=_read_bandwidths
    )
    tail: Tail = declare(
        "Beyond a censored largest time the curve is null (`unknown`), or 1 (`efron`).", "unknown"
    )
    interval: Interval | None = declare(
        "`paper` is the paper's bootstrap; null gives no intervals.", "calibrated"
    )
    variance_method: VarianceMethod | None = declare(
        "Where calibrated intervals get their variances. Default: chosen from the design."
    )
    restricted_mean_horizon: float | None = declare(
        "Where the restricted mean stops. Default: the largest observed time.",
        read=scalars.positive,
    )
    given_survival_to: float | None = declare(
        "Estimate the distribution among spells that last beyond this time.",
        read=scalars.nonnegative,
    )
    censoring_weights: bool = declare(
        "Correct for loss to follow-up that depends on the covariate.", False
    )
    smooth: bool = declare("Also report each curve smoothed in time.", False)
    smoothing_bandwidth: float | None = declare(
        "Implies `smooth`. Default: chosen by cross-validation.", read=scalars.positive
    )
    conditional_at: CovariateRows | None = declare(
        "Covariate values at which to report conditional curves and medians. With several "
        "covariates, each is an object of values by name.",
        read=as_given,
        example=[200, 400],
    )
    logrank: LogrankInput | None = declare()
    regression: RegressionInput | None = declare()
    standardize: bool = declare(
        "Also give each domain's curve as if it had the whole population's covariates.", False
    )
    drop_missing: bool = declare(
        "Leave out and count rows with a blank, in both the sample and the population.", False
    )


def read_settings(
    options: Options, variables: Sequence[Variable], has_frame_covariates: bool
) -> Settings:
    """The options with their defaults filled in. `variables` are the problem's covariates."""
    values = {item.name: getattr(options, item.name, None) for item in fields(Settings)}
    values |= {
        "seed": read_seed(options.seed),
        "estimators": options.estimators or (None if has_frame_covariates else ("kaplan_meier",)),
        "bootstrap": read_bootstrap(options.bootstrap, options.interval),
        "smooth": options.smooth or options.smoothing_bandwidth is not None,
        "logrank": read_logrank(options.logrank),
        "regression": read_regression(options.regression, variables),
        "conditional_at": _read_conditional_at(options.conditional_at, variables),
    }
    interval = values.pop("interval")
    chosen: dict[str, Any] = {name: value for name, value in values.items() if value is not None}
    return Settings(interval=interval, **chosen)


def read_bootstrap(given: Any, interval: Interval | None) -> Bootstrap | None:
    if given is None:
        return None
    default = DEFAULT_BOOTSTRAP[interval or "calibrated"]
    most = limits.MAX_BOOTSTRAP_REPLICATES
    populations, samples = (
        getattr(default, name)
        if size is None
        else scalars.integer(size, f"bootstrap.{name}", 1, most)
        for name, size in _pair(given, ("populations", "samples"), "bootstrap").items()
    )
    if not 2 <= populations * samples <= most:
        expected = f"from 2 to {most:,} replicates (populations x samples)"
        raise scalars.refusal("bootstrap", expected, populations * samples)
    return Bootstrap(populations, samples)


def _read_conditional_at(
    given: Any, variables: Sequence[Variable]
) -> tuple[tuple[float, ...], ...]:
    if given is None:
        return ()
    rows = scalars.items(given, "conditional_at", limits.MAX_CONDITIONAL_CURVES)
    if rows and not variables:
        raise InputError("conditional_at needs sample.covariate.", field="conditional_at")
    return tuple(_covariate_row(row, variables) for row in rows)


def _pair(given: Any, names: tuple[str, str], field: str) -> dict[str, Any]:
    """From a mapping, a pair in order, or the object that a result holds."""
    if is_dataclass(given):
        given = vars(given)
    if isinstance(given, Mapping) and set(given) <= set(names):
        return {name: given.get(name) for name in names}
    listed = scalars.items(given, field, 2)
    if len(listed) != 2:
        raise scalars.refusal(field, f"a pair: {names[0]} and {names[1]}", given)
    return dict(zip(names, listed, strict=True))


def _covariate_row(row: Any, variables: Sequence[Variable]) -> tuple[float, ...]:
    names = [variable.name for variable in variables]
    if isinstance(row, Mapping):
        named = {find_name(str(key), names, "conditional_at"): value for key, value in row.items()}
        values = [named[name] for name in names if name in named]
    else:
        values = scalars.items(row, "conditional_at", limits.MAX_COVARIATES)
    if len(values) != len(names):
        raise InputError(
            f"Each item of conditional_at needs one value for each of {listed_names(names)}.",
            field="conditional_at",
        )
    return tuple(map(_covariate_value, values, variables))


def _covariate_value(value: Any, variable: Variable) -> float:
    if variable.levels is None:
        return scalars.number(value, "conditional_at")
    level = code_text(value)
    if level not in variable.levels:
        raise InputError(
            f"conditional_at names {quoted(level)}, but the levels of {quoted(variable.name)} are "
            f"{listed_names(variable.levels)}.",
            field="conditional_at",
        )
    return float(variable.levels.index(level))
