"""Small two-hop scenarios and instances whose numbers can be worked out by hand."""

import dataclasses
import functools
import itertools
import pkgutil

import numpy as np
import pytest
from scipy.optimize import brentq

from netsim.controllers.two_hop import CONTROLLERS, Decision, Observation
from netsim.controllers.two_hop.problem import check
from support import slotted, station

IDEAL_RADIO = {
    "voltage": "1 V",
    "tx_current": "0 A",
    "rx_current": "0 A",
    "sleep_current": "0 A",
    "amplifier_efficiency": 0.5,
}


def two_hop(duration="1 s", network=None, aggregator=None, propagation=None, controller=None, **devices):
    """A base station at the origin that covers 200 m, and an aggregator at 1 km that covers 300 m.

    All channels have 100 kHz and a noise of -110 dBm, and frames last 10 ms. 100 m lose 100 dB, so 0.1 mW
    there gives an SNR of 1 and 100 kbit/s: 125 B a frame. The backhaul has an SNR of 3: 200 kbit/s.
    """
    bands = {
        "kind": "two_hop",
        "bandwidth": None,
        "direct_bandwidth": "100 kHz",
        "backhaul_bandwidth": "100 kHz",
        "backhaul_snr": f"{10 * np.log10(3):.14f} dB",
        "direct_channels": 2,
        "relay_channels": 3,
    }
    base = {"role": "base_station", "coverage": "200 m"}
    scenario = slotted(duration, bands | (network or {}), base, propagation, controller, **devices)
    relay = {"role": "aggregator", "positions_m": [[1000, 0]], "coverage": "300 m", "tx_power": "40 dBm"}
    scenario["access_points"]["relay"] = relay | (aggregator or {})
    return scenario


def sender(x_m=1100, **keys):
    """A group of one, by default 100 m beyond the aggregator, with a full queue of 125 B messages."""
    usual = {"min_rate": "100 kbit/s", "traffic": {"model": "saturated", "payload": "125 B"}}
    return station(x_m, **usual | keys)


class Fixed:
    """Gives each device, by its place in the scenario, an access point, a channel and a power."""

    def __init__(self, access_point, channel=0, power_w=1e-4):
        self.plan = np.broadcast_arrays(np.atleast_1d(access_point), channel, power_w)
        self.seen = []

    def decide(self, seen):
        self.seen.append(seen)
        access_point, channel, power_w = (one[seen.device_index] for one in self.plan)
        up = np.isin(access_point, seen.ap_index)
        return Decision(np.where(up, np.searchsorted(seen.ap_index, access_point), -1), channel, power_w * up)


def drop(seed, devices=12, stations=2, aggregators=3, channels=(3, 2), **fields):
    """Random gains in units of the noise, strong enough for interference, range and power all to bind."""
    rng, counts = np.random.default_rng(seed), [stations, aggregators]
    aps, widths = sum(counts), np.repeat(channels, counts)
    gain = 10 ** rng.uniform(-1, 2.5, (aps, devices, 1)) * rng.exponential(size=(aps, devices, max(channels)))
    usual = {
        "gain": gain * (np.arange(max(channels)) < widths[:, None, None]),
        "is_aggregator": np.repeat([False, True], counts),
        "channels": widths,
        "bandwidth_hz": np.repeat([1.0, 2.0], counts),
        "noise_w": np.repeat([1.0, 2.0], counts),
        "in_range": rng.random((aps, devices)) < 0.6,
        "backhaul_bps": np.append(np.full(stations, np.inf), rng.uniform(0, 4, aggregators)),
        "shared_backhaul": seed % 2 == 0,
        "min_rate_bps": rng.choice([0.7, 1.0, 1.6], devices),
        "max_power_w": rng.uniform(0.1, 1, devices),
    }
    return Observation(seed=seed, **usual | fields)


def rates_bps(seen, decision):
    """Shannon's rate of each device, summed pair by pair, with each SINR lowered by the margin."""
    devices = len(decision.access_point)
    rates, sending = (
        np.zeros(devices),
        [
            (n, ap, channel, power_w)
            for n, ap in enumerate(decision.access_point)
            for channel, power_w in zip(
                np.ravel(decision.channel[n]), np.ravel(decision.power_w[n]), strict=True
            )
            if ap >= 0 and channel >= 0
        ],
    )
    for n, ap, channel, power_w in sending:
        others_w = sum(
            its_w * seen.gain[ap, m, channel]
            for m, its_ap, its_channel, its_w in sending
            if m != n and its_channel == channel and seen.is_aggregator[its_ap] == seen.is_aggregator[ap]
        )
        sinr = power_w * seen.gain[ap, n, channel] / (seen.noise_w[ap] + others_w)
        rates[n] += seen.bandwidth_hz[ap] * np.log2(1 + sinr / seen.margin)
    return rates


def decide(name, seen, **options):
    seen = dataclasses.replace(seen)  # with its random numbers unused
    return check(seen, pkgutil.resolve_name(CONTROLLERS[name])(**options).decide(seen))


def count(decision):
    return int((decision.access_point >= 0).sum())


def fits(seen, access_point):
    """Whether range and backhaul allow an association."""
    for ap in set(access_point) - {-1}:
        members = np.flatnonzero(np.array(access_point) == ap)
        load_bps = (sum if seen.shared_backhaul else max)(seen.min_rate_bps[members])
        if load_bps > seen.backhaul_bps[ap] * (1 + 1e-9) or not seen.in_range[ap, members].all():
            return False
    return True


def crowded(seed):
    """Three aggregators with two devices each, on two channels."""
    fields = {"in_range": np.ones((4, 6), bool), "backhaul_bps": np.full(4, np.inf)}
    seen = drop(seed, 6, 1, 3, (1, 2), **fields)
    aps = np.repeat([1, 2, 3], 2)
    gain = seen.gain.copy()
    gain[aps, np.arange(6)] += 40
    return dataclasses.replace(seen, gain=gain), aps


def exact_powers_w(seen, aps, channel):
    """By numpy's solver, or None if the channels cannot be served."""
    each, sinr = np.arange(len(aps)), 2 ** (seen.min_rate_bps / 2) - 1
    gain = seen.gain[aps[:, None], each, channel] * (channel[:, None] == channel)
    own = np.diag(gain)
    power_w = np.linalg.solve(np.diag(own / sinr + own) - gain, seen.noise_w[aps])
    return power_w if ((power_w > 0) & (power_w <= seen.max_power_w)).all() else None


def every_assignment(seen, aps):
    for orders in itertools.product([(0, 1), (1, 0)], repeat=3):
        if (power_w := exact_powers_w(seen, aps, np.ravel(orders))) is not None:
            yield np.ravel(orders), power_w


def assert_meets_rates(seen, decision):
    served = decision.access_point >= 0
    assert fits(seen, decision.access_point)
    assert rates_bps(seen, decision) == pytest.approx(served * seen.min_rate_bps, rel=1e-9)


def least_by_bisection_w(snr_per_w, nats):
    """The least power that carries a rate on some channels, by a search for the water level."""
    level_w = brentq(
        lambda w: np.log(np.maximum(w * snr_per_w, 1)).sum() - nats, 0, 1e12, xtol=1e-15, maxiter=300
    )
    return np.maximum(level_w - 1 / snr_per_w, 0).sum()


def best_of_one_cell(seen):
    """The most devices at a lone access point, and the least power for so many, over every owner of each channel."""
    snr_per_w, nats = seen.gain[0] / seen.noise_w[0], np.log(2) * seen.min_rate_bps / seen.bandwidth_hz[0]

    @functools.cache
    def need_w(device, channels):
        fits = len(channels) <= seen.channels_per_device
        power_w = least_by_bisection_w(snr_per_w[device, channels], nats[device]) if fits else np.inf
        return power_w if power_w <= seen.max_power_w[device] else np.inf

    found = []
    for owners in itertools.product(range(-1, len(nats)), repeat=seen.channels[0]):
        served = set(owners) - {-1}
        total_w = sum(need_w(one, tuple(np.flatnonzero(np.equal(owners, one)))) for one in served)
        found.append((-len(served) * (total_w < np.inf), total_w))
    return -min(found)[0], min(found)[1]


def one_cell(seed, devices=2, channels=4, most=3):
    """A lone base station, with rates so high that a second channel matters."""
    gain = 30 * np.random.default_rng(seed).exponential(size=(1, devices, channels))
    fields = {"gain": gain, "in_range": np.ones((1, devices), bool), "min_rate_bps": np.full(devices, 4.0)}
    return drop(seed, devices, 1, 0, (channels, channels), channels_per_device=most, **fields)
