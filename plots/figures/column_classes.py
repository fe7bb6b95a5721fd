"""The classes into which the values of any column fall on a map, whether still or interactive."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from netsim.plots.figures.maps import MapClass, factor_classes, share_classes
from netsim.plots.figures.planning_figures import risk_classes
from netsim.plots.figures.style import COLOURS, GREY

_SHARES_DELIVERED = (
    "delivery_ratio",
    "delivered_share",
    "served_ratio",
    "delivery",
    "delivery_mean",
    "delivery_worst",
)
_MOST_CLASSES = 6


def column_classes(values: "pd.Series[Any]") -> list[MapClass]:
    """Return the classes of a named column of shares, of text or of a few numbers. Other numbers have none."""
    if pd.api.types.is_bool_dtype(values) or not pd.api.types.is_numeric_dtype(values):
        return _named_classes(values)
    if values.name in _SHARES_DELIVERED:
        return share_classes(values)
    if values.name == "risk":
        return risk_classes(values)
    return factor_classes(values) if values.name == "spreading_factor" else _few_numbers(values)


def _named_classes(values: "pd.Series[Any]") -> list[MapClass]:
    """A class for each of the commonest texts, and one for all the others."""
    texts = values.astype(str).where(values.notna() & (values != ""))
    counts = texts.value_counts()
    shown = sorted(counts.index[: _MOST_CLASSES - (len(counts) > _MOST_CLASSES)])
    classes = [MapClass(text, COLOURS[place], texts == text) for place, text in enumerate(shown)]
    others = MapClass(
        f"{len(counts) - len(shown):,} other values", "#d5d9de", texts.notna() & ~texts.isin(shown)
    )
    return [*classes, others, MapClass("no value", GREY, texts.isna())]


def _few_numbers(values: "pd.Series[Any]") -> list[MapClass]:
    """A class for each value, if there is only one or there are a few whole ones. Otherwise there is no class."""
    known = np.unique(values.dropna().to_numpy(float))
    if np.isclose(known, known[:1], rtol=1e-9, atol=0).all():
        classes = [MapClass(f"{one:,.6g}", COLOURS[0], values.notna()) for one in known[:1]]
    elif len(known) <= _MOST_CLASSES and (known == known.round()).all():
        shades = map(to_hex, colormaps["viridis"](np.linspace(0, 0.95, len(known))))
        classes = [MapClass(f"{one:,.0f}", next(shades), values == one) for one in known]
    else:
        return []
    return [*classes, MapClass("no value", GREY, values.isna())]
