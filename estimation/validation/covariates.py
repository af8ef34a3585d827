"""Covariates, numeric or categorical, read alike from the sample and the frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.problem import MOST_SEPARATE_DOMAINS, Variable
from estimation.results import Notice
from estimation.validation.categories import code_categories, join_spellings, note_lookalikes
from estimation.validation.cells.dates import read_dates
from estimation.validation.columns import Column
from estimation.validation.inputs import SampleInput
from estimation.validation.limits import MAX_AREAS, MAX_COVARIATES, MAX_LEVELS
from estimation.validation.spelling import loose_name
from estimation.validation.tabulated.banding import match_bands
from estimation.validation.wording import counted, listed_names, quoted

_FEWER = "Group them into fewer."


@dataclass(frozen=True)
class Coded:
    """A covariate or the domain: the sample's column, then the frame's if it has one."""

    variable: Variable
    columns: list[Column]
    values: list[FloatArray]  # NaN where blank


def check_covariate_count(count: int, field: str) -> None:
    if count > MAX_COVARIATES:
        message = f"{field} has {count:,} covariates; the limit is {MAX_COVARIATES}."
        raise InputError(message, field=field)


def read_covariates(
    sample: SampleInput, frame: dict[str, Column], notices: list[Notice]
) -> list[Coded]:
    check_covariate_count(len(sample.covariates), f"{sample.part}.covariate")
    forced = _forced_categorical(sample)
    paired = partners(list(sample.covariates), frame, notices)
    coded = []
    for name, column in sample.covariates.items():
        columns = [column, paired[name]] if paired else [column]
        if name in forced or any(map(_is_categorical, columns)):
            coded.append(_categorical(name, columns, MAX_LEVELS, name in forced, notices))
            continue
        try:
            coded.append(Coded(Variable(name), columns, _numeric(columns, sample)))
        except InputError:
            # Such as a top code, "85+", among numbers.
            if not (banded := _banded(name, columns, MAX_LEVELS, False, notices)):
                raise
            coded.append(banded)
    return coded


def read_domain(
    sample: Column | None, frame: Column | None, as_areas: bool, notices: list[Notice]
) -> Coded | None:
    if sample is None and frame is not None:
        raise InputError("population.domain needs sample.domain too.", field="sample.domain")
    columns = [column for column in (sample, frame) if column is not None]
    limit, advice = MAX_AREAS, _FEWER
    if not as_areas:
        limit = MOST_SEPARATE_DOMAINS
        advice += f" Or ask for the estimator small_area, which takes {MAX_AREAS:,}."
    return _categorical("domain", columns, limit, True, notices, advice) if columns else None


def find_name(wanted: str, names: Iterable[str], field: str) -> str:
    """The covariate that `wanted` names, whatever its case and spacing."""
    known = list(names)
    alike = (
        [wanted] if wanted in known else [n for n in known if loose_name(n) == loose_name(wanted)]
    )
    if len(alike) != 1:
        offer = f"The covariates are {listed_names(known)}." if known else "There are none."
        message = f"{field} names {quoted(wanted)}, which is not a covariate. {offer}"
        raise InputError(message, field=field)
    return alike[0]


def _forced_categorical(sample: SampleInput) -> set[str]:
    if isinstance(sample.categorical, bool):
        return set(sample.covariates) if sample.categorical else set()
    field = f"{sample.part}.categorical"
    return {find_name(name, sample.covariates, field) for name in sample.categorical}


def partners(
    names: Sequence[str], frame: dict[str, Column], notices: list[Notice]
) -> dict[str, Column]:
    """The frame's column for each of the sample's: by name, or failing that in the order given."""
    if not frame or set(frame) == set(names):
        return frame
    if len(frame) != len(names):
        raise InputError(
            f"The sample has {counted(len(names), 'covariate')} and the population "
            f"{len(frame)}. Give the same ones in sample.covariate and population.covariate.",
            field="population.covariate" if names else "sample.covariate",
        )
    by_name = {loose_name(name): column for name, column in frame.items()}
    if len(by_name) == len(frame) and set(by_name) == set(map(loose_name, names)):
        return {name: by_name[loose_name(name)] for name in names}
    pairs = list(zip(names, frame, strict=True))
    if any(
        loose_name(ours) in by_name and loose_name(ours) != loose_name(theirs)
        for ours, theirs in pairs
    ):
        raise InputError(
            f"The sample's covariates are {listed_names(names)} and the population's "
            f"{listed_names(list(frame))}. Give them the same names, or the same order.",
            field="population.covariate",
        )
    if len(names) > 1:
        shown = ", ".join(f"{quoted(ours)} with {quoted(theirs)}" for ours, theirs in pairs)
        message = f"The sample's and the population's covariates were paired in order: {shown}."
        notices.append(Notice("covariates_paired_in_order", message))
    return dict(zip(names, frame.values(), strict=True))


def _is_categorical(column: Column) -> bool:
    return column.kind == "text" or column.is_all_labelled


def _banded(
    name: str, columns: list[Column], limit: int, is_forced: bool, notices: list[Notice]
) -> Coded | None:
    banded = match_bands(columns, is_forced, notices) if len(columns) == 2 else None
    if banded is None or len(banded.levels or ()) > limit:
        return None
    return Coded(Variable(name, banded.levels), columns, banded.values)


def _categorical(
    name: str,
    columns: list[Column],
    limit: int,
    is_forced: bool,
    notices: list[Notice],
    advice: str = _FEWER,
) -> Coded:
    """Unless the columns are numbers and bands, and the caller has not asked for categories."""
    if banded := _banded(name, columns, limit, is_forced, notices):
        return banded
    categories = code_categories(columns, limit, advice)
    categories = join_spellings(categories, columns[0], notices)
    note_lookalikes(categories.levels, columns[0], notices)
    return Coded(Variable(name, categories.levels), columns, categories.codes)


def _numeric(columns: list[Column], sample: SampleInput) -> list[FloatArray]:
    if any(column.kind == "date" for column in columns):
        read = read_dates(columns, sample.date_order, sample.date_origin)
        return [dates.days_since_1970() for dates in read]
    try:
        return [column.finite_numbers() for column in columns]
    except InputError as error:
        if "not a number" not in str(error):
            raise
        message = f"{error} If its values are categories, name it in {sample.part}.categorical."
        raise InputError(message, field=error.field, rows=error.rows) from None
