"""A small and busy scenario of every kind, interventions in it, and checks of its records."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import netsim
from support import assert_balances

TABLES = (
    "devices",
    "access_points",
    "timeline",
    "links",
    "packets",
    "messages",
    "downlink_messages",
    "watched",
)
WORK = {
    "before_send": [{"current": "2 mA", "duration": "1.5 ms"}, {"current": "1 mA", "duration": "1 ms"}],
    "after_send": [{"current": "3 mA", "duration": "2 ms"}],
}


class Case(NamedTuple):
    """A bundled scenario with changes. `group` is its group of devices, and `sites` the key of its access points."""

    name: str
    group: str
    sites: str
    duration_s: float
    changes: dict
    device_keys: dict
    engine: str = "auto"

    def overrides(self, more=None):
        own = {f"devices.{self.group}.{key}": value for key, value in self.device_keys.items()}
        watch = [f"{self.group}-0", f"{self.group}-1"]
        times = {
            "duration": f"{self.duration_s} s",
            "timeline_step": f"{self.duration_s / 8} s",
            "watch": watch,
        }
        return times | self.changes | own | (more or {})

    def simulation(self, seed, more=None):
        return netsim.Simulation(
            self.name, seed=seed, overrides=self.overrides(more), trace=True, engine=self.engine
        )

    def run(self, seed, more=None):
        return netsim.run(
            self.name, seed=seed, overrides=self.overrides(more), trace=True, engine=self.engine
        )


def _supply(capacity, power):
    return {
        "battery": {"model": "ideal", "capacity": capacity},
        "harvester": {"model": "constant", "power": power},
    }


def _poisson(period, payload="20 B"):
    return {"model": "poisson", "period": period, "payload": payload}


_WALKS = {"model": "random_waypoint", "speed": "10 m/s"}
_TOWN = {"devices.doors": None, "network.channels": ["868.1 MHz"], "controller.frame": "50 s"}
_TOWN |= {"network.duty_cycle": "none", "network.gateway_duty_cycle": "none"}
_METERS = {"count": 8, "traffic": _poisson("8 s"), "queue_limit": 2, "hardware": {"profile": "sx1276"} | WORK}
_METERS |= _supply("2 J", "15 mW")
_ANSWERED = _METERS | {"confirmed": True, "nb_trans": 3, "downlink": _poisson("30 s"), "mobility": _WALKS}
_ANSWERED |= {"activation": "otaa", "join_within": "20 s", "churn": {"present": "100 s", "absent": "20 s"}}
_CLASS_C = (
    _METERS
    | {"device_class": "C", "downlink": _poisson("10 s"), "mobility": _WALKS}
    | _supply("4 J", "40 mW")
)
_CELLULAR = {"count": 6, "traffic": _poisson("15 s"), "downlink": _poisson("40 s"), "queue_limit": 2}
_CELLULAR |= {"release_assistance": False, "t3324": "20 s", "hardware": {"profile": "generic"} | WORK}
_CELLS = {"base_stations.mast.positions_m": [[-700, 0], [700, 0]], "network.inactivity_timer": "5 s"}


def _slotted(count, period, capacity, power, **keys):
    usual = {
        "count": count,
        "traffic": _poisson(period),
        "queue_limit": 2,
        "hardware": {"profile": "sx1276"} | WORK,
    }
    return usual | _supply(capacity, power) | keys


CASES = {
    "lorawan-fleet": Case("town", "meters", "gateways.roofs", 400, _TOWN, _ANSWERED, "fleet"),
    "lorawan-process": Case("town", "meters", "gateways.roofs", 400, _TOWN, _ANSWERED, "process"),
    "lorawan-class-c": Case("town", "meters", "gateways.roofs", 400, _TOWN, _CLASS_C),
    "lorawan-protocol": Case(
        "town", "meters", "gateways.roofs", 200, _TOWN, _METERS | {"protocol": "listen_before_talk"}
    ),
    "lorawan-flood": Case(
        "town", "meters", "gateways.roofs", 60, _TOWN, _METERS | {"protocol": "flood", "spreading_factor": 12}
    ),
    "nbiot": Case(
        "nbiot-storm",
        "meters",
        "base_stations.mast",
        200,
        _CELLS,
        _CELLULAR | _supply("2 J", "20 mW") | {"churn": {"present": "100 s", "absent": "10 s"}},
    ),
    "nbiot-early-data": Case(
        "nbiot-storm",
        "meters",
        "base_stations.mast",
        200,
        _CELLS | {"propagation.fading": "rayleigh"},
        _CELLULAR | _supply("2 J", "20 mW") | {"early_data": True, "mobility": _WALKS},
    ),
    "multi_ap": Case(
        "ap-outage",
        "displays",
        "access_points.aps",
        1.6,
        {"access_points.aps.outages": None},
        _slotted(6, "40 ms", "2 mJ", "2 mW", churn={"present": "500 ms", "absent": "100 ms"}),
    ),
    "noma": Case(
        "ageing-reports",
        "walkers",
        "access_points.base_station",
        0.4,
        {},
        _slotted(6, "10 ms", "1 mJ", "5 mW"),
    ),
    "two_hop": Case(
        "two-hop-timeout",
        "meters",
        "access_points.aggregators",
        4,
        {"access_points.aggregators.buffer": "100 B", "access_points.aggregators.packet_size": "100 B"},
        _slotted(10, "150 ms", "2 mJ", "0.5 mW"),
    ),
    "wireless_power": Case(
        "wireless-power",
        "sensors",
        "gateways.mast",
        1.6,
        {"network.data_slots": 8},
        {"count": 4, "traffic": _poisson("20 ms"), "queue_limit": 2},
    ),
    "multi_access": Case(
        "multi-access",
        "users",
        "receivers.users",
        0.24,
        {"controller.name": "water_filling"},
        _slotted(3, "5 ms", "4 mJ", "50 mW"),
    ),
    "random_access": Case(
        "random-access",
        "sensors",
        "access_points.mast",
        1.6,
        {"network.data_slots": 8, "network.idle_slots": 0, "network.max_backoff": "50 ms"},
        _slotted(6, "40 ms", "3 mJ", "5 mW", churn={"present": "500 ms", "absent": "100 ms"}),
    ),
}
SLOTTED_KINDS = "multi_ap", "noma", "two_hop", "wireless_power", "multi_access"
_ON_DEMAND = {
    "network.signalling": "over_the_air",
    "network.reports": "on_demand",
    "network.grant_wait_frames": 3,
}


def _sleeping(case, capacity, power, **network):
    """A slotted case whose devices sleep, and whose access points run down and come back."""
    sites = {"hardware": {"profile": "sx1276"}, "idle_power": "10 mW"} | _supply(capacity, power)
    changes = {f"{case.sites}.{key}": value for key, value in sites.items()}
    changes |= {f"network.{key}": value for key, value in network.items()}
    keys = case.device_keys | {"max_attempts": 3}
    return case._replace(changes=case.changes | _ON_DEMAND | changes, device_keys=keys)


CASES["multi_ap-paged"] = _sleeping(CASES["multi_ap"], "30 mJ", "20 mW", wake_period="60 ms")
CASES["two_hop-on-demand"] = _sleeping(CASES["two_hop"], "13 mJ", "7 mW")
every_case = pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))

moments = st.one_of(st.integers(0, 15).map(lambda k: k / 16), st.integers(0, 999_999).map(lambda k: k / 1e6))
"""Shares of a run's duration: round ones, which meet frame boundaries and rows of the timeline, and any others."""
ACTIONS = "fail", "restore", "blink", "enqueue", "move", "fail site", "restore site"
interventions = st.lists(
    st.tuples(
        moments,
        st.sampled_from(ACTIONS),
        st.integers(0, 100),
    ),
    min_size=10,
    max_size=60,
).map(sorted)


def intervene(sim, action, number):
    """Do something to the device or the access point that a number picks."""
    nodes = list((sim.access_points if action.endswith("site") else sim.devices).values())
    node = nodes[number % min(len(nodes), 4)]
    if action.startswith("fail") or action == "blink":
        node.fail()
    if action.startswith("restore") or action == "blink":
        node.restore()
    if action in ("enqueue", "blink"):
        node.enqueue(1 + number % 40)
    if action == "move":
        x_m, y_m = node.position_m
        node.move_to(x_m * number / 50, y_m + 1)


def assert_same_results(one, other, *, but=()):
    """Two results are equal to the last bit, apart from their CPU times."""
    skipped = {"cpu_s", "controller_cpu_s", *but}
    assert {k: v for k, v in one.summary.items() if k not in skipped} == {
        k: v for k, v in other.summary.items() if k not in skipped
    }
    for name in TABLES:
        if getattr(one, name) is not None or getattr(other, name) is not None:
            pd.testing.assert_frame_equal(
                getattr(one, name), getattr(other, name), check_exact=True, obj=name
            )


def assert_books_balance(result):
    """Messages, frames and joules balance, and the records of messages add up to the summary."""
    assert_balances(result)
    devices = result.devices
    for nodes in devices, result.access_points:
        if "remaining_j" in nodes:
            spent_j = nodes.energy_j + nodes.leaked_j + nodes.spilled_j + nodes.remaining_j
            np.testing.assert_allclose(nodes.initial_j + nodes.harvested_j, spent_j, rtol=1e-7)
            np.testing.assert_allclose(
                nodes.filter(regex="^energy_.+_j$").sum(axis=1), nodes.energy_j, rtol=1e-7
            )
    assert_messages_add_up(result.messages, result.summary, result.summary["simulated_s"])
    if result.downlink_messages is not None:
        assert_messages_add_up(
            result.downlink_messages, result.summary["downlink_messages"], result.summary["simulated_s"]
        )
    by_device = result.messages.device.value_counts().reindex(devices.id, fill_value=0)
    assert by_device.tolist() == devices.generated.tolist()
    known = pd.concat([result.messages, result.downlink_messages]).set_index("message")
    assert known.index.is_unique
    carrying = result.packets[(result.packets.message >= 0) & result.packets.device.isin(devices.id)]
    assert carrying.message.isin(known.index).all()
    # A protocol's own frame may carry another device's message.
    carrying = carrying[carrying.kind != "own"] if "kind" in carrying else carrying
    assert known.device.reindex(carrying.message).tolist() == carrying.device.tolist()


def assert_messages_add_up(messages, flow, end_s):
    counts = {"delivered": flow["delivered"], "pending": flow["pending"]} | flow["dropped"]
    assert messages.outcome.value_counts().to_dict() == {name: n for name, n in counts.items() if n}
    assert (messages.settled_ns.isna() == (messages.outcome == "pending")).all()
    assert (messages.settled_ns >= messages.created_ns).all()
    delivered = messages[messages.outcome == "delivered"].astype({"settled_ns": int})
    assert delivered.payload_bytes.sum() == flow["delivered_bytes"]
    assert (delivered.attempts >= 1).all()
    assert (delivered.hops >= 1).all()
    if len(delivered):
        assert (delivered.settled_ns - delivered.created_ns).mean() / 1e9 == pytest.approx(
            flow["latency_mean_s"]
        )
        shares = (messages.outcome == "delivered").groupby(messages.device).mean()
        assert shares.min() == pytest.approx(flow["worst_device_share"])
        assert shares.sum() ** 2 / len(shares) / (shares**2).sum() == pytest.approx(flow["fairness"])
        each = pd.DataFrame([ages_s(own, end_s) for _, own in delivered.groupby("device")])
        ages = each[0].mean(), each[1].mean(), each[2].max()
        expected = [None if np.isnan(one) else pytest.approx(one, rel=1e-6) for one in ages]
        assert [flow["age_mean_s"], flow["age_mean_peak_s"], flow["age_peak_s"]] == expected


def ages_s(delivered, end_s):
    """One device's mean age, mean peak age and highest age, from the corners of its saw-tooth."""
    newest = delivered.groupby("settled_ns").created_ns.max().cummax().drop_duplicates()
    times_s, created_s = np.append(newest.index / 1e9, end_s), newest.to_numpy() / 1e9
    lows_s, highs_s = times_s[:-1] - created_s, times_s[1:] - created_s
    span_s = end_s - times_s[0]
    mean_s = ((lows_s + highs_s) / 2 * np.diff(times_s)).sum() / span_s if span_s > 0 else np.nan
    return mean_s, highs_s[:-1].mean() if len(highs_s) > 1 else np.nan, highs_s.max()
