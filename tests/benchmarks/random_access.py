"""The speed of random access, and the figures of docs/validation/controllers/random-access.md.

The arguments `speed`, `packet_loss`, `mean_age` and `load_control` choose among its parts. `make bench` runs `speed`.
"""

import math

import numpy as np
from scipy import stats
from yardstick import bare_loop_per_s, command_cost, run_parts, show

import netsim
from support.random_access import PROTOCOLS, REFERENCE_LOSS, aloha_age, cell, crowd, losses_by_frame

IRSA = {
    "duration": "200 s",
    "network": {"kind": "random_access", "signalling": "ideal", "data_slots": 200, "cancellation": True},
    "propagation": {"model": "free_space"},
    "access_points": {"ap": {"positions_m": [[0, 0]]}},
    "devices": {
        "nodes": {
            "count": 160,
            "placement": {"shape": "disc", "radius": "100 m"},
            "traffic": {"model": "saturated", "payload": "20 B"},
            "protocol": "irsa",
        }
    },
}
RAYLEIGH = {"fading": "rayleigh"}
SURGE = {"joins_at": "15 s", "leaves_at": "35 s"}
# The network's keys, the fading, the groups, and the fixed probabilities among which the best is sought.
CONTROLLED = {
    "ALOHA, collision": ({}, {}, {"a": crowd(150)}, (0.27, 0.3, 0.333, 0.37, 0.4)),
    "CRDSA-2": ({"cancellation": True}, {}, {"a": crowd(150, "crdsa")}, (0.18, 0.195, 0.21, 0.225, 0.24)),
    "IRSA": ({"cancellation": True}, {}, {"a": crowd(150, "irsa")}, (0.2, 0.215, 0.23, 0.245, 0.26)),
    "ALOHA, SIC, Rayleigh": ({"receiver": "sic"}, RAYLEIGH, {"a": crowd(200)}, (0.6, 0.7, 0.8, 0.9, 1.0)),
    "IRSA, 30 devices and at times 200": (
        {"cancellation": True},
        {},
        {"a": crowd(30, "irsa"), "b": crowd(170, "irsa", **SURGE)},
        (0.16, 0.18, 0.2, 0.9, 1.0),
    ),
}


def with_interval(values, digits):
    half = stats.t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / math.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} +- {half:.{digits}f}"


def speed():
    command_cost(IRSA | {"duration": "1 s"}, "--no-report")
    before = bare_loop_per_s(1000)
    _, cpu_s, peak_mb, summary = command_cost(IRSA, "--no-report")
    bare = f"beside a bare loop of {before:,.0f} and {bare_loop_per_s(1000):,.0f}"
    show(
        "IRSA, 160 devices in 1,000 frames",
        f"{cpu_s:.1f} CPU s, {peak_mb:.0f} MB, {bare}",
        "30 s",
        cpu_s <= 30,
    )
    show("  of that, the run itself", f"{summary['cpu_s']:.1f} CPU s")
    show("  served", f"{summary['mean_served']:.2f}", "153.6 +- 2", abs(summary["mean_served"] - 153.6) <= 2)


def packet_loss():
    for devices, row in REFERENCE_LOSS.items():
        for name, (expected, _) in zip(PROTOCOLS, row, strict=True):
            losses = losses_by_frame(name, devices, 1000)
            show(f"{name}, {devices} devices", f"{with_interval(losses, 5)}, against {expected}")


def mean_age():
    runs = np.array([aloha_age(100, 0.01, 50_000, seed) for seed in range(1, 6)])
    show(
        "Mean age in slots, 100 devices at 0.01", f"{with_interval(runs[:, 0], 1)}, against {runs[0, 1]:.2f}"
    )


def load_control():
    for label, (network, fading, groups, probabilities) in CONTROLLED.items():
        scenario = cell("50 s", {"data_slots": 50} | network, propagation=fading, **groups)

        def served(seed, probability=None, scenario=scenario):
            fixed = {"options": {"static": {"probability": probability}}}
            controller = fixed if probability else {"name": "best_load"}
            return netsim.run(scenario | {"controller": controller}, seed=seed).summary["mean_served"]

        tried = {probability: served(100, probability) for probability in probabilities}
        best = max(tried, key=tried.get)
        fixed, ours = (np.array([served(seed, one) for seed in range(1, 5)]) for one in (best, None))
        show(f"{label}: fixed at {best}", f"{fixed.mean():.2f}, of {tried}")
        show("  best_load", f"{ours.mean():.2f}, which is {with_interval(ours - fixed, 2)} more")


if __name__ == "__main__":
    run_parts([speed, packet_loss, mean_age, load_control])
