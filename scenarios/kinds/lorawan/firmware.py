"""The `firmware_updates` tables of LoRaWAN."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from netsim.models.lorawan.beacon_timing import PERIOD_S, PERIODICITIES, slot_gap_ns
from netsim.models.lorawan.firmware.coding import fragment_counts
from netsim.models.lorawan.update_commands import FRAGMENT_HEADER_BYTES, MOST_FRAGMENTS, MOST_TIMEOUT_EXPONENT
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import TIME, Bytes, Hertz, Period, Seconds
from netsim.scenarios.fields.section import OR_ONE, Section, cross_check, key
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


PingPeriod = Annotated[Period, AfterValidator(_nominal_ping_period)]
Names = Annotated[list[str], OR_ONE, Field(min_length=1)]


def periodicity_of(ping_period_s: float) -> int:
    """LoRaWAN's number for a ping period."""
    return round(math.log2(ping_period_s))


class FirmwareUpdateKeys(Section):
    """One firmware update: who gets which image when, and how its fragments are sent."""

    devices: Names
    start_s: Seconds = key("start")
    size_bytes: Annotated[Bytes, Field(ge=1)] = key("size")
    per_year: Annotated[float, Field(ge=0.01, le=10_000)] | None = None
    device_class: Literal["B", "C"] = "C"
    spreading_factor: Annotated[int, Field(ge=7, le=12)] | None = None
    frequency_hz: Hertz | None = key("frequency", None)
    ping_period_s: PingPeriod | None = key("ping_period", None)
    fragment_bytes: Annotated[Bytes, Field(ge=1)] | None = key("fragment_size", None)
    redundancy: Annotated[float, Field(ge=0, le=100)] = 0.1
    fragmentation_version: Literal[1, 2] = 2
    max_lost_fragments: Annotated[int, Field(ge=0)] | None = None
    fragment_spacing_s: Annotated[Seconds, Field(le=86_400)] | None = key("fragment_spacing", None)
    gateways: Names | None = None
    gateways_send: Literal["in_turn", "together"]
    setup_time_s: Annotated[Period, Field(le=MOST_SETUP_S)] | None = key("setup_time", None)
    session_timeout_s: Period | None = key("session_timeout", None)
    leave_when_complete: bool = False
    status_delay_s: Annotated[Seconds, Field(le=2048)] = key("status_delay", 16.0)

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
