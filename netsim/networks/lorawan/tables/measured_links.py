"""What a LoRaWAN network makes of measured links: their tables for the rules, and their mean over the channels."""

from typing import Any

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.decibels import linear
from netsim.models.jit.records import Table, table
from netsim.models.lorawan import state
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.deployment.measured_links import MeasuredLinks
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection

RARE_SPREADS = 4.0
"""A normal draw exceeds so many standard deviations in 3 of 100,000 frames."""


def channel_mean_db(network: LoRaWANSection, measured: MeasuredLinks) -> Floats:
    """What the 125 kHz uplink channels add to each measured link's gain, on average in dB."""
    used_hz = [hz for hz in network.uplink_channels_hz if network.plan.carries(hz, 0)]
    return np.asarray(
        -measured.channel_loss_db[:, np.isin(measured.channels_hz, used_hz)].sum(1) / len(used_hz)
    )


def headroom_db(measured: MeasuredLinks) -> Floats:
    """How far a frame may exceed each measured link's gain, on its best channel and with a rare draw."""
    best_db = -measured.channel_loss_db.min(axis=1, initial=0.0)
    return np.asarray(best_db + RARE_SPREADS * np.nan_to_num(measured.spread_db))


def measured_tables(layout: Layout, links: Table[state.Link], device_links: int) -> dict[str, Any]:
    """The state's tables of measured links, by name. The first `device_links` of `links` are those of devices."""
    measured, gateways = layout.measured_links, len(layout.access_points)
    records = table(state.MeasuredLink, 0 if measured is None else len(measured.devices))
    rows: Ints = np.full(len(links) if len(records) else 0, state.NOBODY)
    frequencies_hz, channel_gains, rates = np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0))
    if measured is not None and len(records):
        records["pair"] = pairs = measured.devices * gateways + measured.access_points
        records["gain"] = linear(measured.gain_db)
        records["spread_db"], records["erasure_rate"] = measured.spread_db, measured.erasure_rate
        wanted = links["device"][:device_links] * gateways + links["gateway"][:device_links]
        found = np.searchsorted(pairs, wanted).clip(max=len(pairs) - 1)
        rows[:device_links] = np.where(pairs[found] == wanted, found, state.NOBODY)
        frequencies_hz = measured.channels_hz.copy()
        channel_gains = np.ascontiguousarray(linear(-measured.channel_loss_db))
        rates = np.ascontiguousarray(measured.channel_erasure_rates)
    return {
        "measured": records,
        "measured_rows": rows,
        "measured_hz": frequencies_hz,
        "channel_gains": channel_gains,
        "channel_erasure_rates": rates,
    }
