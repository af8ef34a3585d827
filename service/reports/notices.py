"""A result's warnings, each said once however many domains raise it."""

from dataclasses import dataclass

from service.reports import text
from service.results import Result, StudyResult

# Nearly every sample of its kind raises one of these, so they are footnotes.
ROUTINE = ("tail_not_identified", "curve_not_identified")
MOST_NAMED = 6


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
    """The whole sample's wording, or else one domain's, and then where else it holds."""
    domains = result.domains if isinstance(result, Result) else {}
    raised: dict[str, dict[str, str]] = {}  # by code and domain
    for name, domain in domains.items():
        for notice in domain.warnings:
            said = raised.setdefault(notice.code, {})
            said[name] = f"{said.get(name, '')} {notice.message}".lstrip()
    own: dict[str, list[str]] = {}
    chosen: dict[str, str] = {}  # The result repeats its domains' worst, behind their names.
    for notice in result.warnings:
        theirs = raised.get(notice.code, {}).values()
        if repeated := next((m for m in theirs if notice.message.endswith(f": {m}")), None):
            chosen.setdefault(notice.code, repeated)
        else:
            own.setdefault(notice.code, []).append(notice.message)

    def among(names: list[str], other: str = "") -> str:
        if len(names) == len(domains) > 1:
            return "every domain"
        if len(names) > MOST_NAMED:
            return f"{len(names):,} {other}domains"
        noun = "domain" if len(names) == 1 else "domains"
        return f"{noun} {text.listing([text.shortened(name, 60) for name in names])}"

    found = []
    for code in own | raised:
        messages, others = own.get(code, []), raised.get(code, {})
        if not messages:
            first = chosen.get(code) or next(iter(others.values()))
            alike = [name for name, message in others.items() if message == first]
            messages.append(f"In {among(alike)}: {first}")
            others = {name: message for name, message in others.items() if message != first}
        if others and not (code in ROUTINE and code in own):
            other = "" if code in own else "other "
            messages[-1] += f" This also arises in {among(list(others), other)}."
        found += [Remark(code, message) for message in messages]
    return found
