"""The look and the tools that all interactive figures share, and the ground on which maps are drawn."""

from typing import Any, Literal

import pandas as pd
from bokeh import models, plotting

from netsim.plots.figures.maps import fit_view
from netsim.plots.figures.style import GREY, GRID, INK

_MOST_NAMES = 30
_AXIS_LOOK = {
    "axis_line_color": GREY,
    "major_tick_line_color": GREY,
    "minor_tick_line_color": None,
    "major_label_text_color": INK,
    "major_label_text_font_size": "12px",
    "axis_label_text_color": INK,
    "axis_label_text_font_style": "normal",
}


def canvas(name: str, x_label: str, y_label: str, zoom: Literal["both", "width"], **options: Any) -> Any:
    """Return a figure that fills its element, to drag and to zoom. The wheel needs Ctrl, or it would trap the page."""
    figure: Any = plotting.figure(
        name=name, tools="", sizing_mode="stretch_both", toolbar_location="above", **options
    )
    wheel = models.WheelZoomTool(dimensions=zoom, modifiers="ctrl", zoom_on_axis=zoom != "both")
    steps = (tool(dimensions=zoom, factor=0.5) for tool in (models.ZoomInTool, models.ZoomOutTool))
    box = models.BoxZoomTool(dimensions="both", match_aspect=zoom == "both")
    figure.add_tools(models.PanTool(), box, wheel, *steps, models.ResetTool())
    figure.toolbar.update(logo=None, active_scroll=wheel)
    figure.xaxis.axis_label, figure.yaxis.axis_label = x_label or None, y_label or None
    for axis in figure.axis:
        axis.update(**_AXIS_LOOK, major_label_policy=models.NoOverlap())
        axis.formatter.use_scientific = False
    figure.grid.grid_line_color = GRID
    return figure


def source(name: str, *columns: str) -> Any:
    """Return an empty data source, which a script finds by its name and fills."""
    return models.ColumnDataSource({column: [] for column in columns}, name=name)


def hover(figure: Any, renderers: list[Any], **options: Any) -> None:
    """Show the column `tip` of whatever the pointer is on. Bokeh escapes it."""
    figure.add_tools(models.HoverTool(renderers=renderers, tooltips="@tip", visible=False, **options))


def pickable(figure: Any, renderers: list[Any]) -> None:
    """Let a click select marks, for a script to act on, without dimming the others."""
    for renderer in renderers:
        renderer.update(selection_glyph=None, nonselection_glyph=None)
    figure.add_tools(models.TapTool(renderers=renderers, mode="replace", visible=False))
    hover(figure, renderers)


def ground(devices: pd.DataFrame, access_points: pd.DataFrame) -> Any:
    """Return an empty map whose view holds the nodes. `keepSquare` in scripts/common.js gives both axes one scale."""
    view = fit_view(*(nodes[["x_m", "y_m"]].to_numpy(float) for nodes in (devices, access_points)))
    x_range, y_range = ((at - view.half_side_m, at + view.half_side_m) for at in view.centre_m)
    labels = ("East (m)", "North (m)") if "latitude" in devices else ("x (m)", "y (m)")
    return canvas("map", *labels, "both", x_range=x_range, y_range=y_range)


def draw_access_points(figure: Any, access_points: pd.DataFrame) -> Any:
    """Draw access points as triangles, with their names if they are few, and return the triangles' renderer."""
    data: dict[str, Any] = {"x": access_points["x_m"].to_numpy(), "y": access_points["y_m"].to_numpy()}
    marks = models.ColumnDataSource(data | {"tip": access_points["id"].tolist()}, name="access_points")
    few = len(access_points) <= _MOST_NAMES
    if few:
        look = {"text_font_size": "11px", "text_color": INK, "background_fill_color": "#ffffffb0"}
        figure.text("x", "y", "tip", source=marks.clone(name=None), x_offset=8, y_offset=-4, **look)
    size = 15 if few else 10 if len(access_points) <= 1000 else 5
    return figure.scatter(
        "x", "y", source=marks, marker="triangle", size=size, fill_color="white", line_color=INK
    )


def dot_size(count: int) -> float:
    """Return the size in pixels at which so many devices can be told apart."""
    return 10 if count <= 100 else 7 if count <= 1000 else 5 if count <= 4000 else 3.2
