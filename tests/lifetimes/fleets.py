"""A script that prints the errors of projecting lives, on fleets whose small batteries can be run to the end."""

import sys
from pathlib import Path

import numpy as np

# As a script, it has only its own folder on the path.
sys.path.insert(0, str(Path(__file__).parents[1]))

from support.lifetimes import (
    YEAR_S,
    among_others,
    battery,
    confirmed_daily,
    errors,
    lorawan_fleet,
    relayed_fleet,
    slotted_fleet,
    updated,
    valves,
)

if __name__ == "__main__":
    cases = {
        "static, ideal": (lorawan_fleet("static", "ideal", 40, 150), "8 d"),
        "static, ER14505": (lorawan_fleet("static", "ER14505", 40, 150), "8 d"),
        "static, Poisson": (lorawan_fleet("static", "ideal", 40, 150, traffic="poisson"), "8 d"),
        "adr, ideal": (lorawan_fleet("adr", "ideal", 40, 150), "8 d"),
        "adr, ER14505": (lorawan_fleet("adr", "ER14505", 40, 150), "8 d"),
        "daily confirmed": (confirmed_daily(lorawan_fleet("static", "ER14505", 40, 150)), "8 d"),
        "other network": (among_others(lorawan_fleet("static", "ER14505", 40, 150)), "8 d"),
        "class C updates": (updated(lorawan_fleet("static", "ER14505", 40, 600)), "8 d"),
        "class C updates, adr": (updated(lorawan_fleet("adr", "ER14505", 40, 600)), "8 d"),
        "class B updates": (updated(lorawan_fleet("static", "ER14505", 40, 150), device_class="B"), "8 d"),
        "class B valves": (valves(lorawan_fleet("static", "ER14505", 40, 600)), "8 d"),
        "class B valves, no uplinks": (
            valves(lorawan_fleet("static", "ER14505", 40, 600), traffic=[]),
            "8 d",
        ),
        "class B valves, updates": (updated(valves(lorawan_fleet("static", "ER14505", 40, 900))), "8 d"),
        "multi_ap, ideal": (slotted_fleet("ideal", "4 s", 0.25), "300 s"),
        "multi_ap, ER14505": (slotted_fleet("ER14505", "4 s", 0.25), "300 s"),
        "multi_ap, crowded": (slotted_fleet("ideal", "2 s", 0.5), "300 s"),
        "two_hop, sensors": (relayed_fleet(battery("ideal", 0.5), None), "16 h"),
        "two_hop, aggregator": (relayed_fleet(None, battery("ideal", 5)), "16 h"),
        "adr, fading, 8 d": (lorawan_fleet("adr", "ideal", 40, 600, "rayleigh"), "8 d"),
        "adr, fading, 40 d": (lorawan_fleet("adr", "ideal", 40, 600, "rayleigh"), "40 d"),
    }
    for label, (scenario, span) in cases.items():
        if sys.argv[1:] and not label.startswith(sys.argv[1]):
            continue
        fleet, each, summary = errors(
            scenario, span, 1, "access_points" if "aggregator" in label else "devices"
        )
        run_share = summary["simulated_s"] / (summary["p50_years"]["mean"] * YEAR_S)
        print(
            f"{label} (run: {run_share:.0%} of the median life):",
            *(f"{error:+.2%}" for error in fleet),
            end="; ",
        )
        print(f"a device: median {np.median(abs(each)):.2%}, worst {abs(each).max():.2%}")
        for warning in summary["warnings"]:
            print("   ", warning, flush=True)
