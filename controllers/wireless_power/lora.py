"""Real LoRa links as a controller knows them: the powers at the gateways, and what each spreading factor needs."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from netsim.models.arrays import Floats
from netsim.models.decibels import linear
from netsim.models.energy.radio_profiles import SX1301_SENSITIVITY_DBM

FASTEST, SLOWEST = 7, 12


@dataclasses.dataclass(frozen=True)
class LoRaLinks:
    """The LoRa links of some devices that all send at full power, each to the gateway that hears it best.

    Spreading factors count from SF7 in these arrays, up to the last whose frames fit a slot.
    """

    rx_power_w: Floats
    """[channel, device, gateway] on the gains that the network knows."""
    rate_bps: Floats
    """[spreading factor] the payload that a slot carries, over its length."""
    sensitivity_w: Floats
    """[spreading factor] the least power that is decoded, with the controller's margin."""
    capture_ratio: Floats
    """[wanted spreading factor, other] the least ratio of their powers at which the wanted one is decoded."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            array = np.array(getattr(self, field.name), np.float64, order="C")
            array.setflags(write=False)
            object.__setattr__(self, field.name, array)

    @classmethod
    def of(
        cls,
        rx_power_w: Floats,
        slot_s: float,
        bandwidth_hz: float = 125e3,
        sensitivity_dbm: Sequence[float] = SX1301_SENSITIVITY_DBM,
        interference: str = "goursaud",
    ) -> Self:
        """Make the links of devices that fill their slots. `sensitivity_dbm` is for SF7 to SF12 at 125 kHz."""
        from netsim.models.clock import to_ns
        from netsim.models.lorawan.bursts import bursts_in, sensitivities_w
        from netsim.models.lorawan.capture import THRESHOLDS_DB

        bursts = bursts_in(to_ns(slot_s), round(bandwidth_hz))
        count = len(bursts.rate_bps)
        first_frame_ns, burst_ns = bursts.airtimes_ns(np.arange(count), bursts.slot_bytes)
        overlap = np.minimum(burst_ns / first_frame_ns[:, None], 1.0)
        return cls(
            rx_power_w,
            bursts.rate_bps,
            sensitivities_w(sensitivity_dbm, bandwidth_hz)[:count],
            linear(THRESHOLDS_DB[interference])[:count, :count] * overlap,
        )

    def rates_alone_bps(self) -> Floats:
        """Return the rates [channel, device] at the fastest spreading factor that reaches a gateway, or zero."""
        reaches = self.rx_power_w.max(axis=2)[..., None] >= self.sensitivity_w
        return np.asarray((reaches * self.rate_bps).max(axis=2, initial=0.0))
