"""The sample's covariates against the population's."""

from service.reports import text
from service.reports.blocks import Cell, Feature, Section, Table
from service.results import Result


def _table(result: Result) -> Table:
    rows = []
    for row in result.balance:
        name = row.covariate if row.level is None else f"{row.covariate}: {row.level}"
        shown = text.number if row.level is None else text.percent
        figures = shown(row.sample), shown(row.population), text.p_value(row.p_value)
        rows.append([Cell(name), *map(Cell, figures)])
    columns = ["Mean or share", "Weighted sample", "Population", "p"]
    return Table("The sample against the population", columns, rows)


FEATURE = Feature(
    applies=lambda result: result.balance,
    sections=lambda view: [Section("Diagnostics", [_table(view.result)], is_appendix=True)],
)
