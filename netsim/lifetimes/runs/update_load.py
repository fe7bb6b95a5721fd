"""Carries stores forward under a steady drain and the measured cost of each round of the firmware updates."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from netsim.lifetimes import updates
from netsim.lifetimes.runs.drain import USE_COLUMNS, fading_s, time_to_empty_s
from netsim.lifetimes.runs.outlook import Outlook
from netsim.lifetimes.runs.update_rounds import RoundCost
from netsim.models.arrays import Bools, Floats


class UpdateLoad:
    """What updates add to the devices' drains up to a horizon. A round is drawn evenly over its session.

    `steady_bound_j` is what each store withholds under its usual load. Every method takes the `rows` that it is about.
    """

    def __init__(self, costs: Sequence[RoundCost], steady_bound_j: Floats, horizon_s: float) -> None:
        self._uses_j = [one.uses_j for one in costs]
        self._more_bound_j = [(one.bound_j - steady_bound_j).clip(min=0) for one in costs]
        self._paid = [updates.rounds_paid(one.update, horizon_s) for one in costs]
        self.counted: Bools = np.any([one.counted for one in costs], axis=0)

    def spent_j(self, rows: Bools, from_s: float, until_s: Floats) -> Floats:
        """What updates take of each use of each device, from one time until the device's own."""
        spent_j = np.zeros((len(until_s), len(USE_COLUMNS)))
        for uses_j, paid in zip(self._uses_j, self._paid, strict=True):
            spent_j += uses_j[rows] * (np.interp(until_s, *paid) - np.interp(from_s, *paid))[:, None]
        return spent_j

    def _spans(
        self, rows: Bools, from_s: float, until_s: float
    ) -> Iterator[tuple[float, float, Floats, Floats]]:
        """Each span of constant load: its start, its end, the updates' power by use, and the charge that they bind."""
        edges_s = np.unique(np.concatenate([times_s for times_s, _ in self._paid]))
        edges_s = np.array([from_s, *edges_s[(edges_s > from_s) & (edges_s < until_s)], until_s])
        rounds = np.array([np.diff(np.interp(edges_s, *paid)) for paid in self._paid]).T
        for (start_s, end_s), parts in zip(itertools.pairwise(edges_s.tolist()), rounds, strict=True):
            more_w, bound_j = np.zeros((rows.sum(), len(USE_COLUMNS))), np.zeros(rows.sum())
            for place in np.flatnonzero(parts):
                more_w += self._uses_j[place][rows] * parts[place] / (end_s - start_s)
                bound_j = np.maximum(bound_j, self._more_bound_j[place][rows])
            yield start_s, end_s, more_w, bound_j

    def carry_on(
        self,
        rows: Bools,
        stored_j: Floats,
        floor_j: Floats,
        drain_w: Floats,
        leak_rate: Floats,
        between_s: tuple[float, float],
    ) -> tuple[Floats, Floats]:
        """When stores that do not vary reach their floors, or infinity if not in the span; and what they then hold."""
        ends_s = np.full(len(stored_j), np.inf)
        for start_s, end_s, more_w, bound_j in self._spans(rows, *between_s):
            if not (living := np.isinf(ends_s)).any():
                break
            load_w = drain_w + more_w.sum(axis=1)
            lasts_s = time_to_empty_s(stored_j, floor_j + bound_j, load_w, leak_rate)
            ends_s = np.where(living & (lasts_s <= end_s - start_s), start_s + lasts_s, ends_s)
            span_s = np.minimum(lasts_s, end_s - start_s) * living
            stored_j = stored_j - (load_w + leak_rate * stored_j) * fading_s(leak_rate, span_s)
        return ends_s, stored_j

    def carry_on_varying(
        self, rows: Bools, outlook: Outlook, accounts: Any, demands: Any, between_s: tuple[float, float]
    ) -> Floats:
        """As `Outlook.carry_on`, which works out the loss in the store for each day's resistance."""
        ends_s = np.zeros(len(accounts))
        for _, end_s, more_w, bound_j in self._spans(rows, *between_s):
            loaded = demands.copy()
            loaded["mean_w"] += more_w[:, :-1]
            loaded["headroom_j"] += bound_j
            if np.isfinite(ends_s := outlook.carry_on(accounts, loaded, end_s)).all():
                break
        return ends_s
