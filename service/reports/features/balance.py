"""The sample's covariates against the population's."""

from service.reports import text
from service.reports.blocks import Cell, Feature, Section, Table
from service.results import Result


def _table(result: Result) -> Table:
    rows = []
    for row in result.balance:
        name = row.covariate if row.level is None else f"{row.covariate}: {row.level}"
        shown = text.alike(row.sample, row.population) if row.level is None else text.percent
        figures = shown(row.sample), shown(row.population), text.p_value(row.p_value)
        rows.append([Cell(name), *map(Cell, figures)])
    sample = "Sample" if result.weighted_at_risk is None else "Weighted sample"
    columns = ["Mean or share", sample, "Population", "p-value"]
    return Table("The sample against the population", columns, rows)


FEATURE = Feature(
    applies=lambda result: result.balance,
    sections=lambda view: [Section("Diagnostics", [_table(view.result)], is_appendix=True)],
)
