"""The accounts that every network kind keeps: of its messages, and of its devices' energy."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.energy import accounting
from netsim.models.energy.accounting import Account
from netsim.models.jit.records import Table
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import CAUSES
from netsim.models.traffic.generation import Source
from netsim.models.traffic.queueing import LATENCY_BINS_PER_DECADE, Queue, QueuedMessage


class Ratio(float):
    """A quotient that remembers its two sums, so that a warm-up can be taken out of both."""

    part: float
    whole: float


class Percentile(float):
    """Likewise, a latency that remembers its histogram."""

    latencies: Ints
    share: float


class Share(float):
    """The least share of messages delivered among some queues, with their counts, for leaving out a warm-up."""

    delivered: Ints
    generated: Ints
    settled: Ints


@dataclasses.dataclass(frozen=True)
class Flow:
    """Messages that go one way: a queue for each device, and the latencies of those delivered."""

    queues: Any
    latencies: Ints
    causes: Sequence[int]
    """The ways in which this kind of network can drop them."""

    def _pending(self) -> Any:
        return self.queues["waiting"] + self.queues["in_service"] + self.queues["relayed"]

    def _percentile(self, share: float) -> Percentile | None:
        if (latency_s := percentile_s(self.latencies, share)) is None:
            return None
        found = Percentile(latency_s)
        found.latencies, found.share = self.latencies.copy(), share
        return found

    def totals(self) -> dict[str, Any]:
        queues = self.queues
        generated, delivered = int(queues["generated"].sum()), int(queues["delivered"].sum())
        pending_by_device = self._pending()
        pending = int(pending_by_device.sum())
        counts = np.array([queues["delivered"], queues["generated"], queues["generated"] - pending_by_device])
        return {
            "generated": generated,
            "delivered": delivered,
            "dropped": by_cause(queues["dropped"].sum(axis=0), self.causes),
            "pending": pending,
            "delivery_ratio": ratio(delivered, generated - pending),
            "delivered_share": least_share(*counts.sum(axis=1, keepdims=True)),
            "worst_device_share": least_share(*counts),
            "delivered_bytes": int(queues["delivered_bytes"].sum()),
            "latency_mean_s": ratio(float(queues["latency_sum_s"].sum()), delivered),
            "latency_p50_s": self._percentile(0.5),
            "latency_p95_s": self._percentile(0.95),
        }

    def columns(self) -> dict[str, Any]:
        queues = self.queues
        pending = self._pending()
        return {
            "generated": queues["generated"],
            "delivered": queues["delivered"],
            "dropped": queues["dropped"].sum(axis=1),
            "pending": pending,
            "delivery_ratio": ratios(queues["delivered"], queues["generated"] - pending),
            "latency_mean_s": ratios(queues["latency_sum_s"], queues["delivered"]),
        }


@dataclasses.dataclass(frozen=True)
class Ledger:
    flow: Flow
    """The scenario's main direction."""
    accounts: Table[Account]
    energy_tables: Floats
    queues: Table[Queue]
    sources: Table[Source]
    messages: Table[QueuedMessage]

    def catch_up(self, now_ns: int) -> None:
        """Bring arrivals and energy up to just before now. This changes nothing that follows."""
        queueing.admit_all(self.queues, self.sources, self.messages, now_ns - 1)
        accounting.settle_all(self.accounts, self.energy_tables, now_ns)

    def _of_batteries(self, energy_j: Floats) -> Floats:
        return np.where(np.isfinite(self.accounts["capacity_j"]), energy_j, np.nan)

    def remaining_j(self) -> Floats:
        """NaN for a device without a battery."""
        return self._of_batteries(self.accounts["stored_j"])

    def energy_totals(self) -> dict[str, Any]:
        accounts = self.accounts
        by_state_j, died_ns = accounts["used_by_state_j"].sum(axis=0), accounts["died_ns"]
        spans_ns = np.maximum(accounts["settled_ns"], 1)
        return {
            "energy_j": float(accounts["used_j"].sum()),
            "energy_by_state_j": dict(zip(accounting.STATES, by_state_j.tolist(), strict=True)),
            **{name: float(accounts[name].sum()) for name in ("harvested_j", "leaked_j", "spilled_j")},
            "deaths": int((died_ns != NEVER).sum()),
            "first_death_s": None if died_ns.min() == NEVER else int(died_ns.min()) / NS_PER_S,
            "outages": int(accounts["outages"].sum()),
            "uptime": ratio(
                float((spans_ns - accounts["down_ns"]).sum(dtype=float)), float(spans_ns.sum(dtype=float))
            ),
        }

    def _uptime(self) -> Floats:
        return np.asarray(1 - self.accounts["down_ns"] / np.maximum(self.accounts["settled_ns"], 1))

    def energy_columns(self) -> dict[str, Any]:
        accounts, stranded_j = self.accounts, np.empty(len(self.accounts))
        accounting.stranded_j(accounts, self.energy_tables, stranded_j)
        week_ns = np.clip(accounts["settled_ns"], 1, accounting.WEEK_NS)
        return {
            "energy_j": accounts["used_j"],
            **{
                f"energy_{state}_j": accounts["used_by_state_j"][:, i]
                for i, state in enumerate(accounting.STATES)
            },
            **{name: accounts[name] for name in ("harvested_j", "leaked_j", "spilled_j")},
            **{name: self._of_batteries(accounts[name]) for name in ("capacity_j", "initial_j", "lowest_j")},
            "remaining_j": self.remaining_j(),
            "stranded_j": self._of_batteries(stranded_j),
            "died_at_s": seconds_or_nan(accounts["died_ns"]),
            "outages": accounts["outages"],
            "first_outage_s": seconds_or_nan(accounts["first_outage_ns"]),
            "uptime": self._uptime(),
            "worst_week_uptime": 1 - accounts["worst_week_down_ns"] / week_ns,
        }


def by_cause(counts: Ints, causes: Sequence[int]) -> dict[str, int]:
    return {name: int(counts[i]) for i, name in enumerate(CAUSES) if i in causes or counts[i]}


def ratio(part: float, whole: float) -> float | None:
    if not whole:
        return None
    quotient = Ratio(part / whole)
    quotient.part, quotient.whole = part, whole
    return quotient


def least_share(delivered: Ints, generated: Ints, settled: Ints) -> Share | None:
    """The least of delivered / generated, over the entries that generated anything."""
    if not (active := generated > 0).any():
        return None
    share = Share((delivered[active] / generated[active]).min())
    share.delivered, share.generated, share.settled = delivered, generated, settled
    return share


def ratios(parts: Any, wholes: Any) -> Floats:
    quotients: Floats = np.divide(parts, wholes, out=np.full(len(parts), np.nan), where=wholes > 0)
    return quotients


def seconds_or_nan(times_ns: Ints) -> Floats:
    return np.where(times_ns == NEVER, np.nan, times_ns / NS_PER_S)


def percentile_s(latencies: Ints, share: float) -> float | None:
    """The middle of the histogram bin that holds the percentile, to the three digits that it can vouch for."""
    running = np.cumsum(latencies)
    if running[-1] == 0:
        return None
    middle = (np.searchsorted(running, share * running[-1]) + 0.5) / LATENCY_BINS_PER_DECADE
    return float(f"{10**middle / NS_PER_S:.3g}")
