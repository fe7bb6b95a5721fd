"""Scenarios of every kind in which much goes wrong, and playing an episode of one."""

import numpy as np
import pandas as pd

FLICKERING = {"battery": {"capacity": "1 mJ"}, "harvester": {"model": "constant", "power": "4 mW"}}
SPARSE = {"model": "poisson", "period": "30 ms", "payload": "30 B"}
OVER_THE_AIR = {"network.signalling": "over_the_air", "controller.delay_frames": 1}


def under(group, keys):
    return {f"{group}.{key}": value for key, value in keys.items()}


HARD_CASES = {
    "town": (
        "town",
        {
            "duration": "5.2 h",
            "devices.meters.count": 40,
            "devices.doors.count": 10,
            "devices.meters.traffic.period": "2 min",
            "devices.meters.traffic.payload": "60 B",
            "devices.meters.spreading_factor": 9,
            "devices.meters.battery": {"capacity": "4 J"},
        },
    ),
    "nbiot": (
        "nbiot-meters",
        {
            "duration": "2 min",
            **{f"devices.{name}.count": 3 for name in ("daily", "two_hourly", "valves")},
            **{f"devices.{name}.count": 8 for name in ("hourly", "half_hourly")},
            **{f"devices.{name}.traffic.period": "40 s" for name in ("hourly", "half_hourly")},
            "devices.hourly.early_data": True,
            "devices.half_hourly.battery": {"capacity": "0.2 J"},
            "devices.half_hourly.harvester": {"model": "constant", "power": "4 mW"},
            "devices.valves.edrx": "20.48 s",
            "devices.valves.downlink.period": "40 s",
        },
    ),
    "multi-ap": ("multi-ap", {}),
    "multi-ap over the air": (
        "multi-ap",
        {
            "duration": "0.8 s",
            **OVER_THE_AIR,
            "access_points.aps.outages": [{"start": "0.1 s", "stop": "0.3 s", "nodes": [0, 3]}],
            **under("devices.sensors", FLICKERING | {"traffic": SPARSE}),
        },
    ),
    "multi-access": (
        "multi-access",
        {
            "duration": "0.3 s",
            "devices.users.traffic": SPARSE,
            "devices.users.battery": {"capacity": "2 mJ"},
        },
    ),
    "noma": (
        "noma",
        {
            "duration": "0.5 s",
            **OVER_THE_AIR,
            **under("network", {"prbs": 2, "subcarriers": 3, "max_layers": 2}),
            **under("devices.meters", FLICKERING | {"traffic": SPARSE, "count": 20}),
            "devices.meters.battery.capacity": "5 mJ",
        },
    ),
    "two-hop": (
        "two-hop-timeout",
        {
            "duration": "0.6 s",
            **OVER_THE_AIR,
            **under("network", {"idle_slots": 0, "direct_channels": 2, "relay_channels": 3}),
            "access_points.aggregators.timeout": "0 s",
            "access_points.aggregators.outages": [{"start": "0.1 s", "stop": "0.3 s", "nodes": [0, 3]}],
            "access_points.stations.outages": [{"start": "0.2 s", "stop": "0.4 s", "nodes": [0]}],
            **under("devices.meters", FLICKERING | {"traffic": SPARSE, "count": 25}),
            "devices.meters.battery.capacity": "5 mJ",
        },
    ),
    "wireless-power": (
        "wireless-power-channels",
        {
            "duration": "1 s",
            **OVER_THE_AIR,
            "network.max_per_channel": 2,
            "devices.sensors.traffic": SPARSE | {"period": "100 ms"},
            "devices.sensors.battery": {"capacity": "40 mJ"},
        },
    ),
    "random-access": (
        "random-access",
        {
            "duration": "0.6 s",
            **under("network", {"data_slots": 8, "idle_slots": 0}),
            "access_points.mast.outages": [{"start": "0.1 s", "stop": "0.2 s"}],
            **under("devices.sensors", FLICKERING | {"traffic": SPARSE, "count": 10}),
        },
    ),
}


def play(env, policy, seed=1):
    """The rewards and infos of an episode."""
    seen, steps, truncated = env.reset(seed=seed)[0], [], False
    while not truncated:
        assert seen in env.observation_space
        seen, reward, terminated, truncated, info = env.step(policy(seen))
        assert not terminated
        steps.append(info | {"reward": reward})
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}


def assert_same(ours, theirs, rtol=0.0):
    """Two results have the same tables, by default to the last bit."""
    closeness = {"rtol": rtol, "atol": 0.0} if rtol else {"check_exact": True}
    for table in "devices", "access_points", "timeline":
        pd.testing.assert_frame_equal(getattr(ours, table), getattr(theirs, table), **closeness)
