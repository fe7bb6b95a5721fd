"""What came of a firmware update: who completed it, when, at what cost, and how ordinary uplinks fared meanwhile."""

import collections
from typing import Any

import numpy as np

from netsim.engine.energy_book import seconds_or_nan
from netsim.engine.ledger import by_cause
from netsim.engine.metrics import Level, Metrics
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.lorawan.state import LoRaWANState
from netsim.models.traffic.causes import CAUSES, GATEWAY_SENDING
from netsim.networks.lorawan.firmware.plan import UpdatePlan

PHASES = "setup", "transfer", "otherwise"
_COUNTS = "rounds", "set_up", "completed", "reported", "answers", "fragments_sent", "fragment_transmissions"


class UpdateOutcome:
    """The results of one update. Counts and energy add up over its rounds, and the rest is of the latest."""

    def __init__(self, plan: UpdatePlan, net: LoRaWANState) -> None:
        self.plan, self._net, count = plan, net, len(plan.members)
        self.counts = collections.Counter[str]()
        self.airtime_ns = self.gateways = 0
        self.start_ns = self.session_ns = self.last_fragment_ns = NEVER
        self.set_up, self.completed_ns = np.zeros(count, bool), np.full(count, NEVER)
        self.fragments: Ints = np.zeros(count, np.int64)
        self._energy_j, self._under_way = np.zeros(count), False
        self._uplinks = {phase: np.zeros(1 + len(CAUSES), np.int64) for phase in PHASES}
        """By phase, the data frames that were received, and then those lost for each cause."""
        self._phase, self._noted = "otherwise", self._uplinks["otherwise"].copy()

    def begin_round(self, now_ns: int) -> None:
        """Start to count a round. From now on, what the devices note as an update's cost is this one's."""
        self.counts["rounds"] += 1
        self.start_ns = now_ns
        self.session_ns = self.plan.session_start_ns(now_ns)
        self.last_fragment_ns = NEVER
        self.set_up[:], self.completed_ns[:], self.gateways = False, NEVER, 0
        self.fragments = np.zeros_like(self.fragments)
        self._net.recipients["energy_j"][self.plan.members], self._under_way = 0.0, True

    def end_round(self, now_ns: int) -> None:
        """Keep what the round has cost."""
        self._energy_j, self._under_way = self.energy_j(now_ns), False

    def enter(self, phase: str) -> None:
        """Count the network's data frames from now on under one of PHASES."""
        self._uplinks, self._noted, self._phase = self._uplinks_by_phase(), self._all_uplinks(), phase

    def _all_uplinks(self) -> Ints:
        counters = self._net.counters[0]
        return np.append(counters.received_by_sf.sum(), counters.lost)

    def _uplinks_by_phase(self) -> dict[str, Ints]:
        return self._uplinks | {self._phase: self._uplinks[self._phase] + self._all_uplinks() - self._noted}

    def energy_j(self, now_ns: int) -> Floats:
        """What the update has cost each of its devices so far."""
        if not self._under_way:
            return self._energy_j
        rows = self._net.recipients[:][self.plan.members]
        return np.asarray(
            self._energy_j + rows["energy_j"] + rows["draw_w"] * (now_ns - rows["since_ns"]) / NS_PER_S
        )

    def metrics(self, now_ns: int) -> Metrics:
        """The update's table in the summary. Its figures are levels, so that a warm-up takes nothing out of them."""
        plan = self.plan
        energy_j = self.energy_j(now_ns)
        done_ns = self.completed_ns[self.completed_ns != NEVER]
        capacities_j = self._net.accounts["capacity_j"][plan.members]
        shares = (energy_j / capacities_j)[np.isfinite(capacities_j)]
        return {
            "devices": Level(len(plan.members)),
            **{name: Level(self.counts[name]) for name in _COUNTS},
            "data_fragments": Level(plan.data_fragments),
            "parity_fragments": Level(plan.parity_fragments),
            "gateways": Level(self.gateways),
            "airtime_s": Level(self.airtime_ns / NS_PER_S),
            "session_start_s": _seconds(self.session_ns),
            "session_timeout_s": _seconds(plan.timeout_ns),
            "transfer_s": _seconds(self.last_fragment_ns, self.session_ns),
            "duration_s": _seconds(int(done_ns.max()) if len(done_ns) else NEVER, self.start_ns),
            "energy_mean_j": Level(float(energy_j.mean())),
            "energy_max_j": Level(float(energy_j.max())),
            "battery_share_max": Level(float(shares.max()) if len(shares) else None),
            "uplinks": {phase: _uplink_metrics(counts) for phase, counts in self._uplinks_by_phase().items()},
        }

    def columns(self, now_ns: int) -> dict[str, Any]:
        """The update's columns of `devices.csv`, which are empty for other devices."""
        before = self.session_ns > now_ns
        unfinished = np.where(self.set_up, "incomplete", "waiting" if before else "not_set_up")
        values = {
            "outcome": np.where(self.completed_ns != NEVER, "completed", unfinished).astype(object),
            "completed_at_s": seconds_or_nan(self.completed_ns),
            "fragments": self.fragments.astype(float),
            "energy_j": self.energy_j(now_ns),
        }
        columns = {}
        for name, own in values.items():
            column = np.full(len(self._net.devices), "" if name == "outcome" else np.nan, own.dtype)
            column[self.plan.members] = own
            columns[f"firmware_{self.plan.name}_{name}"] = column
        return columns


def _seconds(time_ns: int, since_ns: int = 0) -> Level:
    return Level(None if time_ns == NEVER else (time_ns - since_ns) / NS_PER_S)


def _uplink_metrics(counts: Ints) -> Metrics:
    received, sent = int(counts[0]), int(counts.sum())
    return {
        "transmissions": Level(sent),
        "received_share": Level(received / sent if sent else None),
        "lost": {name: Level(one.value) for name, one in by_cause(counts[1:], [GATEWAY_SENDING]).items()},
    }
