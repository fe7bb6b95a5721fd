"""Estimates each node's steady drain from readings of its energy account, and the life that follows from it.

A short run holds too many or too few messages by chance. So each use of energy is regressed on the messages
between readings, and corrected to the traffic's known mean rate (a control variate). Costs that messages do
not cause, such as sleep, leakage or a receiver that is always on, are thereby left as measured. A device's
drain follows its own messages, and an access point's those of all devices.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.engine.energy_book import EnergyBook
from netsim.engine.ledger import Ledger
from netsim.lifetimes.planning import READINGS
from netsim.models.arrays import Floats
from netsim.models.energy import accounting

USE_COLUMNS = (*(f"energy_{state}_j" for state in accounting.STATES), "leaked_j")


def energy_by_use_j(accounts: Any) -> Floats:
    """What each account has given so far to each use of USE_COLUMNS."""
    return np.column_stack([accounts["used_by_state_j"], accounts["leaked_j"]])


class Messages(NamedTuple):
    """For each node, the messages so far that its drain follows."""

    generated: Floats
    dequeued: Floats
    """Those that have left their queue. They cost energy then, and not when they are generated."""


def own_messages(ledger: Ledger) -> Messages:
    """Each device's messages."""
    queues = ledger.flow.queues
    generated = queues["generated"].astype(float)
    return Messages(generated, generated - queues["waiting"] - queues["in_service"])


def all_messages(ledger: Ledger, access_points: int) -> Messages:
    """The messages of all devices together, for each access point, since any may come its way."""
    return Messages(*(np.full(access_points, counts.sum()) for counts in own_messages(ledger)))


class _Reading(NamedTuple):
    """Each node's running totals of messages and energy at one moment."""

    time_s: float
    generated: Floats
    dequeued: Floats
    uses_j: Floats
    stored_j: Floats


def _read(book: EnergyBook, messages: Messages, time_s: float) -> _Reading:
    return _Reading(time_s, *messages, energy_by_use_j(book.accounts), np.nan_to_num(book.remaining_j()))


class DrainRegression:
    """Accumulates evenly spaced readings of the energy accounts, and estimates each node's steady drain.

    It keeps only sums, for each half of the measured span, so memory does not grow with the readings.
    """

    def __init__(self, book: EnergyBook, messages: Callable[[], Messages], time_s: float) -> None:
        self._book, self._count_messages = book, messages
        self._last, self._count = _read(book, messages(), time_s), 0
        nodes = len(self._last.generated)
        self._spans_s = np.zeros(2)
        self._messages, self._uses_j = np.zeros((2, nodes)), np.zeros((2, nodes, len(USE_COLUMNS)))
        self._dequeued = np.zeros((2, nodes))
        self._squares, self._products_j = np.zeros(nodes), np.zeros((nodes, len(USE_COLUMNS)))

    def read(self, time_s: float) -> None:
        """Add the messages and the energy of each node since the last reading."""
        last, now = self._last, _read(self._book, self._count_messages(), time_s)
        span_s, uses_j = time_s - last.time_s, now.uses_j - last.uses_j
        dequeued = now.dequeued - last.dequeued
        # A capacitor's leak falls with its charge, so it is no steady drain. `time_to_empty_s` puts it back.
        uses_j[:, -1] -= self._book.accounts["leak_rate"] * span_s * (last.stored_j + now.stored_j) / 2
        half = 2 * self._count // READINGS
        self._spans_s[half] += span_s
        self._messages[half] += now.generated - last.generated
        self._uses_j[half] += uses_j
        self._dequeued[half] += dequeued
        self._squares += dequeued**2
        self._products_j += dequeued[:, None] * uses_j
        self._last, self._count = now, self._count + 1

    @property
    def finished(self) -> bool:
        """Whether all the readings have been taken."""
        return self._count == READINGS

    @property
    def messages(self) -> Floats:
        """Each node's messages that were generated between the first reading and the last."""
        return np.asarray(self._messages.sum(axis=0))

    def drains_w(self, rates_per_s: Floats, groups: list[slice]) -> Floats:
        """The drain by half, node and use, corrected to each node's mean rate; as measured where that is NaN."""
        spans_s = self._spans_s[:, None]
        # A message or two may be under way at a reading. A longer backlog is overload, and no matter of chance.
        paid_for = self._messages - (self._messages - self._dequeued).clip(-2, 2)
        missing = np.nan_to_num(rates_per_s * spans_s - paid_for)
        return np.asarray((self._uses_j + missing[..., None] * self._message_j(groups)) / spans_s[..., None])

    def _message_j(self, groups: list[slice]) -> Floats:
        """The energy that one more message adds, by node and use."""
        messages, uses_j = self._dequeued.sum(axis=0)[:, None], self._uses_j.sum(axis=0)
        spread = self._squares[:, None] - messages**2 / READINGS
        slopes_j = (self._products_j - messages * uses_j / READINGS) / np.maximum(spread, 1e-9)
        slopes_j = np.where(spread > 1e-9, slopes_j, 0.0).clip(0, np.abs(uses_j) / np.maximum(messages, 1))
        for rows in groups:
            # A device that happened to send nothing is taken to pay what its group pays.
            silent = messages[rows, 0] == 0
            if not silent.all():
                slopes_j[rows][silent] = slopes_j[rows][~silent].mean(axis=0)
        return np.asarray(slopes_j)


def fading_s(leak_rate: Floats, span_s: Floats) -> Floats:
    """The integral of exp(-leak_rate t) over a span, which is the span itself without a leak."""
    return np.where(leak_rate > 0, -np.expm1(-leak_rate * span_s) / np.maximum(leak_rate, 1e-300), span_s)


def time_to_empty_s(stored_j: Floats, floor_j: Floats, drain_w: Floats, leak_rate: Any) -> Floats:
    """How long dE/dt = -drain - leak_rate E takes from the stored energy to the floor; infinite if for ever."""
    spare_j = np.maximum(stored_j - floor_j, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        at_last_rate_s = np.where(spare_j == 0, 0.0, spare_j / (np.maximum(drain_w, 0) + leak_rate * floor_j))
        return np.where(leak_rate > 0, np.log1p(leak_rate * at_last_rate_s) / leak_rate, at_last_rate_s)
