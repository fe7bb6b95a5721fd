"""The classes of colour into which a map sorts devices, for any column of their table."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from netsim.plots.figures.column_classes import column_classes
from netsim.plots.figures.maps import MapClass
from netsim.plots.figures.style import GREY, SF_COLOURS

_RAMP = tuple(SF_COLOURS.values())


def scale(column: "pd.Series[Any]", lower_bounds: "pd.Series[bool] | None" = None) -> dict[str, Any]:
    """Return the `labels` and `colours` of a column's classes, and each device's class as a digit of `members`.

    Devices whose value is only a lower bound get a class of their own.
    """
    values = column if lower_bounds is None else column.mask(lower_bounds)
    classes = column_classes(values) or _by_size(values.astype(float))
    if lower_bounds is not None:
        # The last class is that of the devices without a value.
        classes[-1] = classes[-1]._replace(members=column.isna())
        classes.append(MapClass("only a lower bound", "#9ccbe8", lower_bounds & column.notna()))
    classes = [one for one in classes if one.members.any()]
    digits = np.select([one.members.to_numpy(bool) for one in classes], list(range(len(classes)))) + ord("0")
    return {
        "labels": [one.label for one in classes],
        "colours": [one.colour for one in classes],
        "members": digits.astype(np.uint8).tobytes().decode(),
    }


def _by_size(values: "pd.Series[float]") -> list[MapClass]:
    """Classes of about equal counts between round edges, and one for the devices without a value."""
    edges = _edges(values[np.isfinite(values)].to_numpy())
    words = [f"{edge:,.12g}" for edge in edges]
    between = (f"{low} to <{high}" for low, high in itertools.pairwise(words))
    labels = [f"under {words[0]}", *between, f"{words[-1]} or more"]
    places = pd.Series(np.searchsorted(edges, values, "right"), values.index).where(values.notna())
    colours = [_RAMP[round(at)] for at in np.linspace(0, len(_RAMP) - 1, len(labels))]
    classes = [MapClass(label, colours[place], places == place) for place, label in enumerate(labels)]
    return [*classes, MapClass("no value", GREY, values.isna())]


def _edges(values: Any) -> Any:
    """Quantiles, rounded as far as they stay apart. If most values are equal, those of the distinct values."""
    shares = np.arange(1, len(_RAMP)) / len(_RAMP)
    edges = np.unique(np.quantile(values, shares, method="higher"))
    if len(edges) < 3:
        edges = np.unique(np.quantile(np.unique(values), shares, method="higher"))
    for digits in range(2, 10):
        rounded = np.unique([float(f"{edge:.{digits}g}") for edge in edges])
        if len(rounded) == len(edges):
            break
    return rounded
