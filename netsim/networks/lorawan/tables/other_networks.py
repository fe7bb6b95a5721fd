"""The table of other networks' loads, from a scenario."""

import collections

from netsim.models.clock import NEVER
from netsim.models.decibels import linear
from netsim.models.jit.records import Table, table
from netsim.models.lorawan.airtime import HEADER_BYTES, airtime_ns
from netsim.models.lorawan.state import ForeignLoad
from netsim.models.randomness import stream_key
from netsim.scenarios.kinds.lorawan import LoRaWANSettings


def foreign_loads(settings: LoRaWANSettings) -> Table[ForeignLoad]:
    """A row for each network, channel and spreading factor. The listed spreading factors share a load equally."""
    rows = []
    for name, other in settings.other_networks.items():
        down, factors = other.direction == "down", collections.Counter(other.spreading_factors)
        channels_hz = {round(hz) for hz in other.channels_hz or settings.frequencies_hz(other.direction)}
        for frequency_hz in sorted(channels_hz) if other.load else ():
            for factor, times in factors.items():
                length_ns = airtime_ns(HEADER_BYTES + other.payload_bytes, factor, crc=not down)
                gap_ns = round(min(length_ns * factors.total() / (other.load * times), NEVER // 4))
                key = stream_key(settings.seed, "other network", name, str(frequency_hz), str(factor))
                power = float(linear(other.rx_power_dbm)), other.rx_power_spread_db
                rows.append((key, frequency_hz, down, factor - 7, length_ns, gap_ns, *power))
    loads = table(ForeignLoad, len(rows))
    loads[:][:] = rows
    return loads
