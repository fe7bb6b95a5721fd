"""The recorder: a timeline of a bounded number of rows, and the tables at the end of a run."""

from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.clock import READING, PriorityTimeout, Process
from netsim.engine.metrics import Level, Metrics, values
from netsim.engine.network import Network
from netsim.engine.records.node_tables import place_table
from netsim.models.clock import NS_PER_S, to_ns

_MOST_ROWS = 120
_ROUND_STEPS_S = (
    *(step * 10.0**power for power in range(-6, 1) for step in (1, 2, 5)),
    *(10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200),
    *(86400 * days for days in (1, 2, 4, 7, 14, 28, 56, 91, 182, 364, 910)),
)


def default_step_ns(duration_s: float, grain_ns: int) -> int:
    """Choose a round timeline step that gives at most 120 rows, and is a whole number of `grain_ns`."""
    step_ns = to_ns(next(step for step in _ROUND_STEPS_S if duration_s / step <= _MOST_ROWS))
    return -(-step_ns // grain_ns) * grain_ns


def flatten(fields: dict[str, Any]) -> dict[str, Any]:
    """Turn nested fields into columns: `lost` by cause becomes `lost_too_weak` and so on."""
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            flat |= {f"{name}_{inner}": item for inner, item in flatten(value).items()}
        else:
            flat[name] = value
    return flat


class Recorder:
    """The process that samples a network for the timeline, and makes the tables at the end of the run."""

    def __init__(self, network: Network) -> None:
        self._network, self._layout = network, network.layout
        self._rows: list[dict[str, Any]] = []
        self._sampled_ns = 0
        self._sampled: Metrics = {}

    def run(self, step_ns: int) -> Process:
        """Add a row to the timeline after each step."""
        env = self._network.env
        while True:
            yield PriorityTimeout(env, step_ns, READING)
            row, self._sampled = self._sample(int(env.now))
            self._rows.append(row)
            self._sampled_ns = int(env.now)

    def _sample(self, now_ns: int) -> tuple[dict[str, Any], Metrics]:
        """The row since the last one, and the metrics that it was made from."""
        network = self._network
        network.catch_up(now_ns)
        metrics = {
            **network.ledger.timeline_metrics(network.counts(), now_ns),
            "access_points_down": Level(int((~network.availability.working).sum())),
            **network.timeline_metrics(),
            **network.recorded_metrics(),
        }
        row = {"start_s": self._sampled_ns / NS_PER_S, "time_s": now_ns / NS_PER_S}
        for name, value in flatten(values(metrics, self._sampled)).items():
            row[name] = np.nan if value is None else value
        return row, metrics

    def tables(self, now_ns: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The tables of devices, of access points and of time, as they are if the run ends now."""
        network, ledger = self._network, self._network.ledger
        last = self._sample(now_ns)[0]
        timeline = pd.DataFrame(self._rows if now_ns == self._sampled_ns > 0 else [*self._rows, last])
        # A cause of loss has a column only from its first loss on.
        timeline = timeline.reindex(columns=[*last]).fillna(
            {name: 0 for name in last if name.startswith("lost_")}
        )
        timeline = timeline.astype({name: int for name in last if name.startswith("lost_")})
        devices = ledger.flow.columns(now_ns) | network.device_columns() | ledger.energy_columns()
        access_points = network.access_point_columns(now_ns)
        access_points.setdefault("down_s", network.availability.down_s(now_ns))
        return (
            place_table(self._layout, self._layout.devices, devices),
            place_table(self._layout, self._layout.access_points, access_points),
            timeline,
        )
