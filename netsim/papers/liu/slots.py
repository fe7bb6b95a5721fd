"""Single frames of the paper's power allocation, followed slot by slot: Figures 4, 7 and 8."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.live.simulation import Simulation
from netsim.models.arrays import Floats
from netsim.papers.estimates import Estimate
from netsim.papers.findings import Finding, LinePlot, Series, TableRow
from netsim.papers.liu.experiments import (
    POWER,
    PRINTED,
    SIMULATED,
    SLOT_MS,
    THRESHOLDS,
    harvest_levels,
    one_frame,
)
from netsim.papers.runs import Runs
from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario

EMPTIED, RUN_LOW, DEPTH, PEAK, CROWDED = (
    "times that the store is run below 1%",
    "times that the store is run below 5%",
    "depth of discharge (%)",
    "highest power (mW)",
    "slots in which seven users all send (%)",
)
_CAPACITY_MW = 1000.0
_STORE_NOTE = "The store is given as the power that would empty it in one slot, as in the paper."
_USERS = {f"user {number + 1}": (1 + number, 4 + number, 7 + number) for number in range(3)}


class Frame(NamedTuple):
    """What each device sends in each slot of a frame, and what it holds. Arrays are by slot and device."""

    sent_mw: Floats
    stored_mw: Floats
    """As each slot begins, and in a last row as the frame ends."""

    def discharges(self) -> dict[str, float]:
        """Return the figures of Fig. 8, as means over the devices. A discharge is a run of slots that send."""
        sends, left = self.sent_mw > 0, self.stored_mw[1:] / _CAPACITY_MW
        ends = sends & ~np.vstack([sends[1:], np.zeros_like(sends[:1])])
        in_sevens = sends[:, : sends.shape[1] // 7 * 7].reshape(len(sends), -1, 7)
        return {
            EMPTIED: float((ends & (left < 0.01)).sum(axis=0).mean()),
            RUN_LOW: float((ends & (left < 0.05)).sum(axis=0).mean()),
            DEPTH: float(100 * (1 - left[ends]).mean()),
            "mean charge (%)": float(100 * left.mean()),
            PEAK: float(self.sent_mw.max(axis=0).mean()),
            CROWDED: float(100 * in_sevens.all(axis=2).mean()),
        }


def follow(scenario: Scenario, seed: int) -> Frame:
    """Run a scenario of one frame, and read every store between the slots."""
    sim, slots = Simulation(scenario, seed=seed, trace=True), round(scenario.duration_s * 1e3 / SLOT_MS)
    stored_j = []
    for slot in range(slots):
        sim.run(until=slot * SLOT_MS / 1e3)
        stored_j.append([device.battery_j for device in sim.devices.values()])
    result = sim.run()
    packets, sent_mw = result.packets, np.zeros((slots, len(sim.devices)))
    assert packets is not None
    senders = pd.Index(list(sim.devices)).get_indexer(pd.Index(packets["device"].astype(str)))
    sent_mw[packets["start_ns"] // (SLOT_MS * 10**6), senders] = 10 ** (packets["tx_power_dbm"] / 10)
    return Frame(sent_mw, np.vstack([stored_j, result.devices["remaining_j"]]) * 1e6 / SLOT_MS)


def frames_by_threshold(runs: Runs) -> dict[int, list[Frame]]:
    """Follow a frame on each seed, at each of Fig. 8's thresholds."""
    scenarios = {level: THRESHOLDS.scenario_for("mdp", level) for level in THRESHOLDS.points}
    return {
        level: [follow(one, seed) for seed in runs.seeds(THRESHOLDS.seeds)]
        for level, one in scenarios.items()
    }


def samples(frames: list[Frame], figure: str) -> "pd.Series[float]":
    """Return one of the figures of `Frame.discharges` for each seed."""
    return pd.Series([frame.discharges()[figure] for frame in frames], dtype=float)


def _curve(label: str, values: Floats) -> Series:
    return Series(
        label, {slot + 1: Estimate(value, math.nan, 1) for slot, value in enumerate(values.tolist())}
    )


def figure_4(runs: Runs) -> Iterator[Finding]:
    """Yield one device's frame under the MDP and under the offline scheme."""
    for seed in runs.seeds(1)[:1]:
        mdp, offline = (follow(PRINTED.scenario_for(scheme, 30), seed) for scheme in ("mdp", "offline"))
        series = [_curve("mdp", mdp.sent_mw[:, 0]), _curve("offline", offline.sent_mw[:, 0])]
        caption = "The first device of the first seed. Both schemes meet the same harvest and gains."
        yield LinePlot("Fig. 4", "The power sent in one frame", "Slot", "Power (mW)", series, caption)
        series = [_curve("mdp", mdp.stored_mw[:-1, 0]), _curve("offline", offline.stored_mw[:-1, 0])]
        yield LinePlot("Fig. 4", "The store in that frame", "Slot", "Power (mW)", series, _STORE_NOTE)


def figure_7(runs: Runs) -> Iterator[Finding]:
    """Yield the frames of three users with different harvests on one channel."""
    group = load(POWER).resolved()["devices"]["sensors"] | {"count": 1}
    devices = {
        name.replace(" ", "_"): group
        | {"harvester": group["harvester"] | {"levels": harvest_levels(*levels)}}
        for name, levels in _USERS.items()
    }
    scenario = load(POWER, {**one_frame(30), "network.channels": 1, "devices": devices})
    frames = [follow(scenario, seed) for seed in runs.seeds(40)]
    labels = [f"{name}, {a}/{b}/{c} He" for name, (a, b, c) in _USERS.items()]
    for frame in frames[:1]:
        series = [_curve(label, frame.sent_mw[:, user]) for user, label in enumerate(labels)]
        caption = "The first seed. A user harvests wherever its power is zero."
        yield LinePlot("Fig. 7", "Three users on one channel", "Slot", "Power (mW)", series, caption)
    for user, label in enumerate(labels):
        share = Estimate.of(100 * (frame.sent_mw[:, user] > 0).mean() for frame in frames)
        yield TableRow("Fig. 7", f"{label}: slots in which it sends (%)", "mdp", None, share)


def figure_8(runs: Runs, frames: dict[int, list[Frame]]) -> Iterator[Finding]:
    """Yield one device's frame at the lowest and the highest threshold, and what a threshold does on average."""
    for level in min(frames), max(frames):
        for frame in frames[level][:1]:
            series = [_curve("mdp", frame.sent_mw[:, 0]), _curve("store", frame.stored_mw[:-1, 0])]
            caption = f"The first device of the first seed. {_STORE_NOTE}"
            yield LinePlot("Fig. 8", f"A threshold of {level} dBm", "Slot", "Power (mW)", series, caption)
    remarks = {DEPTH: "The share of the capacity that is missing as a run of sending slots ends."}
    for level, some in frames.items():
        for figure in EMPTIED, RUN_LOW, DEPTH, "mean charge (%)", PEAK:
            measured = Estimate.of(samples(some, figure))
            yield TableRow("Fig. 8", f"{level} dBm: {figure}", "mdp", None, measured, remarks.get(figure, ""))
        throughput = runs.mean(THRESHOLDS, "mdp", SIMULATED, level)
        yield TableRow("Fig. 8", f"{level} dBm: throughput (bit/s/Hz)", "mdp", None, throughput)
