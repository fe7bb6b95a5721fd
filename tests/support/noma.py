"""Instances for the NOMA tests, and checks of decisions that share no code with the controllers."""

import math
import pkgutil

import numpy as np

from netsim.controllers.noma import CONTROLLERS, Observation

BANDWIDTH_HZ = 15e3
THREE_CLASSES = (25e3, 50e3, 100e3)


def controller(name, **options):
    """Make the built-in NOMA controller of this name."""
    return pkgutil.resolve_name(CONTROLLERS[name])(**options)


def instance(gain, rate_bps=BANDWIDTH_HZ, **settings):
    """Return an observation in round numbers: unit noise, and by default a target SINR of 1."""
    defaults = {"noise_w": 1.0, "subcarriers": 2, "max_layers": 2, "budget_w": 100.0}
    return Observation(
        gain=gain,
        min_rate_bps=np.broadcast_to(rate_bps, len(gain)),
        subcarrier_bandwidth_hz=BANDWIDTH_HZ,
        **defaults | settings,
    )


def cell(rng, devices=36, rates_bps=(100e3,), max_layers=3, fading=False, radius_m=500.0, **settings):
    """Draw devices in the hexagonal cell of Mishra et al., Table I, with rate classes at random."""
    # A hexagon is three rhombi, and only the distance from its centre matters.
    a, b = rng.uniform(0, radius_m, (2, devices))
    distance_m = np.sqrt(a * a + b * b - a * b)
    gain = 10 ** (-(120.9 + 37.6 * np.log10(distance_m / 1000) - 4) / 10)
    if fading:
        gain = gain * rng.exponential(size=devices)
    table = {"noise_w": 10 ** (-19.9) * BANDWIDTH_HZ, "subcarriers": 12, "budget_w": 10**-0.7}
    return instance(gain, rng.choice(rates_bps, devices), max_layers=max_layers, **table | settings)


def small(rng, devices, rates_bps=(5e3, 15e3, 30e3, 50e3)):
    """Draw a few devices, often with tied gains, and a budget from far too small to ample."""
    gain = 2.0 ** rng.integers(-2, 3, devices) if rng.random() < 0.3 else rng.lognormal(0, 1.5, devices)
    return instance(
        gain,
        rng.choice(rates_bps, devices),
        subcarriers=int(rng.integers(1, 4)),
        max_layers=int(rng.integers(1, 5)),
        budget_w=10 ** rng.uniform(-0.5, 2.5),
    )


def count(decision):
    """Count the devices to which a decision gives a subcarrier."""
    return int((decision.subcarrier >= 0).sum())


def assert_within_limits(observation, decision):
    """Assert that a decision keeps the budget, and gives each subcarrier at most `max_layers` gapless layers."""
    assert len(decision.subcarrier) == len(decision.power_w) == len(observation.gain)
    assert math.fsum(decision.power_w) <= observation.budget_w * (1 + 1e-9)
    layers = {}
    for subcarrier, power_w, layer in zip(decision.subcarrier, decision.power_w, decision.layer, strict=True):
        if subcarrier == -1:
            assert power_w == 0
        else:
            assert 0 <= subcarrier < observation.subcarriers
            assert power_w > 0
            layers.setdefault(subcarrier, []).append(layer)
    for used in layers.values():
        assert sorted(used) == list(range(len(used)))
        assert len(used) <= observation.max_layers


def connects(observation, decision, gain):
    """Return whether each device gets through successive cancellation, for true gains `gain[..., device]`."""
    connected = np.zeros(np.shape(gain), dtype=bool)
    for i in np.flatnonzero(decision.subcarrier >= 0):
        sharing = decision.subcarrier == decision.subcarrier[i]
        connected[..., i] = True
        for j in np.flatnonzero(sharing & (decision.layer >= decision.layer[i])):
            below_w = decision.power_w[sharing & (decision.layer < decision.layer[j])].sum()
            above_w = decision.power_w[sharing & (decision.layer > decision.layer[j])].sum()
            heard_w = below_w + observation.cancellation_residue * above_w
            sinr = gain[..., i] * decision.power_w[j] / (gain[..., i] * heard_w + observation.noise_w)
            rate_bps = observation.subcarrier_bandwidth_hz * np.log1p(sinr) / math.log(2)
            connected[..., i] &= rate_bps >= observation.min_rate_bps[j] * (1 - 1e-9)
    return connected
