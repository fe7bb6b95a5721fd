"""Fleets with small batteries, which can be run to the end. As a script, it prints the errors of projecting."""

import sys

import numpy as np

import netsim

RADIO = {"voltage": "3.3 V", "tx_current": "28 mA", "rx_current": "11.2 mA", "sleep_current": "1.5 uA"}
MILESTONES = ("first_death_years", "p10_years", "p50_years")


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


if __name__ == "__main__":
    cases = {
        "static, ideal": (lorawan_fleet("static", "ideal", 40, 150), "8 d"),
        "static, ER14505": (lorawan_fleet("static", "ER14505", 40, 150), "8 d"),
        "static, Poisson": (lorawan_fleet("static", "ideal", 40, 150, traffic="poisson"), "8 d"),
        "adr, ideal": (lorawan_fleet("adr", "ideal", 40, 150), "8 d"),
        "adr, ER14505": (lorawan_fleet("adr", "ER14505", 40, 150), "8 d"),
        "multi_ap, ideal": (slotted_fleet("ideal", "4 s", 0.25), "300 s"),
        "multi_ap, ER14505": (slotted_fleet("ER14505", "4 s", 0.25), "300 s"),
        "multi_ap, crowded": (slotted_fleet("ideal", "2 s", 0.5), "300 s"),
        "adr, fading, 8 d": (lorawan_fleet("adr", "ideal", 40, 600, "rayleigh"), "8 d"),
        "adr, fading, 40 d": (lorawan_fleet("adr", "ideal", 40, 600, "rayleigh"), "40 d"),
    }
    for label, (scenario, span) in cases.items():
        if sys.argv[1:] and not label.startswith(sys.argv[1]):
            continue
        fleet, each, summary = errors(scenario, span)
        run_share = summary["simulated_s"] / (summary["p50_years"]["mean"] * 365.25 * 86400)
        print(
            f"{label} (run: {run_share:.0%} of the median life):",
            *(f"{error:+.2%}" for error in fleet),
            end="; ",
        )
        print(f"a device: median {np.median(abs(each)):.2%}, worst {abs(each).max():.2%}")
        for warning in summary["warnings"]:
            print("   ", warning, flush=True)
