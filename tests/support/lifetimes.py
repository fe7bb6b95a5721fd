"""Scenarios and shortcuts for the tests of lifetime studies."""

import numpy as np

import netsim
from support import device, every
from support.stores import WINTERS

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


def seasonal_fleet(battery, count=12, hardware=None, **keys):
    """Hourly meters on small real cells, which last a few winters."""
    scenario = lorawan_fleet("static", "ideal", count, 1)
    meters = scenario["devices"]["meters"]
    meters |= keys | {"battery": {"capacity": "500 mAh", "temperature_by_month": WINTERS} | battery}
    meters["battery"] = {name: value for name, value in meters["battery"].items() if value is not None}
    meters["hardware"] |= hardware or {}
    return scenario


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


def relayed_fleet(sensor_battery, aggregator_battery):
    """Ten sensors that sleep between messages, behind an aggregator whose drain is mostly for those messages."""
    sensors = {
        "count": 10,
        "placement": {"shape": "disc", "radius": "100 m", "centre_m": [650, 0]},
        "traffic": {"model": "poisson", "period": "10 min", "payload": "20 B"},
        "min_rate": "50 kbit/s",
        "hardware": RADIO | {"sleep_current": "0.1 uA"},
        "battery": sensor_battery,
    }
    relay = {"positions_m": [[600, 0]], "hardware": sensors["hardware"], "battery": aggregator_battery}
    return {
        "duration": "1 d",
        "network": {"kind": "two_hop", "signalling": "ideal", "reports": "on_demand"},
        "propagation": {"model": "log_distance", "reference_loss": "15 dB", "exponent": 3.76},
        "access_points": {
            "station": {"role": "base_station", "positions_m": [[0, 0]]},
            "relay": {"role": "aggregator"} | relay,
        },
        "devices": {"sensors": sensors},
    }


def errors(scenario, span, seeds=1, fleet="devices"):
    """Of a projection, against running to the end: for each milestone and each node; and its summary."""
    short = netsim.lifetime(scenario, seeds, method="project", span=span, reruns=False, jobs=1)
    whole = netsim.lifetime(scenario, seeds, method="simulate", reruns=False, jobs=1)
    ours, true = (
        getattr(one, fleet).dropna(subset="years").set_index(["seed", "id"]) for one in (short, whole)
    )
    assert ours.projected.all()
    assert not true.at_least.any()
    found, exact = (
        one.summary if fleet == "devices" else one.summary | one.summary["access_point_lives"]
        for one in (short, whole)
    )
    milestones = np.array([found[name]["mean"] / exact[name]["mean"] - 1 for name in MILESTONES])
    return milestones, (ours.years / true.years - 1).to_numpy(), found


def changed(scenario, **keys):
    """A LoRaWAN fleet whose meters have other keys."""
    return scenario | {"devices": {"meters": scenario["devices"]["meters"] | keys}}


def updated(scenario, **keys):
    """A LoRaWAN fleet that gets 10 kB at SF10 twice a month, in class C unless the keys say otherwise."""
    update = {"devices": "meters", "start": "5 d", "size": "10000 B", "per_year": 24, "spreading_factor": 10}
    return scenario | {"firmware_updates": {"v2": update | keys}}


def valves(scenario, **keys):
    """A LoRaWAN fleet in class B, which gets four commands a day."""
    commands = {"model": "poisson", "period": "6 h", "payload": "5 B"}
    return changed(scenario, **{"device_class": "B", "ping_period": "32 s", "downlink": commands} | keys)


def confirmed_daily(scenario):
    """A LoRaWAN fleet that also sends a confirmed message each day."""
    hourly = scenario["devices"]["meters"]["traffic"]
    return changed(scenario, traffic=[hourly, hourly | {"period": "1 d", "confirmed": True}])


def among_others(scenario):
    """A LoRaWAN fleet that repeats its messages until they are acknowledged, on channels that others load."""
    others = {"other_networks": {"neighbour": {"load": 0.1, "rx_power": "-100 dBm"}}}
    return changed(scenario, confirmed=True, nb_trans=4) | others
