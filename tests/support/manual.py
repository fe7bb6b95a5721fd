"""The manual's pages, and the parts of them that tests read."""

import re

from support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose_of(page):
    """Return a page's text without its fenced blocks."""
    return BLOCK.sub("", page.read_text("utf-8"))


def quoted_in(*pages):
    """Return the words that stand in backticks on some pages."""
    quoted = [text for page in pages for text in re.findall(r"`([^`\n]+)`", prose_of(page))]
    return set(re.findall(r"\w+", " ".join(quoted)))
