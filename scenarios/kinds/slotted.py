"""The tables that the scenarios of all slotted network kinds have in common."""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self, cast

from pydantic import Field

from netsim.models.clock import to_ns
from netsim.models.decibels import watts
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import (
    Bytes,
    Dbm,
    Efficiency,
    Loss,
    NoiseDensity,
    Period,
    Watts,
)
from netsim.scenarios.fields.section import Fraction, cross_check, key
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.hardware import Hardware
from netsim.scenarios.schema.powered import PoweredDevices, PoweredNodes
from netsim.scenarios.schema.settings import ControllerSection, NetworkSection, Settings
from netsim.scenarios.schema.size_checks import check_rapid_events, check_steps
from netsim.scenarios.schema.traffic import AnyTraffic, QueueLimit, messages_per_s

MAX_SLOTS = 10**9
_GOOD_LINK_BPS_HZ = 10
Slots = Annotated[int, Field(ge=1, le=MAX_SLOTS)]
Frames = Annotated[int, Field(ge=0, le=10_000)]
ControlBytes = Annotated[Bytes, Field(ge=1, le=10_000)]
AmplifierEfficiency = Annotated[float, Field(ge=0.001, le=1)]


class SlottedSection(NetworkSection):
    """The `network` table of a slotted kind: the slots of a frame, the reports and grants, and the noise."""

    slot_s: Annotated[Period, Field(le=86_400)] = key("slot", 0.001)
    """The length of a slot."""
    data_slots: Annotated[int, Field(ge=1, le=100_000)] = 10
    """The number of data slots in a frame. In `wireless_power`, it is the K of Liu et al."""
    idle_slots: Annotated[int, Field(ge=0, le=MAX_SLOTS)] = 0
    """The number of idle slots at the end of a frame."""
    reports: Literal["every_frame", "on_demand"] = "every_frame"
    """When devices report. With `"on_demand"`, a device [sleeps until it has
    data](docs/models/slotted/batteries.md#reports-on-demand), and only then reports and listens.
    """
    wake_period_s: Annotated[Period, Field(le=366 * 86_400)] | None = key("wake_period", None)
    """How often a sleeping device listens for a page. It applies to reports on demand in `multi_ap` and `noma`, and
    is rounded to whole frames.

    Default: one frame.
    """
    grant_wait_frames: Annotated[int, Field(ge=1, le=MAX_SLOTS)] = 50
    """With reports on demand, the number of frames in a row for which a device listens for a grant before it backs
    off. They come on top of `controller.delay_frames`.
    """
    max_backoff_s: Annotated[Period, Field(le=366 * 86_400)] = key("max_backoff", 60.0)
    """The longest sleep between two attempts at access on demand. In `random_access`, it is the longest sleep
    between two tries for a beacon.
    """
    report_slots: Slots | None = None
    """The number of slots for reports in a frame. With `signalling = "ideal"` there are none.

    Default: enough for every device, or for 16 devices with [reports on
    demand](docs/models/slotted/batteries.md#reports-on-demand).
    """
    grant_slots: Slots | None = None
    """The number of slots for grants in a frame. With `signalling = "ideal"` there are none.

    Default: enough for every device, or for 16 devices with reports on demand.
    """
    report_bytes: ControlBytes = key("report_size", 8)
    """The size of a report. The default is an assumption, and not a standard's."""
    grant_bytes: ControlBytes = key("grant_size", 4)
    """The size of a grant. The default is an assumption, and not a standard's."""
    control_rate_bps_hz: Efficiency = key("control_rate", 1.0)
    """The spectral efficiency at which control frames, such as reports and grants, are sent. The default is an
    assumption, and not a standard's.
    """
    noise_density_dbm_hz: NoiseDensity = key("noise_density", -174.0)
    """The power spectral density of the noise at every receiver."""
    noise_figure_db: Loss = key("noise_figure", 0.0)
    """The noise figure of every receiver."""

    @property
    def on_demand(self) -> bool:
        """Whether a device sleeps until it has data, and only then reports and listens."""
        return self.reports == "on_demand"

    @property
    def control_bandwidth_hz(self) -> float:
        """The band in which reports and grants take turns."""
        raise NotImplementedError

    def noise_w(self, bandwidth_hz: float) -> float:
        """The noise power in a bandwidth, with the receiver's noise figure."""
        return watts(self.noise_density_dbm_hz + self.noise_figure_db) * bandwidth_hz

    def control_frame_ns(self, size_bytes: int) -> int:
        """The airtime of a report or grant of a given size."""
        return math.ceil(to_ns(8 * size_bytes / self.control_rate_bps_hz) / self.control_bandwidth_hz)

    @cross_check
    def _control_slots_hold_a_frame(self) -> None:
        for name, size in ("report_slots", self.report_bytes), ("grant_slots", self.grant_bytes):
            least = math.ceil(self.control_frame_ns(size) / to_ns(self.slot_s))
            if (getattr(self, name) or least) < least:
                raise KeyProblem(name, f"not even one frame of {size} B fits. Use at least {least}.")


class SlottedHardware(Hardware):
    """A slotted node's hardware, whose amplifier may draw output / efficiency on top of the transmit current."""

    amplifier_efficiency: AmplifierEfficiency | None = None
    """The efficiency of the node's power amplifier. If it is set, a transmission draws the output power divided by
    it, on top of `tx_current`. A node never draws less than it radiates.
    """


@functools.cache
def _drawing_nothing() -> SlottedHardware:
    currents = dict.fromkeys(("tx_current", "rx_current", "sleep_current"), "0 A")
    return SlottedHardware.model_validate({"voltage": "1 V"} | currents)


class AccessPointGroup(PoweredNodes, NodeGroup):
    """A group of access points in a slotted network, with the power that they draw and what supplies it."""

    hardware: SlottedHardware | None = None
    tx_power_dbm: Dbm = key("tx_power", 23.0)
    """The power budget of an access point. In `noma` it is the budget for each resource block."""
    idle_power_w: Watts = key("idle_power", 0.0)
    """The power that an access point draws at all times while it works."""
    amplifier_efficiency: AmplifierEfficiency = 1.0
    """The efficiency of the access point's power amplifier. On top of `idle_power`, an access point draws what it
    radiates divided by this efficiency.
    """

    @property
    def electronics(self) -> SlottedHardware:
        return self.hardware or _drawing_nothing()

    @property
    def idle_draw_w(self) -> float:
        """What the idle power takes from the supply, through the converter."""
        return self.idle_power_w / (self.electronics.regulator_efficiency or 1.0)

    @property
    def resting_w(self) -> float:
        return super().resting_w + self.idle_draw_w

    @property
    def sends_at_tx_current(self) -> bool:
        return False

    def standby_energy_ratios(self, other: Self) -> tuple[float, float]:
        least, most = super().standby_energy_ratios(other)
        # The idle power is booked as standby too.
        return 1.0 if self.idle_power_w else least, most


class SlottedDevices(PoweredDevices):
    """A group of devices in a slotted network."""

    traffic: AnyTraffic
    queue_limit: QueueLimit = 16
    max_attempts: Annotated[int, Field(ge=1, le=MAX_SLOTS)] | None = None
    """The number of lost data frames after which a message is
    [dropped](docs/models/slotted/batteries.md#a-limit-on-attempts).

    Default: no limit.
    """
    tx_power_dbm: Dbm = key("tx_power", 14.0)
    """The device's full power, at which it reports. In `multi_access` it is the cap on each channel, and there is no
    cap on their sum. In `wireless_power` it is the greatest power in a slot.
    """
    hardware: SlottedHardware

    @property
    def electronics(self) -> SlottedHardware:
        return self.hardware

    @property
    def sends_at_tx_current(self) -> bool:
        return self.hardware.amplifier_efficiency is None

    @cross_check
    def _is_consistent(self) -> None:
        if self.saturated_bytes and len(self.traffic) > 1:
            raise KeyProblem(
                "traffic", "a saturated queue has no room for other sources. Keep one or the other."
            )
        if any(source.payload_bytes == 0 for source in self.traffic):
            raise KeyProblem("traffic.payload", 'an empty message needs no slot. Use at least "1 B".')


class SlottedController(ControllerSection):
    """The `controller` table of a slotted kind: how well it knows the channel, and how late its grants apply."""

    knowledge: Literal["assumed", "perfect", "path_loss", "noisy"] = "assumed"
    """What the controller knows of the channel. `"perfect"` is the channel at the start of the frame. `"path_loss"`
    is its mean, with shadowing. `"noisy"` is an estimate whose quality `rho` sets. `"assumed"` is whichever of the
    first two the controller was designed for.
    """
    rho: Fraction | None = None
    """The correlation r between the true amplitude h and its `"noisy"` estimate. The estimate is r h + √(1 - r²)
    CN(0, 1), and is drawn afresh for each frame.
    """
    age_frames: Frames = 0
    """The age of the reports. They describe the channel as it was this many frames before."""
    delay_frames: Frames = 0
    """The number of frames by which a decision takes effect late. The first frames of a run are then empty."""
    margin_db: Annotated[Loss, Field(le=60)] = key("margin", 0.0)
    """The controller is asked for this much more SINR than the rate needs. In `wireless_power` on LoRa links, the
    channel matchers and the power plans take the sensitivities to be this much worse. On its Shannon links, a margin
    is refused.
    """

    @cross_check
    def _rho_goes_with_noisy(self) -> None:
        if self.knowledge == "noisy" and self.rho is None:
            raise KeyProblem("rho", "noisy knowledge needs it. Add rho = 0.98, for example.")
        if self.knowledge != "noisy" and self.rho is not None:
            raise KeyProblem("rho", 'it has no effect here. Remove it, or set knowledge = "noisy".')


class SlottedSettings(Settings):
    """A validated scenario of any slotted kind."""

    access_points_key = "access_points"

    network: SlottedSection
    controller: SlottedController

    if TYPE_CHECKING:
        # The kinds that have a table of this name declare it themselves.
        access_points: Mapping[str, AccessPointGroup]
        """The groups of access points. Each group is a table `[access_points.NAME]`."""

    @cross_check
    def _comes_to_an_end(self) -> None:
        network = self.network
        busy = network.data_slots / (network.data_slots + network.idle_slots)
        slots = self.duration_s / network.slot_s * busy
        if not self.fills_every_frame:
            # A user's own traffic model has no known rate yet.
            sources = (
                one for group in self.device_groups.values() for one in group.sources if not one.is_own
            )
            slots = min(slots, sum(map(messages_per_s, sources)) * self.duration_s * network.data_slots)
        check_steps("network.slot", slots, "data slots")
        for name, group in self.device_groups.items():
            if group.saturated_bytes:
                bits = _GOOD_LINK_BPS_HZ * network.control_bandwidth_hz * self.duration_s * busy
                what = "messages, on a good link that fills the band,"
                check_rapid_events(f"devices.{name}.traffic.payload", bits / 8 / group.saturated_bytes, what)

    @property
    def fills_every_frame(self) -> bool:
        """Whether no frame is empty, since devices report in all of them or always have data."""
        reporting = self.network.signalling == "over_the_air" and not self.network.on_demand
        return reporting or any(group.saturated_bytes for group in self.device_groups.values())

    @property
    def access_point_groups(self) -> Mapping[str, AccessPointGroup]:
        return cast(Mapping[str, AccessPointGroup], super().access_point_groups)

    @property
    def device_groups(self) -> Mapping[str, SlottedDevices]:
        return cast(Mapping[str, SlottedDevices], super().device_groups)

    def history_sizes(self, devices: int) -> dict[str, int]:
        return {"controller.delay_frames": self.controller.delay_frames * devices}
