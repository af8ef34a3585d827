"""A result in a few lines of plain text."""

import textwrap

from service.reports import lead, text
from service.reports.notices import remarks
from service.reports.scales import Scale
from service.reports.studies.methods import study_answer, study_sentence
from service.reports.view import View
from service.results import Document, Result, read_result

WIDTH = 88


def render_summary(
    document: Document, *, time_label: str | None = None, scale: Scale = "ended"
) -> str:
    """The answer, what it rests on, and the warnings."""
    result = read_result(document)
    if isinstance(result, Result):
        view = View(result, scale, time_label)
        paragraphs = [" ".join(lead.answer(view)).strip(), lead.basis(view)]
    else:
        paragraphs = [study_answer(result), study_sentence(result)]
    for remark in sorted(remarks(result), key=lambda remark: remark.is_routine):
        paragraphs.append(f"{remark.label} ({remark.code}): {remark.message}")
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(wrapper.fill(text.printable(words)) for words in paragraphs)
