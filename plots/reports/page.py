"""The blocks of which a report is made, and their rendering as one HTML file that needs no network."""

import base64
import io
import itertools
import math
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from netsim.plots.explorer.embedding import Explorer, script_policy, scripts
from netsim.plots.text.wording import Headline, TextTable

_DPI = 200


class Chart(NamedTuple):
    """A figure on a report's page, as an embedded image with its title, caption and alt text."""

    title: str
    caption: str
    alt: str
    uri: str


class Note(NamedTuple):
    """A paragraph of text on a report's page."""

    text: str


class Listing(NamedTuple):
    """Preformatted text on a report's page, such as the scenario."""

    caption: str
    text: str


Block = Chart | TextTable | Note | Listing | Explorer
"""A part of a section. The macro in templates/blocks.html that has the name of its class renders it."""
Section = Sequence[Block | None]
"""The blocks under one heading. None is left off the page, and so is a section that has nothing else.

An Explorer has a section to itself, which shows only on a screen with scripts.
"""


class Page(NamedTuple):
    """All that a report shows. Its text is plain, and is escaped when the page is rendered."""

    summary: Mapping[str, Any]
    """The results' summary, which gives the warnings, netsim's version, and whether and why they are incomplete."""
    noun: str
    """What the results are of, such as "run"."""
    title: str
    facts: Sequence[str]
    shortfall: str
    """What the results lack. It is shown only if they are incomplete."""
    sections: Mapping[str, Section]
    """The sections, by their headings."""
    caveat: str
    """What the footer says of the results' limits."""
    headlines: Sequence[Headline] = ()
    notes: Sequence[str] = ()
    """What a reader must know in order to read the headlines rightly."""

    def render(self) -> str:
        """Return the page as HTML, with its style sheet, images and scripts embedded."""
        folder = resources.files("netsim.plots") / "templates"
        templates = jinja2.Environment(
            loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        sections = {
            title: list(filter(None, blocks)) for title, blocks in self.sections.items() if any(blocks)
        }
        scripted = [title for title, blocks in sections.items() if isinstance(blocks[0], Explorer)]
        texts = scripts() if scripted else []
        return templates.get_template("page.html").render(
            page=self,
            summary=self.summary,
            sections=sections,
            scripted=scripted,
            scripts=texts,
            script_policy=script_policy(texts) if texts else "",
        )


def in_parts(table: TextTable, most: int) -> list[TextTable]:
    """Return a table as several of about equal width, each with its words and at most `most` columns of numbers."""
    words, numbers = table.text_columns, len(table.headers) - table.text_columns
    count = math.ceil(numbers / most)
    edges = [words + math.ceil(part * numbers / count) for part in range(count + 1)]
    return [
        table._replace(
            title=table.title + ", continued" * (start > words),
            caption=table.caption * (stop == edges[-1]),
            headers=[*table.headers[:words], *table.headers[start:stop]],
            rows=[[*row[:words], *row[start:stop]] for row in table.rows],
        )
        for start, stop in itertools.pairwise(edges)
    ]


def chart(figure: Figure | None, title: str, caption: str) -> Chart | None:
    """Return a figure as a block, or None for no figure. The figure's label is its alt text.

    It is embedded as a PNG, whose size is bounded however many points it has.
    """
    if figure is None:
        return None
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    uri = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return Chart(title, caption, str(figure.get_label()) or title, uri)
