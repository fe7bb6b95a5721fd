"""The classes of colour into which a map sorts devices, for any column of their table."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from netsim.plots.figures.maps import MapClass, share_classes
from netsim.plots.figures.style import BLUE, GREEN, GREY, SF_COLOURS, VERMILION

_RAMP = tuple(SF_COLOURS.values())
_DISTINCT = BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#f0e442"
_SHARES = "delivery_ratio", "delivery", "served_ratio", "delivery_mean", "delivery_worst"


def scale(column: "pd.Series[Any]", lower_bounds: "pd.Series[bool] | None" = None) -> dict[str, Any]:
    """Return the `labels` and `colours` of a column's classes, and each device's class as a digit of `members`.

    Devices whose value is only a lower bound get a class of their own.
    """
    numeric = column.dtype.kind in "fiu"
    values = column.astype(float) if numeric else column
    if lower_bounds is not None:
        values = values.mask(lower_bounds)
    if column.name in _SHARES and numeric:
        classes = share_classes(values)
    else:
        classes = [
            *(_by_size(values) if numeric else _by_name(values)),
            MapClass("no value", GREY, values.isna()),
        ]
    if lower_bounds is not None:
        classes[-1] = MapClass("no value", GREY, column.isna())
        classes.append(MapClass("only a lower bound", "#9ccbe8", lower_bounds & column.notna()))
    classes = [one for one in classes if one.members.any()]
    digits = np.select([one.members.to_numpy(bool) for one in classes], list(range(len(classes)))) + ord("0")
    return {
        "labels": [one.label for one in classes],
        "colours": [one.colour for one in classes],
        "members": digits.astype(np.uint8).tobytes().decode(),
    }


def _by_name(values: "pd.Series[Any]") -> list[MapClass]:
    """The commonest values, and the rest together."""
    common = values.value_counts(sort=False).nlargest(len(_DISTINCT)).index
    names = sorted(common, key=str, reverse=values.dtype.kind == "b")
    classes = [
        MapClass(
            str(name).lower() if values.dtype.kind == "b" else str(name) or "none", colour, values == name
        )
        for name, colour in zip(names, _DISTINCT, strict=False)
    ]
    return [*classes, MapClass("other", "#c9ced4", values.notna() & ~values.isin(common))]


def _by_size(values: "pd.Series[float]") -> list[MapClass]:
    """A class for each value if there are few, and otherwise classes of about equal counts between round edges."""
    distinct = np.unique(values.dropna())
    if values.name == "spreading_factor" and set(distinct) <= set(SF_COLOURS):
        return [MapClass(f"SF{factor}", colour, values == factor) for factor, colour in SF_COLOURS.items()]
    if len(distinct) <= len(_RAMP) and len({f"{one:.6g}" for one in distinct}) == len(distinct):
        labels, members = [f"{one:,.6g}" for one in distinct], [values == one for one in distinct]
    else:
        edges = _edges(values[np.isfinite(values)].to_numpy())
        words = [f"{edge:,.12g}" for edge in edges]
        between = (f"{low} to <{high}" for low, high in itertools.pairwise(words))
        labels = [f"under {words[0]}", *between, f"{words[-1]} or more"]
        places = pd.Series(np.searchsorted(edges, values, "right"), values.index).where(values.notna())
        members = [places == place for place in range(len(labels))]
    colours = (_RAMP[round(at)] for at in np.linspace(0, len(_RAMP) - 1, len(labels) + (len(labels) == 1)))
    return list(map(MapClass, labels, colours, members))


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
