"""The figures that say how far a result can be trusted."""

from service.reports import text
from service.reports.tables import Cell, Table
from service.results import Result, StudyResult

_SHARES = {
    "explained_share": "Variation explained by the regression",
    "model_weight": "Weight of the regression's curve in Auto",
    "frame_outside_sample": "Unsampled units outside the sample's range",
}
_NUMBERS = {
    "model_based_gap": "Model-based's largest gap from Kaplan-Meier, in standard errors",
    "censoring_p_value": "Censoring depends on the covariates: p-value",
}


def gain_sentence(result: Result) -> str | None:
    auto = result.estimates.get("auto")
    if auto is None or auto.effective_sample_size is None:
        return None
    size = round(auto.effective_sample_size)
    if size <= 1.02 * result.counts.n:
        return "Auto is estimated to be no more precise than Kaplan-Meier here."
    return f"Auto is estimated to be as precise as Kaplan-Meier on a sample of {size:,}."


def diagnostics_table(result: Result) -> Table:
    counts = result.counts
    figures = {
        "Share of the sample censored": text.percent(counts.censored / max(counts.n, 1)),
        "Largest observed time": text.number(result.end_of_follow_up),
    }
    if counts.N:
        figures["Share of the population sampled"] = text.percent(counts.n / counts.N)
    for name, estimate in result.estimates.items():
        if name != "kaplan_meier" and estimate.effective_sample_size is not None:
            label = f"Effective sample size, {text.estimator_name(name)}"
            figures[label] = f"{estimate.effective_sample_size:,.0f}"
    for name, value in result.diagnostics.items():
        if name in _SHARES:
            figures[_SHARES[name]] = text.percent(value)
        else:
            figures[_NUMBERS.get(name, name)] = text.number(value, 2)
    rows = [[Cell(label), Cell(value)] for label, value in figures.items()]
    return Table("The sample and the fit", ["Measure", "Value"], rows)


def balance_table(result: Result) -> Table:
    rows = []
    for row in result.balance:
        name = row.covariate if row.level is None else f"{row.covariate}: {row.level}"
        shown = text.number if row.level is None else text.percent
        figures = shown(row.sample), shown(row.population), text.number(row.p_value, 2)
        rows.append([Cell(name), *map(Cell, figures)])
    columns = ["Mean or share", "Weighted sample", "Population", "p-value"]
    return Table("The sample against the population", columns, rows)


def sample_warnings_table(study: StudyResult) -> Table:
    shares = study.sample_warnings.items()
    rows = [[Cell(code), Cell(text.percent(share))] for code, share in shares]
    return Table("Warnings that the samples raised", ["Warning", "Share of samples"], rows)
