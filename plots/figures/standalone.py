"""The class of every figure: one that needs no pyplot to show in a notebook, and saves with fonts for publishers."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""Publishers refuse matplotlib's usual Type 3 fonts."""
_SCREEN_DPI = 100


class StandaloneFigure(Figure):
    """A matplotlib figure that pyplot does not know, so it needs no closing."""

    def savefig(self, fname: Any, *arguments: Any, **options: Any) -> None:
        """Save the figure as matplotlib does, with TrueType fonts in PDF and PostScript."""
        # PdfPages embeds its fonts as it closes, under the settings of that time, and the text must match them.
        is_page = hasattr(fname, "get_pagecount")
        with matplotlib.rc_context({} if is_page else TRUETYPE):
            super().savefig(fname, *arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # A notebook shows a plain Figure only once pyplot has started its inline backend.
        self.savefig(image := io.BytesIO(), format="png", dpi=2 * _SCREEN_DPI)
        return image.getvalue(), {"width": round(_SCREEN_DPI * self.get_figwidth())}
