"""The frame of a slotted network: its slots, and the phases that the nodes wait for."""

import dataclasses
import functools
import math

import simpy

from netsim.engine.clock import Phase
from netsim.models.clock import NS_PER_S, to_ns
from netsim.scenarios.kinds.slotted import SlottedSection

ON_DEMAND_PLACES = 16
"""How many reports, and how many grants, a frame holds by default when devices report on demand."""


@dataclasses.dataclass(frozen=True)
class FrameLayout:
    """The slots of a frame: reports, grants, data, then idle ones. Ideal signalling needs none of the first two."""

    slot_ns: int
    report_slots: int
    grant_slots: int
    data_slots: int
    idle_slots: int
    report_frame_ns: int
    grant_frame_ns: int

    @classmethod
    def of(cls, network: SlottedSection, devices: int) -> "FrameLayout":
        """Lay out a scenario's frame. By default there are control slots for every device, or on demand for a few."""
        devices = min(devices, ON_DEMAND_PLACES) if network.on_demand else devices
        slot_ns = to_ns(network.slot_s)
        report_ns, grant_ns = map(network.control_frame_ns, (network.report_bytes, network.grant_bytes))
        report_slots = network.report_slots or math.ceil(devices * report_ns / slot_ns)
        grant_slots = network.grant_slots or math.ceil(devices * grant_ns / slot_ns)
        if network.signalling == "ideal":
            report_slots = grant_slots = 0
        return cls(
            slot_ns, report_slots, grant_slots, network.data_slots, network.idle_slots, report_ns, grant_ns
        )

    def parts(self) -> dict[str, int]:
        """The slots of each part of the frame, in their order."""
        control = {"reports": self.report_slots, "grants": self.grant_slots}
        return control | {"data": self.data_slots, "idle": self.idle_slots}

    @property
    def over_the_air(self) -> bool:
        """Whether reports and grants take slots and energy, and can be lost."""
        return self.report_slots > 0

    @functools.cached_property
    def data_start_ns(self) -> int:
        """How long after a frame's start its data slots begin."""
        return self.slot_ns * (self.report_slots + self.grant_slots)

    @functools.cached_property
    def data_end_ns(self) -> int:
        """How long after a frame's start its data slots end."""
        return self.data_start_ns + self.slot_ns * self.data_slots

    @functools.cached_property
    def frame_ns(self) -> int:
        return self.data_end_ns + self.slot_ns * self.idle_slots

    def whole_frames(self, span_s: float) -> int:
        """The nearest whole number of frames to a span of time, and at least one."""
        return max(round(to_ns(span_s) / self.frame_ns), 1)

    @property
    def reports(self) -> int:
        """How many reports fit in a frame."""
        return self.report_slots * self.slot_ns // self.report_frame_ns

    @property
    def grants(self) -> int:
        """How many grants fit in a frame."""
        return self.grant_slots * self.slot_ns // self.grant_frame_ns

    @functools.cached_property
    def data_s(self) -> float:
        """The length of a frame's data slots together."""
        return self.data_slots * self.slot_ns / NS_PER_S


class FramePhases:
    """The moments of every frame, in their order. The coordinator begins each, and the nodes wait for them."""

    def __init__(self, env: simpy.Environment, access_points: int) -> None:
        self.reports = Phase(env)
        """The report slots begin, which they do only over the air. The value is the time."""
        self.reports_end = [Phase(env) for _ in range(access_points)]
        """For each access point that has decoded any, the reports have ended. The value marks their awake devices."""
        self.grants = [Phase(env) for _ in range(access_points)]
        """For each access point that has any to send, the grant slots begin. The value lists whom to grant or page."""
        self.grants_end = Phase(env)
        """The grant slots have ended. Under ideal signalling they take no time."""
        self.data = Phase(env)
        """The data slots begin. The value is the time."""
        self.slot_start = Phase(env)
        """A data slot begins, in a network whose devices decide slot by slot whether to send."""
        self.data_end = Phase(env)
        """The last data slot has been judged, and what it carried has been taken in."""
