"""Fits the figures of a `hardware` table to a trace's events.

The radio's currents and windows follow the spreading factor in a simulation. All else is the board's own work, whose
charge is the same for every message.
"""

import collections
import dataclasses
import statistics
from collections.abc import Sequence

from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.profiling.airtimes import Known, rx1_windows_s
from netsim.profiling.events import MOST_STEPS, Event
from netsim.profiling.steps import Step, joined, simplified
from netsim.profiling.uplinks import Uplink

_LEAST_WAIT_A = 10e-6
"""A wait that exceeds sleep by less is sleep that has not yet settled."""


@dataclasses.dataclass(frozen=True)
class Radio:
    """What a trace shows of the radio. None stands for what it does not show."""

    tx_a: float
    rx_a: float | None
    rx1_s: list[float] | None
    """By spreading factor, from 7."""
    rx1_rule: str | None
    rx2_s: float | None
    delay_s: int | None
    wait_a: float | None
    """Given only if the board does not sleep between the transmission and its windows."""


@dataclasses.dataclass(frozen=True)
class MessageFit:
    """The radio and the board's work for one message, as the mean of some messages of a trace."""

    messages: list[Event]
    sleep_a: float
    radio: Radio
    before: list[Step]
    after: list[Step]

    @property
    def uplinks(self) -> list[Uplink]:
        """The messages' transmissions."""
        return [one.uplink for one in self.messages if one.uplink]

    @property
    def measured_c(self) -> float:
        """The mean charge of the messages, over what sleep would have drawn."""
        return statistics.fmean(excess_c(one.own_steps, self.sleep_a) for one in self.messages)

    @property
    def modelled_c(self) -> float:
        """The same, as a simulation with these figures spends it."""
        return statistics.fmean(self.charge_c(one.spreading_factor, one.airtime_s) for one in self.uplinks)

    def rx1_s(self, spreading_factor: int | None) -> float:
        """The length of RX1. If no frame fits, it is the same at every spreading factor."""
        return self.radio.rx1_s[(spreading_factor or 7) - 7] if self.radio.rx1_s else 0.0

    def charge_c(self, spreading_factor: int | None, airtime_s: float) -> float:
        """What a simulated message without a downlink adds to sleep."""
        radio, rx1_s = self.radio, self.rx1_s(spreading_factor)
        states = [
            (radio.tx_a, airtime_s),
            (radio.rx_a, rx1_s + (radio.rx2_s or 0)),
            (radio.wait_a, (radio.delay_s or 1) + max(1 - rx1_s, 0)),
        ]
        radio_c = sum((current_a - self.sleep_a) * length_s for current_a, length_s in states if current_a)
        return radio_c + excess_c([*self.before, *self.after], self.sleep_a)


def excess_c(steps: Sequence[Step], sleep_a: float) -> float:
    """The charge of some steps, over what sleep would have drawn in their time."""
    return sum((step.current_a - sleep_a) * step.duration_s for step in steps)


def typical_steps(runs: Sequence[Sequence[Step]], sleep_a: float) -> list[Step]:
    """The steps of the most ordinary of several runs, stretched so that they hold the mean charge of all."""
    charges_c = [excess_c(run, sleep_a) for run in runs]
    mean_c = statistics.fmean(charges_c)
    if mean_c <= 0:
        return []
    usual = min(
        (at for at, one_c in enumerate(charges_c) if one_c > 0), key=lambda at: abs(charges_c[at] - mean_c)
    )
    return [_lasting(step, step.duration_s * mean_c / charges_c[usual]) for step in runs[usual]]


def _lasting(step: Step, duration_s: float) -> Step:
    return step._replace(end_s=step.start_s + duration_s)


def comparable_messages(messages: list[Event]) -> list[Event]:
    """The messages to fit: whole ones, with the usual RX1 delay, which a join may lack, and with the most windows."""
    pairs = [(one, one.uplink) for one in messages if one.uplink]
    pairs = [pair for pair in pairs if not pair[0].is_cut] or pairs
    delays = collections.Counter(uplink.delay_s for _, uplink in pairs)
    usual_s = max(delays, key=lambda delay_s: (delays[delay_s], -(delay_s or 0)))
    pairs = [pair for pair in pairs if pair[1].delay_s == usual_s]
    most = max(len(uplink.windows) for _, uplink in pairs)
    return [one for one, uplink in pairs if len(uplink.windows) == most]


def fit_messages(messages: list[Event], sleep_a: float, resolution_s: float, known: Known) -> MessageFit:
    """Fit messages that all show the same windows."""
    radio = _radio(messages, sleep_a, resolution_s, known)
    before = typical_steps([one.steps_as("before_send") for one in messages], sleep_a)
    after = typical_steps([_later_work(one, radio, sleep_a) for one in messages], sleep_a)
    return _balanced(MessageFit(messages, sleep_a, radio, simplified(before, MOST_STEPS), after))


def _radio(messages: list[Event], sleep_a: float, resolution_s: float, known: Known) -> Radio:
    uplinks = [one.uplink for one in messages if one.uplink]
    tx_a = statistics.fmean([one.pulse.level_a for one in uplinks], [one.airtime_s for one in uplinks])
    if not uplinks[0].rx1:
        return Radio(tx_a, None, None, None, None, None, None)
    rx_a = statistics.median(one.receive_a for one in uplinks)
    # Each window's length is that which holds its own charge at the common current.
    by_sf = collections.defaultdict(list)
    for one in uplinks:
        by_sf[one.spreading_factor].append(one.windows[0].charge_c / rx_a)
    measured_s = {sf: statistics.fmean(lengths_s) for sf, lengths_s in by_sf.items() if sf}
    has_rx2 = bool(uplinks[0].rx2)
    if measured_s:
        rx1_s, rule = rx1_windows_s(measured_s, resolution_s, known.bandwidth_hz, has_rx2)
    else:
        rx1_s, rule = [statistics.fmean(by_sf[None])] * len(SPREADING_FACTORS), None
    rx2_s = wait_a = None
    if has_rx2:
        rx2_s = statistics.fmean(one.windows[1].charge_c / rx_a for one in uplinks)
        waits = [step for one in messages for step in one.steps_as("wait")]
        if waits and joined(waits).current_a > sleep_a + _LEAST_WAIT_A:
            wait_a = joined(waits).current_a
    return Radio(tx_a, rx_a, rx1_s, rule, rx2_s, uplinks[0].delay_s, wait_a)


def _later_work(message: Event, radio: Radio, sleep_a: float) -> list[Step]:
    """A message's work from its transmission on, as steps that follow the windows, where alone a table has room."""
    assert message.uplink
    pulse, radio_ends_s = message.uplink.pulse, message.uplink.end_s
    steps = []
    for step in message.steps_as("after_send", "wait"):
        if radio.wait_a and step.start_s < radio_ends_s:
            # A simulation draws the wait's current for the whole wait.
            if step.role == "after_send" and step.current_a > radio.wait_a:
                steps.append(step._replace(current_a=step.current_a - radio.wait_a + sleep_a))
        # Without RX2, wait_current would be drawn for a second too long, so a wait that is spent awake counts as work.
        elif step.role == "after_send" or step.current_a > sleep_a + _LEAST_WAIT_A:
            steps.append(step)
    # Work during the transmission keeps its charge, and the joint current that sags a cell, by being made shorter.
    shortened = [
        _lasting(step, step.duration_s * (step.current_a - pulse.level_a) / (step.current_a - sleep_a))
        for step in message.steps_as("transmit_and_work")
        if step.current_a > max(pulse.level_a, sleep_a)
    ]
    return simplified(shortened, 2) + simplified(steps, MOST_STEPS)


def _balanced(fit: MessageFit) -> MessageFit:
    """The fit with the charge that no figure holds, as at the pulses' edges, put into the largest step of work."""
    missing_c = fit.measured_c - fit.modelled_c
    largest = max([*fit.before, *fit.after], key=lambda step: excess_c([step], fit.sleep_a), default=None)
    if largest is None or excess_c([largest], fit.sleep_a) <= 2 * abs(missing_c):
        return fit
    longer = _lasting(largest, largest.duration_s + missing_c / (largest.current_a - fit.sleep_a))
    before, after = ([longer if step is largest else step for step in run] for run in (fit.before, fit.after))
    return dataclasses.replace(fit, before=before, after=after)
