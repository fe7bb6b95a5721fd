"""Warnings for links that lie outside the range for which their path-loss model was fitted."""

import numpy as np

from netsim.models.channel.link_gain import Antennas
from netsim.models.channel.path_loss import HATA_RANGE, FittedRange, three_gpp_range
from netsim.scenarios.plugins.path_loss import PathLossModel
from netsim.scenarios.schema.propagation import OkumuraHata, ThreeGpp
from netsim.scenarios.schema.settings import Settings

_SHORT_SHARE = 0.1
"""A few nodes of any scatter stand close to a mast, and their links are strong under any model."""


def _fitted_range(model: PathLossModel) -> FittedRange | None:
    """The range for which an empirical path-loss model was fitted. Free space and a user's own fit have none."""
    if isinstance(model, OkumuraHata):
        return HATA_RANGE
    return three_gpp_range(model.environment, model.line_of_sight) if isinstance(model, ThreeGpp) else None


def extrapolation_warnings(settings: Settings, links: str, nodes: Antennas, masts: Antennas) -> list[str]:
    """One warning if the links from some nodes to their nearest masts lie outside the path-loss model's range.

    `links` names them, in words that follow "the path loss".
    """
    fitted = _fitted_range(settings.propagation)
    if fitted is None or not len(nodes.positions_m):
        return []
    from scipy.spatial import KDTree

    found = []
    for what, (low, high), values, unit, size in (
        ("frequencies", fitted.frequency_hz, np.array([settings.frequency_hz]), "MHz", 1e6),
        ("masts", fitted.mast_m, masts.heights_m, "m", 1),
        ("device heights", fitted.device_m, nodes.heights_m, "m", 1),
    ):
        outside = values[(values < low) | (values > high)] / size
        if len(outside):
            here = _span(outside.min(), outside.max())
            found.append(f"{what} of {_span(low / size, high / size)} {unit}, not {here} {unit}")
    low, high = fitted.ground_m
    ground_m = np.asarray(KDTree(masts.positions_m).query(nodes.positions_m)[0])
    short, long, count = int((ground_m < low).sum()), int((ground_m > high).sum()), len(ground_m)
    if short > _SHORT_SHARE * count:
        found.append(f"distances from {low:,g} m, and {short:,} of {count:,} nodes have a shorter link")
    if long:
        found.append(
            f"distances up to {high / 1e3:g} km, and {long:,} of {count:,} nodes have no link so short"
        )
    if not found:
        return []
    return [
        f"propagation: the path loss {links} is extrapolated. {fitted.name} is fitted for {'; for '.join(found)}. "
        "Check these values, or fit log_distance to your site."
    ]


def _span(low: float, high: float) -> str:
    return f"{low:,g}" if low == high else f"{low:,g} to {high:,g}"
