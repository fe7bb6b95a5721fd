"""The power control and coalition game of Tung et al. (Algorithms 2 to 5), and their baselines."""

from netsim.controllers.multi_ap.published.alternation import (
    DifCoalition,
    DifNearest,
    EqualCoalition,
    EqualNearest,
    Iterate,
    equal_power_w,
    nearest,
)

__all__ = [
    "DifCoalition",
    "DifNearest",
    "EqualCoalition",
    "EqualNearest",
    "Iterate",
    "equal_power_w",
    "nearest",
]
