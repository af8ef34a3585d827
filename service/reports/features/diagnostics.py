"""The figures that say how far a result can be trusted."""

from service.reports import text
from service.reports.blocks import Cell, Feature, Section, Table
from service.results import Result

_SHARES = {
    "explained_share": "Variation explained by the regression",
    "model_weight": "Weight of the regression's curve in Auto",
    "frame_outside_sample": "Unsampled units outside the sample's range",
}
_NUMBERS = {
    "model_based_gap": "Model-based's largest gap from Kaplan-Meier, in standard errors",
    "bootstrap_lambda": "Pilot bandwidth of the paper's bootstrap",
}


def _table(result: Result) -> Table:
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
        elif name == "censoring_p_value":
            figures["p-value for censoring unrelated to the covariates"] = text.p_value(value)
        else:
            figures[_NUMBERS.get(name, name)] = text.number(value, 2)
    rows = [[Cell(label), Cell(value)] for label, value in figures.items()]
    return Table("The sample and the fit", ["", "Value"], rows)


FEATURE = Feature(
    applies=lambda _: True,
    sections=lambda view: [Section("Diagnostics", [_table(view.result)], is_appendix=True)],
)
