"""A result's warnings, each said once however many domains raise it."""

from dataclasses import dataclass

from service.reports import text
from service.results import Result, StudyResult

# Nearly every censored sample raises this, so it is a footnote.
ROUTINE = ("tail_not_identified",)


@dataclass(frozen=True)
class Remark:
    code: str
    message: str

    @property
    def is_routine(self) -> bool:
        return self.code in ROUTINE

    @property
    def label(self) -> str:
        return "Note" if self.is_routine else "Warning"


def remarks(result: Result | StudyResult) -> list[Remark]:
    """The whole sample's wording, or else the first domain's, and then where else it holds."""
    domains = result.domains if isinstance(result, Result) else {}
    raised: dict[str, dict[str, str]] = {}  # by code and domain
    for name, domain in domains.items():
        for notice in domain.warnings:
            said = raised.setdefault(notice.code, {})
            said[name] = f"{said.get(name, '')} {notice.message}".lstrip()
    own: dict[str, list[str]] = {}
    for notice in result.warnings:
        # The result repeats some of its domains' warnings, behind their names.
        repeats = (f": {message}" for message in raised.get(notice.code, {}).values())
        if not notice.message.endswith(tuple(repeats)):
            own.setdefault(notice.code, []).append(notice.message)

    def among(names: list[str]) -> str:
        if len(names) == len(domains) > 1:
            return "every domain"
        return text.some([text.shortened(name, 60) for name in names])

    found = []
    for code in own | raised:
        messages, others = own.get(code, []), raised.get(code, {})
        if not messages:
            first = next(iter(others.values()))
            alike = [name for name, message in others.items() if message == first]
            messages = [f"In {among(alike)}: {first}"]
            others = {name: message for name, message in others.items() if message != first}
        if others:
            messages[-1] += f" Likewise in {among(list(others))}."
        found += [Remark(code, message) for message in messages]
    return found
