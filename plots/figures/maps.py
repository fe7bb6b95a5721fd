"""Maps of the devices and their access points."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from netsim.plots.figures.style import (
    BLUE,
    GREY,
    INK,
    SF_COLOURS,
    VERMILION,
    WIDTH_IN,
    canvas,
    legend,
    short_label,
)
from netsim.plots.text.wording import counted, words

Points = npt.NDArray[np.float64]

# The lowest ratio of each class. The worse the delivery, the darker the dot.
_DELIVERY_CLASSES = (
    (0.99, "99% or more", "#9ccbe8"),
    (0.9, "90 to <99%", "#eeb02f"),
    (0.75, "75 to <90%", "#e55c30"),
    (0.5, "50 to <75%", "#932667"),
    (0.0, "under 50%", "#1b0c41"),
)
_ANY_LINK_M = 50e3
"""An access point farther than this from the devices is taken for a misplaced one."""
_WIDE_GAP_M = 500e3
_MOST_LABELS = 8
_LEGEND_LETTERS = 45
_PALE = "#e4e4e4"
_HEIGHT_IN, _SIDE_IN = 5.55, 3.85
_LEGEND_ROWS, _LEGEND_ROW_IN = 4, 0.21
"""The rows for which that height has room, and what each further row adds."""


class MapView(NamedTuple):
    """The square of ground that a map shows."""

    centre_m: Points
    half_side_m: float

    def holds(self, points_m: Points) -> npt.NDArray[np.bool_]:
        """Return whether each point lies within the square."""
        return np.asarray(_distances_m(points_m, self.centre_m) <= self.half_side_m)


class MapClass(NamedTuple):
    """The devices that a map draws in one colour, with their label in the legend."""

    label: str
    colour: str
    members: "pd.Series[bool]"


def delivery_map(devices: pd.DataFrame, access_points: pd.DataFrame) -> Figure | None:
    """Draw the devices by their delivery ratio, even if nothing was sent, since it shows where the nodes stand."""
    if devices.empty:
        return None
    ratio = devices.get("delivery_ratio", devices["delivered"] / devices["generated"])
    return class_map(devices, access_points, share_classes(ratio), "share of messages delivered")


def served_map(devices: pd.DataFrame, access_points: pd.DataFrame) -> Figure | None:
    """Draw the devices by the share of frames in which they were served, or return None without that column."""
    if "served_ratio" not in devices:
        return None
    return class_map(devices, access_points, share_classes(devices["served_ratio"]), "share of frames served")


def route_map(devices: pd.DataFrame, access_points: pd.DataFrame) -> Figure | None:
    """Draw each device's and aggregator's last next hop, or return None if the devices have no such column."""
    if "next_hop" not in devices:
        return None
    hop = devices["next_hop"]
    relayed = hop.isin(np.flatnonzero(access_points["role"] == "aggregator"))
    classes = [
        MapClass("direct", BLUE, hop.notna() & ~relayed),
        MapClass("relayed", VERMILION, relayed),
        MapClass("never served", GREY, hop.isna()),
    ]
    routes = [
        (_hops_m(devices[~relayed], access_points), {"color": BLUE, "linewidth": 0.5}),
        (_hops_m(devices[relayed], access_points), {"color": VERMILION, "linewidth": 0.6}),
        (_hops_m(access_points, access_points), {"color": INK, "linewidth": 0.8, "linestyle": "--"}),
    ]
    return class_map(devices, access_points, classes, "route", routes)


def _hops_m(senders: pd.DataFrame, access_points: pd.DataFrame) -> Points:
    """Return the positions of both ends of each sender's next hop."""
    senders = senders[senders["next_hop"].notna()]
    return np.stack(
        [_positions_m(senders), _positions_m(access_points)[senders["next_hop"].astype(int)]], axis=1
    )


def share_classes(ratio: "pd.Series[float]") -> list[MapClass]:
    """Return the classes of a share such as delivery, from the best down."""
    classes, ceiling = [], np.inf
    for floor, label, colour in _DELIVERY_CLASSES:
        classes.append(MapClass(label, colour, (ratio >= floor) & (ratio < ceiling)))
        ceiling = floor
    return [*classes, MapClass("no outcome", GREY, ratio.isna())]


def spreading_factor_map(devices: pd.DataFrame, access_points: pd.DataFrame) -> Figure | None:
    """Draw the devices by their last spreading factor, or return None if they have none."""
    if "spreading_factor" not in devices or devices["spreading_factor"].isna().all():
        return None
    return class_map(devices, access_points, factor_classes(devices["spreading_factor"]), "spreading factor")


def factor_classes(factors: "pd.Series[float]") -> list[MapClass]:
    """Return a class for each spreading factor in use."""
    classes = [
        MapClass(f"SF{factor:g}", SF_COLOURS.get(factor, GREY), factors == factor)
        for factor in sorted(factors.dropna().unique())
    ]
    return [*classes, MapClass("none", GREY, factors.isna())]


def fit_view(devices_m: Points, access_points_m: Points) -> MapView:
    """Return the square around most of the devices and the access points near them, without far outliers."""
    devices_m = _main_cluster(devices_m, access_points_m)
    middle_m = np.median(devices_m, axis=0)
    spread_m = _distances_m(devices_m, middle_m)
    reach_m = 4 * float(np.quantile(spread_m, 0.9, method="lower"))
    nearest_m = access_points_m[np.argsort(_distances_m(access_points_m, middle_m))[:1]]
    nearest_m = nearest_m[_distances_m(nearest_m, middle_m) <= max(reach_m, _ANY_LINK_M)]
    reach_m = max(reach_m, 2 * float(_distances_m(nearest_m, middle_m).max(initial=0.0)))
    shown_m = np.vstack([devices_m[spread_m <= reach_m], nearest_m])
    nearby_m = access_points_m[_square(shown_m, 1.5).holds(access_points_m)]
    return _square(np.vstack([shown_m, nearby_m]), 1.1)


def _main_cluster(devices_m: Points, access_points_m: Points) -> Points:
    """Return the most central device and all that no wide gap parts from it, however many lie beyond the gap."""
    nodes_m = np.vstack([devices_m, access_points_m])
    # Of a sample, the device nearest to all nodes. A median could fall inside the gap.
    sample_m, others_m = (points_m[:: len(points_m) // 300 + 1] for points_m in (devices_m, nodes_m))
    anchor_m = sample_m[np.linalg.norm(sample_m[:, None] - others_m, axis=2).sum(axis=1).argmin()]
    spread_m = np.linalg.norm(devices_m - anchor_m, axis=1)
    rising_m = np.sort(spread_m)
    edges_m = rising_m[np.diff(rising_m, append=np.inf) > _WIDE_GAP_M]
    return np.asarray(devices_m[spread_m <= edges_m[0]])


def _square(points_m: Points, scale: float) -> MapView:
    low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
    return MapView((low_m + high_m) / 2, scale * max(float((high_m - low_m).max()) / 2, 1.0))


def _distances_m(points_m: Points, centre_m: Points) -> Points:
    """Return each point's distance from a centre along the axis on which it is farther, as suits a square."""
    return np.asarray(np.abs(points_m - centre_m).max(axis=1))


def _positions_m(nodes: pd.DataFrame) -> Points:
    return nodes[["x_m", "y_m"]].to_numpy(dtype=np.float64)


def class_map(
    devices: pd.DataFrame,
    access_points: pd.DataFrame,
    classes: list[MapClass],
    subject: str,
    lines: Sequence[tuple[Points, dict[str, Any]]] = (),
    access_point_classes: Sequence[MapClass] = (),
    unused_sites: pd.DataFrame | None = None,
    *,
    title: str = "",
    colours: Sequence[str] | None = None,
) -> Figure:
    """Draw the access points, and the devices in the colours of their classes.

    `subject` names the classes in the alt text. Each of `lines` is the ends of some segments, and their
    style. Access points are white, unless `access_point_classes` colours them. `unused_sites` get small marks, and
    have no bearing on the view. `title` heads the legend. `colours` has each device's, for those in no class.
    """
    devices_m, access_points_m = _positions_m(devices), _positions_m(access_points)
    view = fit_view(devices_m, access_points_m)
    shown, access_points_shown = view.holds(devices_m), view.holds(access_points_m)
    unit, unit_m = ("km", 1e3) if view.half_side_m >= 1e3 else ("m", 1.0)
    x_name, y_name = ("East", "North") if "latitude" in devices else ("x", "y")
    figure, axes = canvas(f"{x_name} ({unit})", f"{y_name} ({unit})", height_in=_HEIGHT_IN)
    low, high = (view.centre_m - view.half_side_m) / unit_m, (view.centre_m + view.half_side_m) / unit_m
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")

    classes = [one for one in classes if one.members.any()]
    keys = _draw_devices(axes, devices, devices_m / unit_m, shown, classes, colours)
    for ends_m, style in lines:
        axes.add_collection(LineCollection(list(ends_m / unit_m), zorder=0.9, **style), autolim=False)
    if access_points_shown.any():
        points = access_points_m / unit_m
        keys += _draw_access_points(axes, access_points, points, access_points_shown, access_point_classes)
        _name_access_points(axes, access_points[access_points_shown], view, unit_m)
    if unused_sites is not None and len(unused_sites):
        label, (x, y) = f"unused site ({len(unused_sites):,})", _positions_m(unused_sites).T / unit_m
        keys += axes.plot(x, y, "+", color="#66707c", markersize=4, mew=0.7, label=label, zorder=1.5)
    _lay_out(figure, keys, title)

    outside = (int((~shown).sum()), "device"), (int((~access_points_shown).sum()), "access point")
    strays = " and ".join(counted(*one) for one in outside if one[0])
    if strays:
        axes.set_title(f"Outside this map: {strays}", loc="right", fontsize=9.5, color=INK)
    tally = "; ".join(f"{one.label}: {one.members.sum():,}" for one in classes)
    figure.set_label(f"Map of devices by {subject}. {tally}." + f" Outside the map: {strays}." * bool(strays))
    return figure


def _lay_out(figure: Figure, keys: Sequence[Line2D], title: str) -> None:
    """Place the axes and the legend by hand, so that two maps side by side have one scale whatever legends hold."""
    lengths, half = [len(str(key.get_label())) for key in keys], (len(keys) + 1) // 2
    columns = 1 if max(lengths[:half], default=0) + max(lengths[half:], default=0) > _LEGEND_LETTERS else 2
    rows = (len(keys) if columns == 1 else half) + len(title.splitlines())
    extra_in = _LEGEND_ROW_IN * max(rows - _LEGEND_ROWS, 0)
    height_in = _HEIGHT_IN + extra_in
    figure.set_layout_engine("none")
    figure.set_figheight(height_in)
    box = 0.82 / WIDTH_IN, (1.45 + extra_in) / height_in, _SIDE_IN / WIDTH_IN, _SIDE_IN / height_in
    figure.axes[0].set_position(box)
    if keys:
        drawn = legend(figure, columns, keys, title)
        drawn.set_loc("upper center")
        drawn.set_bbox_to_anchor((0.47, -0.45 / _SIDE_IN), figure.axes[0].transAxes)


def access_point_map(
    devices: pd.DataFrame, access_points: pd.DataFrame, classes: list[MapClass], subject: str
) -> Figure:
    """Draw the access points in the colours of their classes, among pale devices."""
    classes = [one for one in classes if one.members.any()]
    everyone = MapClass("device", _PALE, pd.Series(True, devices.index))
    figure = class_map(devices.assign(died_at_s=np.nan), access_points, [everyone], subject, (), classes)
    tally = "; ".join(f"{one.label}: {one.members.sum():,}" for one in classes)
    figure.set_label(f"Map of access points by {subject}. {tally}.")
    return figure


def _draw_devices(
    axes: Axes,
    devices: pd.DataFrame,
    points: Points,
    shown: npt.NDArray[np.bool_],
    classes: list[MapClass],
    own_colours: Sequence[str] | None,
) -> list[Line2D]:
    """Draw the devices, with a cross for an empty battery, and return their handles for the legend."""
    colours = np.array(own_colours or [GREY] * len(devices), dtype=object)
    keys = []
    for one in classes:
        colours[one.members.to_numpy(bool, na_value=False)] = one.colour
        label = f"{one.label} ({one.members.sum():,})"
        keys.append(Line2D([], [], marker="o", linestyle="", color=one.colour, label=label))
    # Shuffled, so that where dots overlap no group or class looks commoner than it is.
    order = np.random.default_rng(0).permutation(np.flatnonzero(shown))
    area_pt2 = float(np.clip(16_000 / len(order), 3.5, 55))
    dead = devices.reindex(columns=["died_at_s"])["died_at_s"].notna().to_numpy()
    living, dead_order = order[~dead[order]], order[dead[order]]
    edge_pt = 0.4 if area_pt2 > 25 else 0.0
    if len(living):
        x, y = points[living].T
        axes.scatter(x, y, s=area_pt2, c=list(colours[living]), edgecolors=INK, lw=edge_pt)
    if len(dead_order):
        stroke_pt = area_pt2**0.5 / 4
        x, y = points[dead_order].T
        axes.scatter(x, y, s=area_pt2, c=list(colours[dead_order]), marker="x", lw=stroke_pt)
    if dead.any():
        label = f"battery empty ({dead.sum():,})"
        keys.append(Line2D([], [], marker="x", mew=1.5, linestyle="", color=INK, label=label))
    return keys


def _draw_access_points(
    axes: Axes,
    access_points: pd.DataFrame,
    points: Points,
    shown: npt.NDArray[np.bool_],
    classes: Sequence[MapClass],
) -> list[Line2D]:
    """Draw the access points, with a marker for each role, and return their handles for the legend.

    One whose battery is empty is filled in black. The sites of a plan are in the legend by their classes alone.
    """
    if not classes and "died_at_s" in access_points and access_points["died_at_s"].notna().any():
        classes = [MapClass("access point empty", "black", access_points["died_at_s"].notna())]
    roles = np.asarray(access_points.get("role", ["access_point"] * len(access_points)))
    keys = []
    for role in np.unique(roles):
        members, (marker, scale) = (
            roles == role,
            ("s", 0.8 if classes else 0.55) if role == "aggregator" else ("^", 1.0),
        )
        size_pt = scale * (10.0 if (members & shown).sum() <= 20 else 6.5)
        style: dict[str, Any] = {
            "marker": marker,
            "linestyle": "",
            "mfc": "white",
            "mec": "black",
            "mew": 1.1,
        }
        axes.plot(*points[members & shown].T, markersize=size_pt, label=f"{words(role)}s", **style)
        if role != "site":
            label = f"{words(role)} ({members.sum():,})"
            keys.append(Line2D([], [], markersize=8 * scale**0.5, label=label, **style))
        for one in classes:
            chosen = members & one.members.to_numpy()
            filled: dict[str, Any] = style | {"mfc": one.colour}
            axes.plot(*points[chosen & shown].T, markersize=size_pt, **filled)
            if chosen.any():
                keys.append(Line2D([], [], markersize=7, label=f"{one.label} ({chosen.sum():,})", **filled))
    return keys


def _name_access_points(axes: Axes, access_points: pd.DataFrame, view: MapView, unit_m: float) -> None:
    if len(access_points) > _MOST_LABELS:
        return
    points_m = _positions_m(access_points)
    for name, point_m in zip(access_points["id"], points_m, strict=True):
        label = short_label(str(name))
        # A name beside two access points could be taken for either.
        near = (np.abs(points_m - point_m) < view.half_side_m * np.array([0.5, 0.12])).all(axis=1)
        if label is None or near.sum() > 1:
            continue
        across = (point_m[0] - view.centre_m[0]) / view.half_side_m
        axes.annotate(
            label,
            tuple(point_m / unit_m),
            xytext=(0, 9),
            textcoords="offset points",
            ha="left" if across < -0.6 else "right" if across > 0.6 else "center",
            fontsize=9,
            color=INK,
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0},
        )
