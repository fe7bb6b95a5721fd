"""Supply currents of LoRa radios by state. They cover the radio chip alone, not the board around it."""

import dataclasses

import numpy as np

from netsim.models.arrays import Floats

SX1272_SENSITIVITY_DBM = (-124.0, -127.0, -130.0, -133.0, -135.0, -137.0)
"""SF7 to SF12 at 125 kHz, as ns-3's lorawan module and FLoRa quote the datasheet."""

SX1301_SENSITIVITY_DBM = (-126.5, -129.0, -131.5, -134.0, -136.5, -139.5)
"""As ELoRa quotes the datasheet. It implies a noise figure near 4 dB, where ns-3's row implies 0.5 dB."""


@dataclasses.dataclass(frozen=True)
class RadioProfile:
    """The supply voltage of a radio chip, its current in each state, and where the figures come from."""

    voltage_v: float
    tx_current_a: dict[float, float]
    """By output power in dBm."""
    rx_current_a: float
    sleep_current_a: float
    standby_current_a: float = 0.0
    wake_time_s: float = 0.0
    """Spent in standby before each transmission and receive window."""
    source: str = ""

    def tx_current_at(self, power_dbm: Floats) -> Floats:
        """The current at an output power: linear in dBm between the table's points, and level beyond its ends."""
        powers, currents = zip(*sorted(self.tx_current_a.items()), strict=True)
        return np.asarray(np.interp(power_dbm, powers, currents))


PROFILES = {
    "sx1276": RadioProfile(
        voltage_v=3.3,
        tx_current_a={7: 0.020, 13: 0.029, 17: 0.087, 20: 0.120},
        rx_current_a=11.5e-3,
        sleep_current_a=0.2e-6,
        standby_current_a=1.6e-3,
        wake_time_s=1e-3,
        source="datasheet figures as quoted by others; the receive and standby currents are assumptions",
    ),
    "sx1262": RadioProfile(
        voltage_v=3.3,
        tx_current_a={
            **{0: 0.0406, 2: 0.0462, 4: 0.0518, 6: 0.0570, 8: 0.0635, 10: 0.0705, 12: 0.0784},
            **{13: 0.0835, 14: 0.0893, 15: 0.0924, 17: 0.0954, 20: 0.1038, 22: 0.1179},
        },
        rx_current_a=4.6e-3,
        sleep_current_a=0.6e-6,
        standby_current_a=0.8e-3,
        wake_time_s=3e-3,
        source="Semtech's LoRa Basics Modem, DC-DC, 22 dBm amplifier; standby and sleep are assumptions",
    ),
}
