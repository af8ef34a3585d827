"""Table rows, the figures in them, and their place in a page."""

import math

from estimation.studies.results import StudyEstimate


def header(*names: object) -> str:
    return row(*names) + "\n" + "|---" * len(names) + "|"


def row(*cells: object) -> str:
    return "| " + " | ".join(str(cell) for cell in cells) + " |"


def ratio(estimate: StudyEstimate) -> str:
    return f"{estimate.mase_ratio:.3f} ± {estimate.mase_ratio_standard_error:.3f}"


def percent(share: float, standard_error: float) -> str:
    return "-" if math.isnan(share) else f"{100 * share:.1f} ± {100 * standard_error:.1f}"


def replace_section(page: str, name: str, text: str) -> str:
    """Puts the text between the section's two markers."""
    opening, closing = f"<!-- {name} -->\n", f"<!-- /{name} -->"
    before, opened, rest = page.partition(opening)
    _, closed, after = rest.partition(closing)
    if not (opened and closed):
        raise SystemExit(f"The page lacks the markers {opening.strip()} and {closing}.")
    return f"{before}{opening}{text}\n{closing}{after}"
