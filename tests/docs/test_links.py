"""The manual's links lead to pages and headings that exist, and every page and picture can be reached."""

import re

import pytest

from support import ROOT
from support.manual import DOCS, PAGES, name_of, prose_of


def links_of(page):
    """Return each link within the project as a path and an anchor, which may be empty."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors_of(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    broken = [
        f"{name_of(path)}#{anchor}"
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_the_contents_list_every_page():
    lists = [page for page in PAGES if page.name == "README.md" and page.is_relative_to(DOCS)]
    listed = {path for page in lists for path, _ in links_of(page)}
    assert [name_of(page) for page in PAGES[1:] if page not in {*listed, DOCS / "README.md"}] == []


def test_every_picture_is_shown():
    shown = {path for page in PAGES for path, _ in links_of(page)}
    assert [path.name for path in (DOCS / "pictures").iterdir() if path not in shown] == []


def test_the_pages_that_source_files_name_exist():
    folders = ("netsim", "models", "controllers", "scenarios", "plots", "tests/benchmarks")
    files = [path for name in folders for kind in ("*.py", "*.toml") for path in (ROOT / name).rglob(kind)]
    named = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert named
    assert sorted(page for page in named if not (ROOT / page).exists()) == []
