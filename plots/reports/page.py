"""The blocks of which a report is made, and their rendering as one HTML file that needs no network."""

import base64
import dataclasses
import io
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import ClassVar

import jinja2
from matplotlib.figure import Figure

from netsim.plots.text.wording import Headline

_DPI = 200


@dataclasses.dataclass(frozen=True)
class Chart:
    """A figure on a report's page, as an embedded image with its title, caption and alt text."""

    template: ClassVar[str] = "chart"
    title: str
    caption: str
    alt: str
    uri: str


@dataclasses.dataclass(frozen=True)
class TableBlock:
    """A table on a report's page, whose cells are already text."""

    template: ClassVar[str] = "table"
    title: str
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many columns, from the left, hold words. The rest hold numbers."""


@dataclasses.dataclass(frozen=True)
class Note:
    """A paragraph of text on a report's page."""

    template: ClassVar[str] = "note"
    text: str


@dataclasses.dataclass(frozen=True)
class Listing:
    """Preformatted text on a report's page, such as the scenario."""

    template: ClassVar[str] = "listing"
    caption: str
    text: str


Block = Chart | TableBlock | Note | Listing


@dataclasses.dataclass(frozen=True)
class ReportSection:
    """The blocks that stand under one heading of a report."""

    title: str
    blocks: Sequence[Block]


@dataclasses.dataclass(frozen=True)
class Banner:
    """The notice at the top of a report whose results are incomplete, with the reason."""

    title: str
    text: str
    reason: str


@dataclasses.dataclass(frozen=True)
class Page:
    """All that a report shows. Its text is plain, and is escaped when the page is rendered."""

    title: str
    facts: Sequence[str]
    sections: Sequence[ReportSection]
    footer: str
    banner: Banner | None = None
    headlines: Sequence[Headline] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    """What a reader must know in order to read the headlines rightly."""

    def render(self) -> str:
        """Return the page as HTML, with its style sheet and images embedded."""
        folder = resources.files("netsim.plots") / "templates"
        templates = jinja2.Environment(
            loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        sections = [one for one in self.sections if one.blocks]
        return templates.get_template("page.html").render(page=self, sections=sections)


def section(title: str, blocks: Iterable[Block | None]) -> ReportSection:
    """Return a section of those blocks that are not None. A section with none is left off the page."""
    return ReportSection(title, [block for block in blocks if block is not None])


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
