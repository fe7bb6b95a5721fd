"""Random-access scenarios whose numbers can be worked out by hand, and reference values for them."""

import numpy as np

import netsim
from support import slotted, station

SATURATED = {"model": "saturated", "payload": "10 B"}
"""In a slot of 1 ms and 100 kHz it needs 0.8 bit/s/Hz, and so an SINR of 2^0.8 - 1."""
NEEDED_SINR = 2**0.8 - 1

PROTOCOLS = {
    "framed ALOHA": ("slotted_aloha", {}),
    "CRDSA-2": ("crdsa", {"replicas": 2}),
    "CRDSA-3": ("crdsa", {"replicas": 3}),
    "IRSA": ("irsa", {"degrees": [2, 3, 8], "shares": [0.5, 0.28, 0.22]}),
}
# Packet loss in 200 slots with its 95% interval, by devices and in the order of PROTOCOLS. It comes from a separate
# program that peels the collision graph, run for 100,000 frames.
REFERENCE_LOSS = {
    100: ((0.3911, 0.0004), (0.0373, 0.0003), (0.00009, 0.00001), (0.00266, 0.00006)),
    120: ((0.4492, 0.0003), (0.1084, 0.0005), (0.00013, 0.00001), (0.00451, 0.00008)),
    140: ((0.5018, 0.0003), (0.2527, 0.0006), (0.0036, 0.0002), (0.00915, 0.00014)),
    160: ((0.5493, 0.0003), (0.4077, 0.0005), (0.2627, 0.0015), (0.0399, 0.0006)),
    180: ((0.5922, 0.0002), (0.5349, 0.0004), (0.6630, 0.0004), (0.4530, 0.0017)),
}
REFERENCE_FRAMES = 100_000


def cell(duration="1 s", network=None, **others):
    """`support.slotted`, without grants. A device of 14 dBm has an SNR of 24 dB at 100 m."""
    return slotted(duration, {"kind": "random_access"} | (network or {}), **others)


def sender(x_m=100, protocol="slotted_aloha", options=None, **keys):
    """A group of one for `cell`, with a full queue."""
    group = station(x_m, traffic=SATURATED, protocol=protocol, protocol_options=options or {})
    del group["min_rate"]
    return group | keys


def crowd(count, protocol="slotted_aloha", options=None, x_m=100, **keys):
    """A group for `cell` whose devices all stand in one place."""
    return sender(x_m, protocol, options, positions_m=[[x_m, 0]] * count, **keys)


def losses_by_frame(name, devices, frames, seed=1):
    """The share of the data frames that one of PROTOCOLS loses in each frame of 200 slots."""
    network = {"data_slots": 200, "cancellation": True}
    scenario = cell(f"{frames * 200} ms", network, nodes=crowd(devices, *PROTOCOLS[name]))
    timeline = netsim.run(scenario | {"timeline_step": "200 ms"}, seed=seed).timeline
    assert (timeline.transmissions == devices).all()
    return np.asarray(timeline.packet_loss)


def aloha_age(devices, probability, slots, seed=1):
    """The mean age of slotted ALOHA with fresh samples, in slots: as simulated, and by its closed form."""
    nodes = crowd(devices, options={"probability": probability, "sample_bytes": 10}, traffic=[])
    summary = netsim.run(cell(f"{slots} ms", {"data_slots": 1}, nodes=nodes), seed=seed).summary
    return 1e3 * summary["age_mean_s"], 1 / (probability * (1 - probability) ** (devices - 1)) + 0.5
