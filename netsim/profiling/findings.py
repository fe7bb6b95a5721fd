"""Analyses a trace: from its samples to its sleep, its events and the figures that describe its board."""

import dataclasses
from typing import NamedTuple

import numpy as np

from netsim.models.arrays import Floats
from netsim.plots.text.wording import duration
from netsim.profiling.airtimes import Known, airtime_s, fitting_frames
from netsim.profiling.events import Event, Events
from netsim.profiling.fitting import MessageFit, comparable_messages, fit_messages, typical_steps
from netsim.profiling.pulses import Pulse, find_pulses
from netsim.profiling.sleep import Sleep, find_bursts, measure_sleep, quietened
from netsim.profiling.steps import Step, Timeline, simplified
from netsim.profiling.uplinks import Uplink, find_uplinks, like_transmissions
from netsim.profiling.waveform import Waveform
from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_BURSTS
from netsim.scenarios.readers.currents.traces import CurrentTrace

_MOST_LOAD_STEPS = 3


class LoadFit(NamedTuple):
    """The steps of a load's mean turn, and how often it comes."""

    steps: list[Step]
    period_s: float
    is_regular: bool
    turns: int


@dataclasses.dataclass(frozen=True)
class Findings:
    """All that was found in a trace."""

    trace: CurrentTrace
    known: Known
    wave: Waveform
    sleep: Sleep
    events: list[Event]
    loads: list[LoadFit]
    fit: MessageFit | None
    """None if no transmission was found."""
    work: Event | None
    """Without a transmission, the largest event that is no load. It is taken as each message's work."""
    suspect: Pulse | None
    """Without a transmission, the highest pulse that has the shape and the airtime of one."""

    @property
    def sleep_a(self) -> float:
        """The sleep current that the user has stated, or else the measured one, which noise may have made negative."""
        return self.sleep.current_a if self.known.sleep_a is None else self.known.sleep_a

    @property
    def left_out(self) -> list[Event]:
        """The events that no figure rests on."""
        used = {id(one) for one in (self.fit.messages if self.fit else [self.work])}
        return [event for event in self.events if event.kind != "load" and id(event) not in used]

    @property
    def ends_early(self) -> bool:
        """Whether the trace ends before the fitted messages show which windows they have."""
        return self.fit is not None and all(one.settled_s >= self.wave.end_s for one in self.fit.uplinks)

    def peak_a(self, start_s: float, end_s: float) -> float:
        """The highest sample between two times."""
        first, last = np.searchsorted(self.trace.times_s, [start_s, end_s])
        return float(self.trace.currents_a[first : max(last, first + 1)].max())


def analyse(trace: CurrentTrace, known: Known) -> Findings:
    """Find what a trace shows. Raises InputError if that contradicts what the user has stated."""
    wave, floor = quietened(Waveform.of(trace))
    bursts = find_bursts(wave, floor)
    if len(bursts) > MAX_BURSTS:
        raise InputError(
            f"the board wakes over {MAX_BURSTS:,} times in it. Keep a part, with --start and --end."
        )
    timeline = Timeline(wave, bursts)
    pulses = find_pulses(timeline)
    uplinks = find_uplinks(timeline, pulses, known)
    _check_statement(uplinks, pulses, known)
    events = Events(timeline, floor, uplinks, like_transmissions(pulses, uplinks))
    # A board may wait for its windows at a current that is low, and yet not that of its sleep.
    awake = [*timeline.bursts, *(Step(one.start_s, one.end_s, 0) for one in events.messages)]
    sleep = measure_sleep(wave, floor, _union_s(awake))
    loads = [
        LoadFit(
            simplified(typical_steps([one.steps for one in turns], sleep.current_a), _MOST_LOAD_STEPS),
            load.period_s,
            load.is_regular,
            len(turns),
        )
        for load, turns in events.loads
    ]
    fit = work = suspect = None
    if uplinks:
        fit = fit_messages(comparable_messages(events.messages), sleep.current_a, wave.resolution_s, known)
    else:
        work = max(events.others, key=lambda event: event.charge_c, default=None)
        # A ripple on other work is not worth a mention.
        tall = [one for one in pulses if 2 * one.rise_a >= one.level_a]
        fitting = [one for one in tall if fitting_frames(one.duration_s, wave.resolution_s, known)]
        suspect = max(fitting, key=lambda pulse: pulse.level_a, default=None)
    return Findings(trace, known, wave, sleep, events.in_order, loads, fit, work, suspect)


def _union_s(steps: list[Step]) -> Floats:
    """The spans that some steps cover, in order, with a start and an end to a row."""
    spans_s: list[list[float]] = []
    for step in sorted(steps):
        if spans_s and step.start_s <= spans_s[-1][1]:
            spans_s[-1][1] = max(spans_s[-1][1], step.end_s)
        else:
            spans_s.append([step.start_s, step.end_s])
    return np.array(spans_s).reshape(-1, 2)


def _check_statement(uplinks: list[Uplink], pulses: list[Pulse], known: Known) -> None:
    """Raise InputError if the user has described the frames, and no transmission agrees."""
    if not known.states_frame or any(one.is_as_stated for one in uplinks):
        return
    sf, size = known.spreading_factor, known.payload_bytes
    stated = " with ".join([f"SF{sf}"] * bool(sf) + [f"a payload of {size} B"] * (size is not None))
    if sf and size is not None:
        stated += f", which takes {duration(airtime_s(size, sf, known.bandwidth_hz))}"
    highest = max([one.pulse for one in uplinks] or pulses, key=lambda pulse: pulse.level_a, default=None)
    seen = (
        f"The likeliest pulse lasts {duration(highest.duration_s)}"
        if highest
        else "No pulse has the shape of one"
    )
    raise InputError(
        f"no transmission in it fits {stated}. {seen}. Check --sf, --payload and --bandwidth, or leave them out."
    )
