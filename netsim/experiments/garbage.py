"""Frees the networks of finished runs.

A network refers to itself, and keeps its nodes in a few large arrays. Python's collector counts objects and not bytes,
so by itself it lets dozens of them pile up.
"""

import gc

from netsim.scenarios.deployment.layout import Layout

_DEVICE_BYTES, _LINK_BYTES = 1000, 100
_MOST_BYTES = 100 * 2**20
"""A collection takes a tenth of a second, so it waits for about so much to free."""
_left_bytes = 0


def make_room(layout: Layout) -> None:
    """Note that a network is about to be built on a layout, and first free earlier ones if they are large together."""
    global _left_bytes
    if _left_bytes > _MOST_BYTES:
        gc.collect()
        _left_bytes = 0
    _left_bytes += len(layout.devices) * (_DEVICE_BYTES + _LINK_BYTES * len(layout.access_points))
