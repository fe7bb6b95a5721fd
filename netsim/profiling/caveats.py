"""Says what a trace could not show, and what a table cannot hold, with how much is at stake."""

from collections.abc import Iterator

from netsim.models.lorawan.airtime import window_symbols
from netsim.plots.text.wording import counted, duration, percent, si
from netsim.profiling.airtimes import symbol_s
from netsim.profiling.findings import Findings
from netsim.profiling.fitting import MessageFit, excess_c
from netsim.profiling.pulses import COARSEST_S
from netsim.profiling.sleep import MOST_SLEEP_A

_NOTABLE = 0.1
_MOST_MISFIT = 0.03
_BRIEF_SLEEP_S = 5.0
"""Regulators and watchdogs commonly wake every few seconds, which a shorter sleep may miss."""


def caveats(found: Findings) -> list[str]:
    """The warnings about a trace's findings."""
    about_radio = _of_messages(found, found.fit) if found.fit else _of_no_radio(found)
    return [*_of_supply(found), *about_radio, *_of_events(found)]


def _of_supply(found: Findings) -> Iterator[str]:
    sleep, stated_v, file_v = found.sleep, found.known.voltage_v, found.trace.voltage_v
    if stated_v and file_v and abs(file_v - stated_v) > _NOTABLE * stated_v:
        yield f"--voltage is {stated_v:g} V, but the trace's own mean is {file_v:.3g} V."
    if found.known.sleep_a is not None:
        return
    remedy = "Measure it in a finer range, and state it with --sleep-current."
    if not sleep.is_resolved:
        yield f"The trace cannot tell the sleep current from zero, so the table leaves it out. {remedy}"
        return
    if sleep.noise_a > 3 * sleep.current_a:
        yield (
            f"The noise, {si(sleep.noise_a, 'A')}, dwarfs the sleep current, which may be only the instrument's "
            f"offset. {remedy}"
        )
    if sleep.current_a > MOST_SLEEP_A:
        yield (
            f"The board never draws less than {si(sleep.current_a, 'A')}, which the table takes as its sleep. If it "
            "does sleep, record that too. If it is of class C, this includes its receiver."
        )
    elif sleep.duration_s < _BRIEF_SLEEP_S:
        yield f"The sleep current rests on only {duration(sleep.duration_s)}. Record a minute or more of sleep."
    if sleep.highest_a > 2 * sleep.lowest_a + 20 * sleep.error_a:
        yield (
            f"The sleep current is not steady: it ranges from {si(sleep.lowest_a, 'A')} to "
            f"{si(sleep.highest_a, 'A')}. Choose the part that is typical with --start and --end."
        )


def _of_no_radio(found: Findings) -> Iterator[str]:
    text = "No LoRa transmission was found, so the radio cannot be told from the board's own work"
    if found.wave.resolution_s > COARSEST_S:
        text += f": samples {duration(found.wave.resolution_s)} apart are too coarse. Record 1,000 a second or more"
    yield f"{text}. If the trace does hold one, a simulation counts it twice, and misses its change with the SF."
    if pulse := found.suspect:
        yield (
            f"The pulse at {pulse.start_s:.3f} s, of {si(pulse.level_a, 'A')} for {duration(pulse.duration_s)}, has "
            "a LoRa frame's length, but no receive window follows. If it is one, say so with --sf or --payload."
        )
    if found.work and found.work.is_cut:
        yield f"The trace starts or ends within its largest event, which takes over {si(found.work.charge_c, 'C')}."


def _of_messages(found: Findings, fit: MessageFit) -> Iterator[str]:
    yield from _of_frames(found, fit)
    if any(one.is_cut for one in fit.messages):
        yield "The trace starts or ends within its message, which may take more than the table says. Record it whole."
    if fit.radio.rx_a and not fit.radio.rx2_s and not found.ends_early:
        rx2_c = fit.radio.rx_a * window_symbols(12, 125_000) * symbol_s(12, 125_000)
        yield (
            "No RX2 follows RX1, most likely because a downlink came, so the table has none. If your messages go "
            f"unanswered, remove rx2_window: an empty RX2 at SF12 adds {si(rx2_c, 'C')}, or "
            f"{percent(rx2_c / fit.measured_c)}, to each."
        )
    if not fit.radio.rx_a:
        yield "No receive window was seen, so only your word and the airtime say which pulse is the transmission."
    elif not (fit.radio.rx2_s or fit.radio.rx1_rule or found.known.states_frame) and len(fit.messages) == 1:
        yield (
            "Only one burst, which is on time for RX1 but has no usual window's length, marks the transmission. Check "
            "it in the figure, or record more messages."
        )
    if fit.radio.delay_s not in (None, 1):
        yield (
            f"RX1 opens after {fit.radio.delay_s} s. Set network.rx1_delay to that, unless the trace shows a join, "
            "whose work is not a message's."
        )
    levels_a = [one.pulse.level_a for one in fit.uplinks]
    if max(levels_a) > (1 + _NOTABLE) * min(levels_a):
        yield (
            f"The transmissions draw from {si(min(levels_a), 'A')} to {si(max(levels_a), 'A')}, as at several powers. "
            "The table has their mean. Choose those of one power with --start and --end."
        )
    works_c = [excess_c(one.steps_as("before_send", "after_send"), fit.sleep_a) for one in fit.messages]
    if max(works_c) - min(works_c) > 2 * _NOTABLE * fit.measured_c:
        yield (
            f"The work for a message ranges from {si(min(works_c), 'C')} to {si(max(works_c), 'C')}, and the table has "
            "the mean. A repeat or a join counts as a message here, though it has less work."
        )
    if abs(fit.modelled_c - fit.measured_c) > _MOST_MISFIT * fit.measured_c:
        yield f"The table spends {si(fit.modelled_c, 'C')} on a message, but the trace shows {si(fit.measured_c, 'C')}."


def _of_frames(found: Findings, fit: MessageFit) -> Iterator[str]:
    if unfit := [one.pulse for one in fit.uplinks if not one.frames]:
        yield (
            f"No LoRaWAN frame at {found.known.bandwidth_hz // 1000} kHz lasts {duration(unfit[0].duration_s)}, as the "
            f"transmission at {unfit[0].start_s:.3f} s does, so a simulation's airtime will differ. Check --bandwidth."
        )
    if rivalled := next((one.pulse for one in fit.uplinks if one.has_rival), None):
        yield (
            f"The transmission at {rivalled.start_s:.3f} s could have begun at another step, which would change its "
            "charge at other spreading factors. Check it in the figure, or state both --sf and --payload."
        )
    if unlike := [one for one in fit.uplinks if one.frames and not one.is_as_stated]:
        yield f"{counted(len(unlike), 'transmission')} had another airtime than --sf and --payload give."
    if unsure := next((one for one in fit.uplinks if one.frames and not one.is_sf_certain), None):
        names = ", ".join(f"SF{frame.spreading_factor}" for frame in sorted(unsure.frames[1:]))
        yield (
            f"A transmission of {duration(unsure.pulse.duration_s)} was taken as SF{unsure.spreading_factor}, but "
            f"also fits {names}. Of the table, only rx1_windows depends on that. State it with --sf."
        )


def _of_events(found: Findings) -> Iterator[str]:
    if events := found.left_out:
        largest = max(events, key=lambda event: event.charge_c)
        why = "does not recur within the trace"
        if largest.is_cut:
            why = "is cut off by the trace's start or end"
        elif largest.kind == "message":
            why = "is a message with other receive windows than the rest, such as a join or one that was answered"
        total_c = sum(one.charge_c for one in events)
        yield (
            f"The table leaves out {counted(len(events), 'event')}, with {si(total_c, 'C')} "
            f"in all. The largest, at {largest.start_s:.3f} s, {why}. If it is periodic work, add it to loads."
        )
    used = found.fit.messages if found.fit else [found.work] if found.work else []
    if used:
        steps = [*found.fit.before, *found.fit.after] if found.fit else used[0].own_steps
        highest_a = max([found.fit.radio.tx_a if found.fit else 0.0, *(step.current_a for step in steps)])
        peak_a = max(found.peak_a(one.start_s, one.end_s) for one in used)
        if peak_a > (1 + _NOTABLE) * highest_a + 6 * found.sleep.noise_a:
            yield (
                f"The current peaks briefly at {si(peak_a, 'A')}, and the table's steps at {si(highest_a, 'A')}. "
                "Unless a capacitor carries that peak, a cell sags more than a simulation shows."
            )
