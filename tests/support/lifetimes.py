"""Scenarios and shortcuts for the tests of lifetime studies."""

import numpy as np

import netsim
from support import device, every

YEAR_S = 365.25 * 86400
SLEEP_W = 3.3 * 1.5e-6
RADIO = {"voltage": "3.3 V", "tx_current": "28 mA", "rx_current": "11.2 mA", "sleep_current": "1.5 uA"}
MILESTONES = ("first_death_years", "p10_years", "p50_years")


def sensor(capacity="100 J", traffic=None, **keys):
    return device(traffic or every("1 h", "19 B"), **{"battery": {"capacity": capacity}} | keys)


def study(scenario, seeds=1, **options):
    return netsim.lifetime(scenario, seeds, **{"reruns": False, "jobs": 1} | options)


def battery(kind, capacity_j):
    return {"model": kind, "capacity": f"{capacity_j} J"}


def lorawan_fleet(controller, cell, count, capacity_j, fading="none", traffic="periodic"):
    source = {"model": traffic, "period": "1 h", "payload": "20 B"}
    meters = {
        "count": count,
        "placement": {"shape": "disc", "radius": "2 km"},
        "traffic": source | ({"jitter": "5 min"} if traffic == "periodic" else {}),
        "spreading_factor": 12 if controller == "adr" else "auto",
        "hardware": {"profile": "sx1276", "sleep_current": "5 uA"},
        "battery": battery(cell, capacity_j),
    }
    return {
        "duration": "1 d",
        "network": {"kind": "lorawan", "region": "EU868"},
        "propagation": {
            "model": "okumura_hata",
            "environment": "urban",
            "shadowing": "4 dB",
            "fading": fading,
        },
        "gateways": {"mast": {"positions_m": [[0, 0]], "height": "30 m"}},
        "devices": {"meters": meters},
        "controller": {"name": controller, "frame": "6 h"},
    }


def slotted_fleet(cell, period, capacity_j):
    sensors = {
        "count": 3,
        "placement": {"shape": "disc", "radius": "200 m"},
        "traffic": {"model": "periodic", "period": period, "payload": "50 B"},
        "min_rate": "0.5 bit/s/Hz",
        "hardware": RADIO,
        "battery": battery(cell, capacity_j),
    }
    return {
        "duration": "1 s",
        "network": {"kind": "multi_ap", "bandwidth": "180 kHz", "idle_slots": 979},
        "propagation": {"model": "log_distance", "reference_loss": "40 dB", "exponent": 3},
        "access_points": {"mast": {"positions_m": [[0, 0]]}},
        "devices": {"sensors": sensors},
        "controller": {"name": "equal_nearest"},
    }


def errors(scenario, span, seeds=1):
    """Of a projection, against running to the end: for each milestone and each device; and its summary."""
    short = netsim.lifetime(scenario, seeds, method="project", span=span, reruns=False, jobs=1)
    whole = netsim.lifetime(scenario, seeds, method="simulate", reruns=False, jobs=1)
    assert short.devices.projected.all()
    assert not whole.devices.at_least.any()
    ours, true = (one.devices.set_index(["seed", "id"]).years for one in (short, whole))
    fleet = np.array([short.summary[name]["mean"] / whole.summary[name]["mean"] - 1 for name in MILESTONES])
    return fleet, (ours / true - 1).to_numpy(), short.summary
