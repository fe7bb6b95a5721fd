"""Supply currents of NB-IoT modules by state. They cover the module alone, without the board and the SIM."""

from typing import NamedTuple


class Module(NamedTuple):
    voltage: str
    tx_current: str
    """At 23 dBm. It stands for every power, since no source gives a curve."""
    rx_current: str
    standby_current: str
    edrx_current: str
    sleep_current: str
    source: str


MODULES = {
    "generic": Module(
        *("3 V", "181.667 mA", "30 mA", "1 mA", "5 uA", "5 uA"),
        "545, 90, 3 and 0.015 mW, a set that energy models of NB-IoT use; no real module",
    ),
    "bg96": Module(
        *("3.8 V", "155 mA", "21 mA", "1.56 mA", "0.81 mA", "3.9 uA"),
        "Quectel BG96 as LENA-NB quotes it; the receive current is that model's own value",
    ),
    "m5311": Module(
        *("3.3 V", "167 mA", "54 mA", "0.4 mA", "0.4 mA", "3 uA"),
        "M5311 as M5Stack quotes it; the voltage and the eDRX current are assumptions",
    ),
}
