"""The recorder: a timeline of a bounded number of rows, and the tables at the end of a run."""

from typing import Any

import numpy as np
import pandas as pd
import simpy

from netsim.engine.control import Process
from netsim.engine.ledger import percentile_s, ratio
from netsim.engine.network import Network
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.scenarios.deployment.layout import Layout, Nodes

_MOST_ROWS = 120
_ROUND_STEPS_S = (
    *(step * 10.0**power for power in range(-6, 1) for step in (1, 2, 5)),
    *(10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200),
    *(86400 * days for days in (1, 2, 4, 7, 14, 28, 56, 91, 182, 364, 910)),
)


def default_step_ns(duration_s: float, grain_ns: int) -> int:
    """A round step that gives at most 120 rows, as a whole number of the network's grain of time."""
    step_ns = to_ns(next(step for step in _ROUND_STEPS_S if duration_s / step <= _MOST_ROWS))
    return -(-step_ns // grain_ns) * grain_ns


def flatten(fields: dict[str, Any]) -> dict[str, Any]:
    """Nested fields as columns: `lost` by cause becomes `lost_too_weak` and so on."""
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            flat |= {f"{name}_{inner}": item for inner, item in flatten(value).items()}
        else:
            flat[name] = value
    return flat


class Recorder:
    def __init__(self, network: Network, layout: Layout) -> None:
        self._network = network
        self._layout = layout
        self._rows: list[dict[str, Any]] = []
        self._sampled_ns = 0
        self._before: dict[str, Any] = {}
        self._latencies = np.zeros_like(network.ledger.flow.latencies)

    def process(self, env: simpy.Environment, step_ns: int) -> Process:
        while True:
            yield env.timeout(step_ns)
            self.sample(int(env.now))

    def sample(self, now_ns: int) -> None:
        """Add a row for the interval that ends now."""
        ledger = self._network.ledger
        self._network.catch_up(now_ns)
        queues, accounts = ledger.flow.queues, ledger.accounts
        totals = {
            "generated": int(queues["generated"].sum()),
            "delivered": int(queues["delivered"].sum()),
            "dropped": int(queues["dropped"].sum()),
            "latency_sum_s": float(queues["latency_sum_s"].sum()),
            **flatten(self._network.counts()),
            "energy_j": float(accounts["used_j"].sum()),
            "harvested_j": float(accounts["harvested_j"].sum()),
        }
        row = {name: value - self._before.get(name, 0) for name, value in totals.items()}
        charge = ledger.remaining_j() / accounts["capacity_j"]
        charge = charge[~np.isnan(charge)]
        row |= {
            "delivery_ratio": ratio(row["delivered"], row["delivered"] + row["dropped"]),
            "latency_mean_s": ratio(row.pop("latency_sum_s"), row["delivered"]),
            "latency_p95_s": percentile_s(ledger.flow.latencies - self._latencies, 0.95),
            "pending": totals["generated"] - totals["delivered"] - totals["dropped"],
            "alive": int((accounts["died_ns"] == NEVER).sum()),
            "battery_mean": float(charge.mean()) if len(charge) else None,
            "battery_min": float(charge.min()) if len(charge) else None,
            **self._network.levels(),
        }
        row = {name: np.nan if value is None else value for name, value in row.items()}
        self._rows.append({"start_s": self._sampled_ns / NS_PER_S, "time_s": now_ns / NS_PER_S, **row})
        self._sampled_ns, self._before, self._latencies = now_ns, totals, ledger.flow.latencies.copy()

    def finish(self, now_ns: int) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The summary's numbers, and the tables of devices, access points and time."""
        network, ledger = self._network, self._network.ledger
        self.sample(now_ns)
        numbers = network.numbers(now_ns)
        devices = ledger.flow.columns() | network.device_columns() | ledger.energy_columns()
        return (
            numbers,
            self._node_table(self._layout.devices, devices),
            self._node_table(self._layout.access_points, network.access_point_columns(now_ns)),
            pd.DataFrame(self._rows),
        )

    def _node_table(self, nodes: Nodes, columns: dict[str, Any]) -> pd.DataFrame:
        x_m, y_m = nodes.positions_m.T
        places: dict[str, Any] = {"id": nodes.ids, "group": nodes.groups.tolist(), "x_m": x_m, "y_m": y_m}
        if self._layout.origin is not None:
            longitude, latitude = self._layout.project(nodes.positions_m, inverse=True).round(7).T
            places |= {"latitude": latitude, "longitude": longitude}
        return pd.DataFrame(places | columns)
