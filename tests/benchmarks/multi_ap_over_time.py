"""`robust` and `max_weight` against `max_served`: the tables of docs/validation/controllers/multi-ap.md.

Name some of `knowledge`, `sparse`, `queues` and `saturated` to run only those.
"""

import numpy as np
from yardstick import run_parts, show

import netsim
from netsim.experiments.statistics import estimate

# At 0.5 bit/s/Hz an access point fits three devices up to a margin of 0.8 dB, and two up to 3.8 dB.
MARGINS_DB = (0, 0.25, 0.5, 0.7, 1.5, 2.25, 3)


def noisy(rho):
    return {"controller.knowledge": "noisy", "controller.rho": rho}


def poisson(period):
    return {"devices.sensors.traffic": {"model": "poisson", "period": period, "payload": "100 B"}}


# Each case's changes to the scenario, and the gain in devices that it must show.
KNOWLEDGE = {
    "rho 0.99": (noisy(0.99), 0.5),
    "rho 0.9": (noisy(0.9), 0.5),
    "path loss alone": ({"controller.knowledge": "path_loss"}, None),
    "perfect knowledge": ({}, None),
    "rho 0.9, moving at 30 m/s": (
        noisy(0.9) | {"devices.sensors.mobility": {"model": "random_waypoint", "speed": "30 m/s"}},
        None,
    ),
    "reports 2 frames old, fading at 1 m/s": (
        {"controller.age_frames": 2, "propagation.speed": "1 m/s"},
        None,
    ),
    "2 frames of delay, fading at 0.3 m/s": (
        {"controller.delay_frames": 2, "propagation.speed": "0.3 m/s"},
        None,
    ),
    "2 frames of delay, blocks of 10": ({"controller.delay_frames": 2, "propagation.block_frames": 10}, None),
}


def measure(controller, seeds, changes):
    """Return each number of the summary as an array over seeds 1 to `seeds`."""
    scenario = netsim.load("multi-ap", changes)
    netsim.run("multi-ap", controller=controller)  # So that no timed decision loads a kernel.
    results = [netsim.run(scenario, controller=controller, seed=seed) for seed in range(1, seeds + 1)]
    runs = [
        each.summary | {"devices_never_served": int((each.devices["delivered"] == 0).sum())}
        for each in results
    ]
    numbers = [key for key, value in runs[0].items() if isinstance(value, int | float)]
    found = {key: np.array([run[key] for run in runs], dtype=float) for key in numbers}
    return found | {
        "total_rate_mbps": found["mean_sum_rate_bps"] / 1e6,
        "decision_ms": 1e3 * found["controller_cpu_s"] / found["decisions"],
        "latency_mean_ms": 1e3 * found["latency_mean_s"],
        "latency_p95_ms": 1e3 * found["latency_p95_s"],
    }


def interval(values):
    return "{:.3f} ± {:.3f}".format(*estimate(values)[1:])


def show_both(rival, ours, *keys):
    for key in keys:
        show(f"  {key}", f"{interval(rival[key])}, {interval(ours[key])}")


def knowledge():
    for label, (changes, target) in KNOWLEDGE.items():
        case, seeds = changes | {"duration": "1 s"}, 20 if target else 10
        rivals = {
            db: measure("max_served", seeds, case | {"controller.margin": f"{db} dB"}) for db in MARGINS_DB
        }
        # Chosen on the seeds that are reported, which favours the rival.
        best_db = max(rivals, key=lambda db: rivals[db]["mean_served"].mean())
        ours = measure("robust", seeds, case)
        show(label, f"max_served at {best_db} dB, robust")
        show_both(
            rivals[best_db], ours, "mean_served", "total_rate_mbps", "access_point_energy_j", "decision_ms"
        )
        gain = ours["mean_served"] - rivals[best_db]["mean_served"]
        show("  devices gained", interval(gain), target, gain.mean() >= (target or 0))


def sparse():
    for period, duration in (("100 ms", "3 s"), ("10 s", "100 s")):
        case = noisy(0.9) | poisson(period) | {"duration": duration}
        show(f"rho 0.9, a message every {period}", "max_served at 0 dB, robust")
        runs = measure("max_served", 10, case), measure("robust", 10, case)
        show_both(*runs, "delivered_share", "latency_mean_ms", "access_point_energy_j", "decision_ms")


def queues():
    case = poisson("12 ms") | {
        "duration": "10 s",
        "propagation.fading": "none",
        "devices.sensors.queue_limit": 10_000,
    }
    show("A message every 12 ms, no fading", "max_served, max_weight")
    rival, ours = measure("max_served", 10, case), measure("max_weight", 10, case)
    show_both(
        rival,
        ours,
        "worst_device_share",
        "delivered_share",
        "latency_mean_ms",
        "latency_p95_ms",
        "decision_ms",
    )
    worst = ours["worst_device_share"]
    show("  max_weight's worst device", interval(worst), "0.92", worst.mean() >= 0.92)


def saturated():
    case = {"duration": "2 s", "propagation.fading": "none"}
    show("Saturated, no fading", "max_served, max_weight")
    rival, ours = measure("max_served", 10, case), measure("max_weight", 10, case)
    show_both(rival, ours, "mean_served", "devices_never_served", "total_rate_mbps")


if __name__ == "__main__":
    run_parts([knowledge, sparse, queues, saturated])
