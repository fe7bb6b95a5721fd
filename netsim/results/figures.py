"""Exports figures as vector files beside the results, for use in a paper."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.results.storage.stored import add_files
from netsim.scenarios.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = "figures"
# Without a date, the same results give the same bytes.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# In SVG, text stays text that an editor can change.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "netsim"}


def check_format(figures: Any, stored: bool = True) -> None:
    """Raise InputError unless `figures` is None, or is a known format for results that will be `stored`."""
    if figures not in (None, *_METADATA):
        raise InputError(f"figures: {figures!r} is not a format. Use pdf or svg.")
    if figures is not None and not stored:
        raise InputError("figures: they need a folder. Name one with out.")


def write_figures(folder: Path, figures: Iterable[tuple[str, "Figure | None"]], suffix: str) -> Path:
    """Add each figure that is not None to stored results, and return the figures' folder."""
    import matplotlib

    drawn = {}
    with matplotlib.rc_context(_SETTINGS):
        for stem, figure in figures:
            if figure is not None:
                figure.savefig(image := io.BytesIO(), format=suffix, metadata=_METADATA[suffix])
                name = re.sub(r"[^\w-]", "_", stem, flags=re.ASCII)[:100]
                drawn[f"{FIGURES}/{name}.{suffix}"] = image.getvalue()
    add_files(folder, drawn, "figures were")
    (folder / FIGURES).mkdir(exist_ok=True)
    return folder / FIGURES
