"""Short runs of every kind whose numbers are on record in `expected/`.

They show that something has changed, not what is right. After a change that is meant to move them, run this file
and read the diff.
"""

from pathlib import Path

import tomli_w

import netsim
from netsim.engine.recorder import flatten

EXPECTED = Path(__file__).with_name("expected")
NOT_RESULTS = ("cpu_s", "version", "engine", "notes", "warnings")


def recharging(group, capacity, power):
    """Overrides that give a group a battery that runs out, and a harvester that brings it back."""
    return {
        f"devices.{group}.battery": {"model": "ideal", "capacity": capacity},
        f"devices.{group}.harvester": {"model": "constant", "power": power},
    }


def lasting(duration, warm_up, signalling=None):
    keys = {"duration": duration, "warm_up": warm_up}
    return keys | ({"network.signalling": signalling} if signalling else {})


SMALL_TOWN = {"devices.meters.count": 80, "devices.doors.count": 20} | recharging("meters", "1 J", "20 uW")
CASES = {
    "lorawan": ("town", SMALL_TOWN | lasting("1 d", "5 h")),
    "lorawan-ideal": ("town", SMALL_TOWN | lasting("1 d", "5 h", "ideal")),
    "lorawan-listen-before-talk": (
        "channel-access",
        {
            "devices.nodes.protocol": "listen_before_talk",
            "devices.nodes.count": 100,
            "propagation.fading": "rayleigh",
        }
        | lasting("20 min", "5 min")
        | recharging("nodes", "0.5 J", "0.3 mW"),
    ),
    "lorawan-flood": ("flood", lasting("15 min", "5 min") | recharging("mesh", "5 J", "10 mW")),
    "lorawan-class-b": ("valves", {"devices.valves.count": 15} | lasting("36 h", "5 h")),
    "lorawan-update": ("firmware-update", {"devices.meters.count": 30} | lasting("1 d", "5 h")),
    "nbiot": (
        "nbiot-storm",
        {"devices.meters.count": 100} | lasting("10 min", "150 s") | recharging("meters", "60 mJ", "0.2 mW"),
    ),
    "multi_ap": ("ap-outage", lasting("12 s", "4 s") | recharging("displays", "15 mJ", "2 mW")),
    "noma": ("ageing-reports", lasting("300 ms", "105 ms") | recharging("walkers", "3 mJ", "10 mW")),
    "two_hop": (
        "two-hop-timeout",
        lasting("8 s", "3 s", "over_the_air") | recharging("meters", "5 mJ", "0.5 mW"),
    ),
    "two_hop-on-demand": ("solar-aggregators", lasting("2 d", "1 d")),
    "multi_ap-paged": ("slotted-fleet", lasting("30 d", "10 d")),
    "wireless_power": ("wireless-power", lasting("3 s", "1 s")),
    "multi_access": ("multi-access", lasting("100 ms", "35 ms") | recharging("users", "8 mJ", "50 mW")),
    "random_access": ("random-access", lasting("70 s", "20 s") | recharging("sensors", "3 mJ", "50 uW")),
}


def numbers(case, engine="auto"):
    """A case's summary without its zeros, and the sum of each column of numbers in its tables."""
    scenario, overrides = CASES[case]
    result = netsim.run(scenario, overrides=overrides, engine=engine, trace=True)
    summary = flatten(result.summary)
    found = {
        "summary": {name: one for name, one in summary.items() if one and not name.endswith(NOT_RESULTS)}
    }
    for name in "devices", "access_points", "packets":
        sums = getattr(result, name).select_dtypes("number").astype(float).sum()
        found[f"sum_of_{name}"] = {
            column: total
            for column, total in sums.items()
            if total and (name != "devices" or column not in summary)
        }
    found["packets_by_outcome"] = result.packets.outcome.value_counts().sort_index().to_dict()
    return found


def rounded(value):
    if isinstance(value, dict):
        return {name: rounded(one) for name, one in value.items()}
    return float(f"{value:.12g}") if isinstance(value, float) else value


if __name__ == "__main__":
    for case in CASES:
        (EXPECTED / f"{case}.toml").write_text(tomli_w.dumps(rounded(numbers(case))))
