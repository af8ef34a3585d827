"""What people read of each analysis: one module each, and a line in FEATURES."""

from service.reports.blocks import Feature, Section
from service.reports.features import (
    balance,
    causes,
    conditional,
    curves,
    diagnostics,
    differences,
    domains,
    intervals,
    late_entry,
    logrank,
    margins,
    regression,
    standardized,
)
from service.reports.view import View
from service.results import Result

# In the order of the lead, the report and the CSV.
FEATURES = (
    late_entry.FEATURE,
    curves.FEATURE,
    domains.FEATURE,
    intervals.FEATURE,
    logrank.FEATURE,
    differences.FEATURE,
    standardized.FEATURE,
    regression.FEATURE,
    causes.FEATURE,
    conditional.FEATURE,
    margins.FEATURE,
    balance.FEATURE,
    diagnostics.FEATURE,
)


def features_of(result: Result) -> list[Feature]:
    return [feature for feature in FEATURES if feature.applies(result)]


def sections_of(view: View, appendices: bool = False) -> list[Section]:
    found = (section for item in features_of(view.result) for section in item.sections(view))
    return [section for section in found if appendices or not section.is_appendix]
