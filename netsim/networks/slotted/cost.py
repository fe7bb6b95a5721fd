"""The work of simulating a slotted network, fitted to the bundled scenarios under their built-in controllers."""

from netsim.engine.network import SimulationCost
from netsim.scenarios.deployment.device_traffic import rates_per_s
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.slotted import SlottedSettings

_FRAME_WORK, _DETAILED_FRAME_WORK = 24.0, 96.0
"""The work of a frame with a decision and data."""
_SERVED_SHARE = 1 / 20
"""The share of that which each device with data adds."""
_EMPTY_SHARE, _REPORT_SHARE = 1 / 4, 1 / 200
"""The shares that a frame with only reports takes, and that each report adds."""


def simulation_cost(
    settings: SlottedSettings, layout: Layout, frame_s: float, *, detailed: bool, sees_idle: bool
) -> SimulationCost:
    """The work for each message, and for the frames that are run whether or not there is one.

    A `detailed` network is worked out channel by channel, or slot by slot.
    """
    frame_work = _DETAILED_FRAME_WORK if detailed else _FRAME_WORK
    groups = [(rows.stop - rows.start, group) for rows, group in layout.devices.each(settings.device_groups)]
    always_shown = sum(count for count, group in groups if sees_idle or group.saturated_bytes)
    if always_shown:
        return SimulationCost(
            frame_work * _SERVED_SHARE, frame_work * (1 + _SERVED_SHARE * always_shown) / frame_s, frame_s
        )
    a_frame = frame_s * float(rates_per_s(settings, layout.devices).sum())
    # Messages that share a frame share its work.
    message_work = frame_work * (1 / max(a_frame, 1) + _SERVED_SHARE)
    empty_share = _EMPTY_SHARE + _REPORT_SHARE * len(layout.devices) if settings.fills_every_frame else 0.0
    return SimulationCost(message_work, frame_work * empty_share / frame_s, frame_s)
