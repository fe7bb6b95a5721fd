"""A traced run of each kind of network at any number of devices, for the report's tests and its benchmark."""

import netsim

MOST_PAIRS = 2_500
"""The most devices of the case of multi_access, whose gains between all pairs must fit the limit on links."""


def _cases(count):
    """For each kind: a bundled scenario, the group whose size is set, and further changes."""
    others = dict.fromkeys(f"devices.{name}" for name in ("daily", "two_hourly", "half_hourly", "valves"))
    busy = {"model": "poisson", "period": f"{count / 40} s", "payload": "200 B"}
    return {
        "lorawan": ("town", "meters", {"duration": "12 h", "devices.doors": None}),
        "nbiot": ("nbiot-meters", "hourly", {"duration": "1 h" if count < 1000 else "10 min", **others}),
        "multi_ap": ("slotted-fleet", "labels", {"duration": "20 s", "devices.labels.traffic": busy}),
        "noma": ("noma", "meters", {}),
        "two_hop": ("two-hop", "sensors", {"duration": "30 ms", "network.direct_channels": 10}),
        "multi_access": (
            "multi-access",
            "users",
            {
                "duration": "20 ms",
                "devices.users.placement.side": f"{round(60 * count**0.5)} m",
                "controller.name": "water_filling",
            },
        ),
        "wireless_power": ("wireless-power-channels", "sensors", {}),
        "random_access": ("random-access", "sensors", {"duration": "10 s"}),
    }


KINDS = list(_cases(1))


def traced_run(kind, count, out, report=True):
    """Run a kind's case with three of its devices watched, and store it."""
    count = min(count, MOST_PAIRS) if kind == "multi_access" else count
    name, group, changes = _cases(count)[kind]
    changes |= {f"devices.{group}.count": count, "watch": [f"{group}-{number}" for number in range(3)]}
    return netsim.run(name, overrides=changes, trace=True, out=out, report=report)
