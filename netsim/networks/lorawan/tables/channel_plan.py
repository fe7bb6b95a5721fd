"""The tables of a LoRaWAN network's data rates and uplink channels, from its region."""

import itertools

from netsim.models.decibels import linear
from netsim.models.jit.records import Table, table
from netsim.models.lorawan import airtime, state
from netsim.models.lorawan.capture import THRESHOLDS_DB
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection

AMPLE_MARGIN_DB = 10.0
"""ChirpStack's `gateway_prefer_min_margin`."""


def rate_table(network: LoRaWANSection) -> Table[state.Rate]:
    """A row for each data rate, by its number."""
    plan, rates = network.plan, table(state.Rate, state.RATES)
    sizes = range(airtime.MAX_FRAME_BYTES + 1)
    for index, (spreading_factor, bandwidth_hz, *_) in plan.data_rates.items():
        rate = rates[index]
        rate.sf_column, rate.bandwidth_hz = spreading_factor - 7, bandwidth_hz
        rate.symbol_ns = airtime.symbol_ns(spreading_factor, bandwidth_hz)
        rate.noise_factor = bandwidth_hz / 125_000
        rate.ample_snr = float(linear(airtime.REQUIRED_SNR_DB[spreading_factor] + AMPLE_MARGIN_DB))
        rate.max_uplink_bytes = network.max_uplink_bytes(index)
        rate.max_downlink_bytes = network.max_downlink_bytes(index)
        rate.uplink_ns[:] = [airtime.airtime_ns(size, spreading_factor, bandwidth_hz) for size in sizes]
        rate.downlink_ns[:] = [
            airtime.airtime_ns(size, spreading_factor, bandwidth_hz, crc=False) for size in sizes
        ]
        rate.least_ratios[:] = linear(THRESHOLDS_DB[network.interference][rate.sf_column])
        if index in plan.uplink_rates:
            rate.rx1_rate = network.rx1_rate(index)
            rate.join_rx1_rate = plan.rx1_rates[0][index]
    return rates


def channel_frequencies_hz(network: LoRaWANSection) -> list[int]:
    """The gateways' channels, then those that only join requests try."""
    tried_hz = network.plan.default_channels_hz if network.join_channels == "all" else ()
    return list(dict.fromkeys([*network.uplink_channels_hz, *tried_hz]))


def channel_table(network: LoRaWANSection) -> Table[state.Channel]:
    """A row for each of `channel_frequencies_hz`."""
    plan, frequencies_hz = network.plan, channel_frequencies_hz(network)
    channels = table(state.Channel, len(frequencies_hz))
    for index, frequency_hz in enumerate(frequencies_hz):
        channel = channels[index]
        channel.frequency_hz, channel.rx1_hz = frequency_hz, plan.rx1_hz(frequency_hz)
        channel.band, channel.rx1_band = (
            plan.governing_band(frequency_hz),
            plan.governing_band(channel.rx1_hz),
        )
        channel.rates = sum(1 << rate for rate in plan.uplink_rates if plan.carries(frequency_hz, rate))
        channel.join_rates = channel.rates * (frequency_hz in plan.default_channels_hz)
    if not channels["join_rates"].any():
        channels["join_rates"] = channels["rates"]
    channels["rates"][len(network.uplink_channels_hz) :] = 0
    uses = channels[:][["band", "rates", "join_rates"]].tolist()
    runs = (len(list(run)) for _, run in itertools.groupby(uses))
    channels["alike"] = [left for length in runs for left in range(length, 0, -1)]
    return channels
