"""The schema of `network.kind = "random_access"`.

The keys of reports and grants mean nothing here. Each is overridden by a class variable, which takes it out of the
schema and leaves a neutral value for the code that all slotted kinds share.
"""

# mypy: disable-error-code="misc"

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from netsim.models.clock import to_ns
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Gain, Hertz
from netsim.scenarios.fields.section import cross_check, key
from netsim.scenarios.kinds.slotted import (
    AccessPointGroup,
    ControlBytes,
    Slots,
    SlottedController,
    SlottedDevices,
    SlottedSection,
    SlottedSettings,
)
from netsim.scenarios.schema.protocols import ProtocolKeys
from netsim.scenarios.schema.size_checks import check_steps

_MOST_BPS_HZ = 30


class RandomAccessSection(SlottedSection):
    """The `network` table of `random_access`: the channels, the receiver, the beacon and the acknowledgements."""

    kind: Literal["random_access"]
    channels: Annotated[int, Field(ge=1, le=256)] = 1
    """The number of channels. Each fades on its own. One data slot of one channel is called a place."""
    bandwidth_hz: Hertz = key("bandwidth", 180e3)
    """The bandwidth of each channel."""
    receiver: Literal["collision", "capture", "sic"] = "collision"
    """How an access point [decodes the signals that share a place](docs/models/slotted/random-access.md#receivers).
    `"collision"` decodes only a signal that is alone, and `"capture"` any whose SINR is high enough. `"sic"` also
    removes each decoded signal from its place.
    """
    cancellation: bool = False
    """Whether the replicas of a decoded frame are removed from the other slots."""
    min_sinr_db: Gain | None = key("min_sinr", None)
    """The SINR that any frame needs, where that is more than Shannon's bound asks."""
    beacon_bytes: ControlBytes = key("beacon_size", 8)
    """The size of the beacon. The default is an assumption."""
    acknowledgements: bool = False
    """Whether each decoded frame is acknowledged."""
    ack_bytes: ControlBytes = key("ack_size", 4)
    """The size of an acknowledgement. The default is an assumption."""
    ack_slots: Slots | None = None
    """The number of slots for acknowledgements in a frame. Acknowledgements that do not fit are not sent.

    Default: room for one acknowledgement from each access point for each place, or three under `"sic"`, and for at
    most one for each device.
    """

    reports: ClassVar[Literal["every_frame"]] = "every_frame"
    wake_period_s: ClassVar[None] = None
    grant_wait_frames: ClassVar[int] = 0
    report_slots: ClassVar[None] = None
    grant_slots: ClassVar[None] = None
    report_bytes: ClassVar[int] = 1
    grant_bytes: ClassVar[int] = 1

    @property
    def control_bandwidth_hz(self) -> float:
        return self.bandwidth_hz

    def slot_rate_bps_hz(self, payload_bytes: int) -> float:
        """The rate that a payload needs in order to fit one slot, or that `min_sinr` stands for if that is more.

        Raises ValueError if no link could carry it.
        """
        rate_bps_hz = 8 * payload_bytes / (self.slot_s * self.bandwidth_hz)
        if not payload_bytes:
            raise ValueError("an empty message needs no slot. Give at least 1 B")
        if rate_bps_hz > _MOST_BPS_HZ:
            raise ValueError(
                f"{payload_bytes:,} B in one slot would need {rate_bps_hz:,.0f} bit/s/Hz, which no link carries. "
                "Lengthen network.slot, or widen network.bandwidth"
            )
        if self.min_sinr_db is None:
            return rate_bps_hz
        return max(rate_bps_hz, math.log2(1 + 10 ** (self.min_sinr_db / 10)))

    @cross_check
    def _ack_slots_hold_an_acknowledgement(self) -> None:
        least = math.ceil(self.control_frame_ns(self.ack_bytes) / to_ns(self.slot_s))
        if self.ack_slots and not self.acknowledgements:
            raise KeyProblem("ack_slots", "it has no effect here. Remove it, or set acknowledgements = true.")
        if (self.ack_slots or least) < least:
            raise KeyProblem(
                "ack_slots", f"not even one frame of {self.ack_bytes} B fits. Use at least {least}."
            )


class RandomAccessPoints(ProtocolKeys, AccessPointGroup):
    """A group of `random_access` access points, which may run a protocol beside their usual work."""


class RandomAccessDevices(ProtocolKeys, SlottedDevices):
    """A group of `random_access` devices, whose protocol chooses when they send."""

    max_attempts: ClassVar[None] = None

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return super().with_defaults({"protocol": "slotted_aloha"} | table)

    @cross_check
    def _can_run(self) -> None:
        if self.protocol is None:
            raise KeyProblem("protocol", 'a device needs one. Leave it out for "slotted_aloha".')
        if self.harvests_access_points:
            problem = "the access points send only beacons and acknowledgements, which are not harvested"
            raise KeyProblem("harvester.source", f"{problem}. Remove it, and give beacons_m and beacon_eirp.")


class RandomAccessController(SlottedController):
    """The `controller` table of `random_access`. No device reports its channel, so it has no keys of knowledge."""

    knowledge: ClassVar[Literal["assumed"]] = "assumed"
    rho: ClassVar[None] = None
    age_frames: ClassVar[int] = 0
    delay_frames: ClassVar[int] = 0
    margin_db: ClassVar[float] = 0.0


class RandomAccessSettings(SlottedSettings):
    """A validated `random_access` scenario."""

    default_controller = "static"

    network: RandomAccessSection
    controller: RandomAccessController
    access_points: Annotated[dict[str, RandomAccessPoints], Field(min_length=1)]
    devices: Annotated[dict[str, RandomAccessDevices], Field(min_length=1)]

    @property
    def fills_every_frame(self) -> bool:
        return any(group.saturated_bytes for group in self.devices.values())

    @cross_check
    def _comes_to_an_end(self) -> None:
        if self.fills_every_frame:
            slots = self.network.data_slots + self.network.idle_slots
            check_steps("network.slot", self.duration_s / self.network.slot_s / slots, "frames")

    @cross_check
    def _payloads_fit_a_slot(self) -> None:
        for name, group in self.devices.items():
            for source in group.traffic:
                try:
                    self.network.slot_rate_bps_hz(source.payload_bytes)
                except ValueError as error:
                    raise KeyProblem(f"devices.{name}.traffic.payload", f"{error}.") from None
