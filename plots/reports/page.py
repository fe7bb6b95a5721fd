"""The frame of a report: its blocks, and the one self-contained HTML file that they become."""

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
    template: ClassVar[str] = "chart"
    title: str
    caption: str
    alt: str
    uri: str


@dataclasses.dataclass(frozen=True)
class TableBlock:
    template: ClassVar[str] = "table"
    title: str
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many columns, from the left, hold words. The rest hold numbers."""


@dataclasses.dataclass(frozen=True)
class Note:
    template: ClassVar[str] = "note"
    text: str


@dataclasses.dataclass(frozen=True)
class Listing:
    template: ClassVar[str] = "listing"
    caption: str
    text: str


Block = Chart | TableBlock | Note | Listing


@dataclasses.dataclass(frozen=True)
class ReportSection:
    title: str
    blocks: Sequence[Block]


@dataclasses.dataclass(frozen=True)
class Banner:
    title: str
    text: str
    reason: str


@dataclasses.dataclass(frozen=True)
class Page:
    """All text is plain, and is escaped when the page is rendered."""

    title: str
    facts: Sequence[str]
    sections: Sequence[ReportSection]
    footer: str
    banner: Banner | None = None
    headlines: Sequence[Headline] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    """What a reader must know in order to read the headlines rightly."""


def section(title: str, blocks: Iterable[Block | None]) -> ReportSection:
    """A section of the blocks that exist. One with none is left off the page."""
    return ReportSection(title, [block for block in blocks if block is not None])


def chart(figure: Figure | None, title: str, caption: str) -> Chart | None:
    """Embed a figure, whose label is its alt text. As a PNG, its size is bounded however many points it has."""
    if figure is None:
        return None
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    uri = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return Chart(title, caption, str(figure.get_label()) or title, uri)


def render(page: Page) -> str:
    folder = resources.files("netsim.plots") / "templates"
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    sections = [one for one in page.sections if one.blocks]
    return templates.get_template("page.html").render(page=page, sections=sections)
