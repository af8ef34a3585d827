"""The pages lead to each other, and use the package that a user imports."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *DOCS]


def outside_code(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", outside_code(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", outside_code(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_the_readme_lists_every_page():
    assert set(DOCS) <= {target for target, _ in links(ROOT / "README.md")}


def test_examples_import_only_survcdf_of_our_packages():
    ours = re.compile(r"^(from|import) (estimation|service|worker)\b", re.M)
    files = [*PAGES, *(ROOT / "examples").glob("*.py")]
    assert [file.name for file in files if ours.search(file.read_text())] == []


def test_the_readmes_python_example_draws_the_curve(monkeypatch):
    monkeypatch.chdir(ROOT)
    (code,) = re.findall(r"^```python\n(.*?)^```", PAGES[0].read_text(), re.M | re.S)
    *first, last = filter(None, code.splitlines())
    names = {}
    exec("\n".join(first), names)
    # 60 of the 300 died, and nobody is censored before the end.
    assert eval(last, names).lines[0].get_ydata()[-1] == pytest.approx(0.2)
