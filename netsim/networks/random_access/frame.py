"""The frame of a random-access network."""

import dataclasses
import functools
import math

from netsim.models.clock import NS_PER_S, to_ns
from netsim.networks.slotted.frame import FrameLayout
from netsim.scenarios.kinds.random_access import RandomAccessSection

_SIC_ACKS_A_PLACE = 3


@dataclasses.dataclass(frozen=True)
class AccessFrame(FrameLayout):
    """The slots of a frame: beacons, data, acknowledgements, then idle ones. It has no reports or grants.

    Ideal signalling needs no slots for beacons or acknowledgements. Those are sent as grants are, in turn, so
    `grant_frame_ns` is the airtime of one acknowledgement.
    """

    beacon_slots: int
    ack_slots: int
    beacon_frame_ns: int
    channels: int

    @classmethod
    def for_nodes(cls, network: RandomAccessSection, devices: int, access_points: int) -> "AccessFrame":
        """Lay out a frame with room for each access point's beacon, and for the likely acknowledgements."""
        slot_ns = to_ns(network.slot_s)
        beacon_ns, ack_ns = map(network.control_frame_ns, (network.beacon_bytes, network.ack_bytes))
        a_place = access_points * (_SIC_ACKS_A_PLACE if network.receiver == "sic" else 1)
        acks = min(devices, a_place * network.data_slots * network.channels) * network.acknowledgements
        on_air = network.signalling == "over_the_air"
        return cls(
            slot_ns=slot_ns,
            report_slots=0,
            grant_slots=0,
            data_slots=network.data_slots,
            idle_slots=network.idle_slots,
            report_frame_ns=ack_ns,
            grant_frame_ns=ack_ns,
            beacon_slots=math.ceil(access_points * beacon_ns / slot_ns) * on_air,
            ack_slots=(network.ack_slots or math.ceil(acks * ack_ns / slot_ns)) * on_air,
            beacon_frame_ns=beacon_ns,
            channels=network.channels,
        )

    def parts(self) -> dict[str, int]:
        busy = {"beacons": self.beacon_slots, "data": self.data_slots, "acknowledgements": self.ack_slots}
        return busy | {"idle": self.idle_slots}

    @functools.cached_property
    def data_start_ns(self) -> int:
        return self.slot_ns * self.beacon_slots

    @functools.cached_property
    def ack_end_ns(self) -> int:
        """How long after a frame's start its acknowledgements end."""
        return self.data_end_ns + self.slot_ns * self.ack_slots

    @functools.cached_property
    def frame_ns(self) -> int:
        return self.ack_end_ns + self.slot_ns * self.idle_slots

    @property
    def acks(self) -> int:
        """How many acknowledgements fit in a frame."""
        return self.ack_slots * self.slot_ns // self.grant_frame_ns

    @property
    def places(self) -> int:
        """The data slots of a frame, times the channels."""
        return self.data_slots * self.channels

    def done_by(self, time_ns: int) -> int:
        """How many frames' data slots are over at a time."""
        return (time_ns - self.data_end_ns) // self.frame_ns + 1


class KnowsFrame:
    """What the radio of every node tells its protocol of the frame."""

    _frames: AccessFrame

    @property
    def data_slots(self) -> int:
        """The data slots of a frame, which are numbered from 0."""
        return self._frames.data_slots

    @property
    def channels(self) -> int:
        """The number of channels, which are numbered from 0."""
        return self._frames.channels

    @property
    def frame_s(self) -> float:
        """The length of a frame."""
        return self._frames.frame_ns / NS_PER_S
