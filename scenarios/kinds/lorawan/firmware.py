"""The `firmware_updates` tables of LoRaWAN."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from netsim.models.lorawan.beacon_timing import PERIOD_S, PERIODICITIES, slot_gap_ns
from netsim.models.lorawan.firmware.coding import fragment_counts
from netsim.models.lorawan.update_commands import FRAGMENT_HEADER_BYTES, MOST_FRAGMENTS, MOST_TIMEOUT_EXPONENT
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import TIME, Bytes, Hertz, Period, Seconds
from netsim.scenarios.fields.section import OR_ONE, Among, Section, WrittenAs, cross_check, key
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection

MOST_SETUP_S = 366 * 86_400


def _nominal_ping_period(period_s: float) -> float:
    """A ping period as the power of two by which it is known. The true time between slots is accepted too."""
    for periodicity in PERIODICITIES:
        if period_s == 1 << periodicity or math.isclose(period_s * 1e9, slot_gap_ns(periodicity)):
            return float(1 << periodicity)
    raise ValueError(
        f'{TIME.write(period_s)} is no ping period. Use "1 s", "2 s", "4 s" and so on, up to "128 s".'
    )


PingPeriod = Annotated[
    Period,
    AfterValidator(_nominal_ping_period),
    WrittenAs(Annotated[Period, Among(tuple(1 << k for k in PERIODICITIES))]),
]
Names = Annotated[list[str], OR_ONE, Field(min_length=1)]


def periodicity_of(ping_period_s: float) -> int:
    """LoRaWAN's number for a ping period."""
    return round(math.log2(ping_period_s))


class FirmwareUpdateKeys(Section):
    """One firmware update: who gets which image when, and how its fragments are sent."""

    devices: Names
    """The groups of devices that get the update. They may be of any class, but may not run a `protocol`."""
    start_s: Seconds = key("start")
    """The time at which the set-up begins."""
    size_bytes: Annotated[Bytes, Field(ge=1)] = key("size")
    """The size of the firmware image."""
    per_year: Annotated[float, Field(ge=0.01, le=10_000)] | None = None
    """How often in a year the update recurs, from `start` on. Without this key it happens once."""
    device_class: Literal["B", "C"] = "C"
    """The class in which the devices receive the fragments."""
    spreading_factor: Annotated[int, Field(ge=7, le=12)] | None = None
    """The spreading factor of the fragments. In EU868, RX2 is at SF12, where 50 kB take nine hours.

    Default: that of RX2 in class C, and that of the ping slots in class B.
    """
    frequency_hz: Hertz | None = key("frequency", None)
    """The frequency of the fragments.

    Default: that of RX2 in class C, and that of the ping slots in class B.
    """
    ping_period_s: PingPeriod | None = key("ping_period", None)
    """The period of the multicast group's ping slots, in class B.

    Default: the shortest period in which every slot has a fragment.
    """
    fragment_bytes: Annotated[Bytes, Field(ge=1)] | None = key("fragment_size", None)
    """The part of the image that one fragment carries. Each frame adds 16 B.

    Default: all that a frame can carry.
    """
    redundancy: Annotated[float, Field(ge=0, le=100)] = 0.1
    """The number of parity fragments, as a share of the number of data fragments."""
    fragmentation_version: Literal[1, 2] = 2
    """The version of the fragmentation package. Version 1 has a shorter set-up, and draws its parity differently."""
    max_lost_fragments: Annotated[int, Field(ge=0)] | None = None
    """A decoder gives up if it has lost more data fragments than this. LoRaMac-node's example is built for 5.

    Default: no limit.
    """
    fragment_spacing_s: Annotated[Seconds, Field(le=86_400)] | None = key("fragment_spacing", None)
    """The least time from one fragment to the next. The duty cycle may lengthen it.

    Default: ten times the airtime of a fragment.
    """
    gateways: Names | None = None
    """The ids or groups of the gateways to use. Each of them sends every fragment.

    Default: [as few gateways as reach all devices](docs/models/lorawan/firmware-updates.md#choice-of-gateways).
    """
    gateways_send: Literal["in_turn", "together"]
    """Whether the gateways send a fragment one after another, or all at once. Sending together needs GPS time.

    Default: `"in_turn"` in class C, and `"together"` in class B.
    """
    setup_time_s: Annotated[Period, Field(le=MOST_SETUP_S)] | None = key("setup_time", None)
    """The time from `start` to the multicast session. After the session, the server asks for the devices' status for
    as long again.

    Default: [enough for most fleets](docs/models/lorawan/firmware-updates.md#set-up).
    """
    session_timeout_s: Period | None = key("session_timeout", None)
    """The length of the session. It is 2^k seconds in class C, or 2^k times 128 s in class B, with k up to 15.

    Default: [the shortest length that fits](docs/models/lorawan/firmware-updates.md#the-session).
    """
    leave_when_complete: bool = False
    """Whether a device leaves the session once it has the image. Neither of Semtech's stacks does so by itself."""
    status_delay_s: Annotated[Seconds, Field(le=2048)] = key("status_delay", 16.0)
    """A device answers the status request at a random time within this delay."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {"gateways_send": "together" if table.get("device_class") == "B" else "in_turn"} | table

    @property
    def timeouts_s(self) -> list[int]:
        """The lengths that a session can have, shortest first."""
        return [(PERIOD_S if self.device_class == "B" else 1) << k for k in range(MOST_TIMEOUT_EXPONENT + 1)]

    @cross_check
    def _suits_its_class(self) -> None:
        if self.ping_period_s is not None and self.device_class == "C":
            raise KeyProblem(
                "ping_period", 'class C has no ping slots. Remove it, or set device_class = "B".'
            )
        if (given_s := self.session_timeout_s) is not None and given_s not in self.timeouts_s:
            unit = "beacon periods of 128 s" if self.device_class == "B" else "seconds"
            nearest_s = next((one for one in self.timeouts_s if one > given_s), self.timeouts_s[-1])
            problem = f"a session lasts 2^k {unit}, with k up to {MOST_TIMEOUT_EXPONENT}"
            raise KeyProblem("session_timeout", f'{problem}. Use "{nearest_s} s", or remove it.')

    def rate(self, network: LoRaWANSection) -> int:
        """The data rate of the fragments. Raises KeyProblem if the region has none with the spreading factor."""
        if self.spreading_factor is None:
            return network.ping_rate if self.device_class == "B" else network.rx2_data_rate
        factors = {
            network.plan.data_rates[rate].spreading_factor: rate for rate in reversed(network.downlink_rates)
        }
        if self.spreading_factor not in factors:
            raise KeyProblem("spreading_factor", f"no downlink has it here. Use one of {sorted(factors)}.")
        return factors[self.spreading_factor]

    def channels_hz(self, network: LoRaWANSection) -> tuple[int, ...]:
        """The frequency of the fragments, or the frequencies through which they step."""
        if self.frequency_hz is not None:
            return (round(self.frequency_hz),)
        return network.ping_channels_hz if self.device_class == "B" else (round(network.rx2_frequency_hz),)

    def most_fragment_bytes(self, network: LoRaWANSection) -> int:
        """The largest part of the image that one frame can carry."""
        return network.max_downlink_bytes(self.rate(network)) - FRAGMENT_HEADER_BYTES

    def fragments(self, network: LoRaWANSection) -> tuple[int, int, int]:
        """The size of a fragment, and the numbers of data and of parity fragments."""
        size_bytes = self.fragment_bytes or min(self.most_fragment_bytes(network), self.size_bytes)
        return size_bytes, *fragment_counts(self.size_bytes, size_bytes, self.redundancy)

    def check(self, network: LoRaWANSection) -> None:
        """Raise KeyProblem if the region or the fragmentation package cannot carry the image as it is cut."""
        network.check_in_band("frequency", self.channels_hz(network)[0])
        size_bytes, data, parity = self.fragments(network)
        if size_bytes > (most_bytes := self.most_fragment_bytes(network)):
            remedy = "Lower it, or the spreading_factor."
            raise KeyProblem(
                "fragment_size", f"a frame at this data rate carries {most_bytes} B of an image. {remedy}"
            )
        if data + parity > MOST_FRAGMENTS:
            problem = f"it takes {data + parity:,} fragments of {size_bytes} B, and a session has {MOST_FRAGMENTS:,}"
            larger = "Raise fragment_size" if size_bytes < most_bytes else "Lower the spreading_factor"
            raise KeyProblem(
                "size", f"{problem}. {larger}, lower the redundancy, or split the image into updates."
            )
