"""What people read of each analysis: one module each, and a line in FEATURES."""

from service.reports.blocks import Block, Feature, Section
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
    small_areas,
    standardized,
)
from service.reports.view import View
from service.results import Result

# In the order of the lead, the report and the CSV.
FEATURES = (
    late_entry.FEATURE,
    curves.FEATURE,
    small_areas.FEATURE,
    domains.FEATURE,
    intervals.FEATURE,
    causes.FEATURE,
    differences.FEATURE,
    standardized.FEATURE,
    regression.FEATURE,
    logrank.FEATURE,
    conditional.FEATURE,
    margins.FEATURE,
    balance.FEATURE,
    diagnostics.FEATURE,
)


def features_of(result: Result) -> list[Feature]:
    return [feature for feature in FEATURES if feature.applies(result)]


def sections_of(view: View, appendices: bool = False) -> list[Section]:
    """Those of one title are joined, in the place of the first."""
    joined: dict[str, list[Block]] = {}
    for feature in features_of(view.result):
        for section in feature.sections(view):
            if appendices or not section.is_appendix:
                joined.setdefault(section.title, []).extend(section.blocks)
    return [Section(title, blocks) for title, blocks in joined.items()]
