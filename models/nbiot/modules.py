"""Supply currents of NB-IoT modules by state. They cover the module alone, without the board and the SIM."""

from typing import NamedTuple


class Module(NamedTuple):
    """A module's voltage and currents, written as in a scenario, and where they come from."""

    voltage: str
    tx_current: str
    """At 23 dBm. It stands for every power, since no source gives a curve."""
    rx_current: str
    standby_current: str
    sleep_current: str
    source: str
    edrx_current: str | None = None
    """Between two paging windows."""
    drx_mean_current: str | None = None
    """The mean over whole idle cycles, listening included. The mean with eDRX is taken in the same way."""
    edrx_mean_current: str | None = None


MODULES = {
    "generic": Module(
        *("3 V", "181.667 mA", "30 mA", "1 mA", "5 uA"),
        "545, 90, 3 and 0.015 mW, a set that energy models of NB-IoT use; no real module",
        edrx_current="5 uA",
    ),
    "bg96": Module(
        *("3.8 V", "155 mA", "21 mA", "0.81 mA", "3.9 uA"),
        "Quectel BG96 as LENA-NB quotes it; the receive and standby currents are that model's own values",
        drx_mean_current="1.56 mA",
        edrx_mean_current="0.81 mA",
    ),
    "m5311": Module(
        *("3.3 V", "167 mA", "54 mA", "0.4 mA", "3 uA"),
        "M5311 as M5Stack quotes it; the standby and eDRX currents are assumed to be its mean in DRX",
        drx_mean_current="0.4 mA",
        edrx_mean_current="0.4 mA",
    ),
}
