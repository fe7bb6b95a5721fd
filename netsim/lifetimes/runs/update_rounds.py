"""Finds what a round of each firmware update costs each device: in a run of its own, or as a study's run meets it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.engine.network import Network, Update
from netsim.engine.run import Run
from netsim.lifetimes import updates
from netsim.lifetimes.runs.caveats import Caveat
from netsim.lifetimes.runs.drain import energy_by_use_j
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, to_ns
from netsim.models.energy.accounting import RECEIVE
from netsim.scenarios.scenario import Scenario

_PAUSES = 100
"""How often a run stops to show its progress, and to see whether it is still wanted."""
_EARLIEST_S = 3600.0
"""When the rounds begin if a group does not live until their planned time."""


class RoundCost(NamedTuple):
    """What one round of an update did to each device."""

    update: Update
    counted: Bools
    """The update's devices whose lives are projected with this cost."""
    at_s: float
    """When the round began."""
    uses_j: Floats
    """By device and use, with the loss in the store as the last use."""
    bound_j: Floats
    """The most that a store has withheld from so long a load, as KiBaM does."""
    completed: Bools


class _Reading(NamedTuple):
    """What each device gave to each use during one round's time, and how the round left it."""

    uses_j: Floats
    bound_j: Floats
    off: Bools


def members(scenario: Scenario, update: Update) -> Bools:
    """Which devices have a battery and get an update."""
    groups = scenario.settings.device_groups.items()
    return scenario.layout.devices.spread(
        [name in update.groups and bool(one.battery) for name, one in groups]
    )


def measure_rounds(
    scenario: Scenario, rounds: Sequence[tuple[Update, float]], watch: Callable[[float], None]
) -> tuple[list[RoundCost], list[Caveat]]:
    """Run one round of each update at its time, and the same span without any, and compare the two.

    The cost is what the network counted for the update. The comparison only shares it out among the states, and adds
    the loss in the store, so that messages which happen to fare otherwise in the two runs do not pass for a cost.
    """
    last, last_s = rounds[-1]
    scenario = updates.lasting(scenario, last_s + last.length_s)
    quiet = _readings(Run(updates.without_updates(scenario)), rounds, lambda share: watch(share / 4))
    if rounds[0][1] > _EARLIEST_S and any(
        _has_died_out(scenario, one, before.off) for (one, _), before in zip(rounds, quiet, strict=True)
    ):
        return measure_rounds(
            scenario, [(one, at_s - rounds[0][1] + _EARLIEST_S) for one, at_s in rounds], watch
        )
    simulation = Run(updates.with_rounds(scenario, rounds))
    busy = _readings(simulation, rounds, lambda share: watch(0.25 + 0.75 * share))
    devices, groups = scenario.layout.devices, scenario.settings.device_groups.values()
    plain, key = devices.spread([not one.harvester for one in groups]), scenario.settings.updates_key
    costs, caveats = [], [Caveat(text) for text in simulation.network_warnings if text.startswith(f"{key}.")]
    for (update, at_s), before, after in zip(rounds, quiet, busy, strict=True):
        (energy_j, completed), counted = (
            simulation.network.update_outcome(update.name),
            members(scenario, update) & plain,
        )
        uses_j = _shared_out(energy_j, after.uses_j - before.uses_j) * counted[:, None]
        for rows in devices.spans.values():
            # A battery that gave out could not show the whole cost, so it is taken to pay what its group pays.
            off = after.off[rows]
            if not off.all():
                uses_j[rows][off] = np.maximum(uses_j[rows][off], uses_j[rows][~off].mean(axis=0))
        costs.append(RoundCost(update, counted, at_s, uses_j, after.bound_j * counted, completed))
        if missed := int((counted & (~completed | after.off)).sum()):
            text = (
                f"{key}.{update.name}: {missed:,} of {counted.sum():,} devices did not complete the round that was "
                "measured, or died by its end. Each round is taken to cost them as little, so their lives may be too "
                "long. netsim run says why, and --method simulate runs every round."
            )
            caveats.append(Caveat(text))
    return costs, caveats


def _has_died_out(scenario: Scenario, update: Update, off: Bools) -> bool:
    """Whether one of an update's groups has no device left to show its cost."""
    return any(off[scenario.layout.devices.spans[name]].all() for name in update.groups)


def _readings(
    simulation: Run, rounds: Sequence[tuple[Update, float]], watch: Callable[[float], None]
) -> list[_Reading]:
    accounts, found = simulation.network.ledger.accounts, []

    def go_to(time_s: float) -> Iterator[int]:
        due_ns, step_ns = to_ns(time_s), simulation.duration_ns // _PAUSES + 1
        while simulation.now_ns < due_ns:
            yield min(due_ns, simulation.now_ns + step_ns)
            watch(simulation.progress())

    def pauses_ns() -> Iterator[int]:
        for update, at_s in rounds:
            yield from go_to(at_s)
            earlier_j, accounts["most_bound_j"] = energy_by_use_j(accounts), 0.0
            yield from go_to(at_s + update.length_s)
            off = accounts["first_outage_ns"] != NEVER
            found.append(
                _Reading(energy_by_use_j(accounts) - earlier_j, accounts["most_bound_j"].copy(), off)
            )

    simulation.follow(pauses_ns())
    return found


def _shared_out(energy_j: Floats, more_j: Floats) -> Floats:
    """Each device's energy by use, in the proportions in which its uses grew. What they leave is for receiving."""
    more_j = more_j.clip(min=0)
    more_j[:, RECEIVE] += (energy_j - more_j[:, :-1].sum(axis=1)).clip(min=0)
    return np.asarray(more_j * (energy_j / np.maximum(more_j[:, :-1].sum(axis=1), 1e-300))[:, None])


class UpdateLog:
    """Notes how the first round of each update that a run really makes has ended."""

    def __init__(self, network: Network) -> None:
        self._network, self._updates = network, network.updates()
        self._first: dict[str, tuple[Floats, Bools]] = {}
        self.due_ns = {one.name: to_ns(one.start_s + one.length_s) for one in self._updates}

    def read(self, now_ns: int) -> None:
        """Take the outcome of each first round that ends now."""
        for name in (name for name, at_ns in self.due_ns.items() if at_ns == now_ns):
            self._first[name] = self._network.update_outcome(name)

    def tables(
        self, scenario: Scenario, costs: Sequence[RoundCost], spans_s: Floats
    ) -> dict[str, pd.DataFrame]:
        """By update, a table of its devices that have a battery, by their rows. Each is counted over its own span.

        `rounds` and `energy_j` cover that span. `round_j` and `completed` are of the measured round or else of the
        first, and are NaN if the run ended before that one's session. `cut_short` says whether a store gave
        out before the first session had ended.
        """
        found: dict[str, list[pd.DataFrame]] = {}
        for update in self._updates:
            latest = self._network.update_outcome(update.name)
            round_j, completed = self._first.get(update.name, latest)
            met = 1.0 if updates.rounds_by(update, np.nanmax(spans_s)) else np.nan
            table = _table(update, spans_s, latest[0], round_j * met, completed * met)
            ends_ns = to_ns(update.start_s + update.session_after_s + update.session_s)
            table["cut_short"] = self._network.ledger.accounts["first_outage_ns"] < ends_ns
            found[update.name] = [table[members(scenario, update)]]
        for cost in costs:
            round_j = cost.uses_j[:, :-1].sum(axis=1)
            energy_j = round_j * np.interp(
                spans_s, *updates.rounds_paid(cost.update, float(np.nanmax(spans_s)))
            )
            table = _table(cost.update, spans_s, energy_j, round_j, cost.completed.astype(float))
            found.setdefault(cost.update.name, []).append(table[cost.counted].assign(cut_short=False))
        return {name: pd.concat(parts).sort_index() for name, parts in found.items()}


def _table(
    update: Update, spans_s: Floats, energy_j: Floats, round_j: Floats, completed: Any
) -> pd.DataFrame:
    rounds = updates.rounds_by(update, spans_s)
    return pd.DataFrame({"rounds": rounds, "energy_j": energy_j, "round_j": round_j, "completed": completed})


def update_columns(tables: Sequence[pd.DataFrame]) -> dict[str, Any]:
    """The columns of `devices.csv` that sum up all updates, by row. Other devices have no row in them."""
    if not tables:
        return {}
    by_device = pd.concat(tables).groupby(level=0)
    return {
        "updates": by_device["rounds"].sum(),
        "update_energy_j": by_device["energy_j"].sum(),
        "update_completed": by_device["completed"].min(),
    }
