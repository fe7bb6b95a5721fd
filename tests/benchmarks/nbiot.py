"""Speed and memory of NB-IoT: TR 45.820's 52,500 devices in one cell for a day. Run by `make bench`."""

import resource
import sys

from yardstick import bare_loop_per_s, show

import netsim

MIX = {"24 h": 0.4, "2 h": 0.4, "1 h": 0.15, "30 min": 0.05}


def cell(devices, duration):
    """Deep indoors, so that all three levels are in use, with the NPDCCH set to carry them."""
    meters = {
        "placement": {"shape": "hexagon", "radius": "1000 m"},
        "indoor_loss": "33 dB",
        "pareto": {},
        "header": "65 B",
        "reply": {"fraction": 0.5},
        "release_assistance": True,
        "t3324": "0 s",
        "battery": {"capacity": "5 Wh"},
    }
    levels = {
        "level0": {"npdcch_repetitions": 1, "npdcch_period_factor": 1.5, "preambles": 24},
        "level1": {"npdcch_max_repetitions": 32, "npdcch_repetitions": 8},
        "level2": {"npdcch_max_repetitions": 256, "npdcch_repetitions": 64, "npdcch_period_factor": 2},
    }
    return {
        "duration": duration,
        "network": {"kind": "nbiot", "downlink_gap": {}} | levels,
        "propagation": {"model": "3gpp", "shadowing": "8 dB"},
        "base_stations": {"mast": {"positions_m": [[0, 0]], "antenna_gain": "12 dB"}},
        "devices": {
            period.replace(" ", ""): meters
            | {
                "count": round(share * devices),
                "traffic": {"model": "periodic", "period": period, "payload": "20 B"},
            }
            for period, share in MIX.items()
        },
    }


def main(duration="24 h"):
    show("Bare SimPy loop, 52,500 devices", f"{bare_loop_per_s(52_500):,.0f} events/s")
    netsim.run(cell(100, "1 h"))
    run = netsim.run(cell(52_500, duration)).summary
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    show(
        f"52,500 NB-IoT devices, one cell, {duration}",
        f"{run['cpu_s']:.0f} CPU s",
        "180 s",
        run["cpu_s"] < 180,
    )
    show("  peak memory", f"{peak_mb:.0f} MB", "1 GB", peak_mb < 1000)
    show("  reports", f"{run['generated']:,}, {run['generated'] / run['cpu_s']:,.0f} a second")
    show("  devices by level", ", ".join(f"{count:,}" for count in run["devices_by_level"].values()))
    show("  delivered; 95% within", f"{run['delivery_ratio']:.3%}; {run['latency_p95_s']} s")
    show("  downlink and uplink booked", f"{run['downlink_load']:.1%}, {run['uplink_load']:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
