"""The network server's knowledge of each device: de-duplication, link history and commands.

It follows ChirpStack: repeats of a frame are ignored, and the history is emptied when settings change.
"""

import math

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER
from netsim.models.energy import accounting
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.state import DATA, HISTORY, JOIN_REQUEST, NOBODY, LoRaWANState, Session
from netsim.models.traffic import queueing


@kernel
def record_uplink(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Take in a decoded frame other than a join request. Returns whether it is new."""
    session, frame = net.sessions[index], net.uplinks[index]
    session.heard_ns = now_ns
    if net.settings[0].ideal_signalling:
        net.devices[index].unanswered = 0
    if frame.fcnt == session.fcnt:
        return False
    session.fcnt = frame.fcnt
    # A device that was failed in this very instant has dropped its message.
    if frame.kind == DATA and net.queues[index].in_service:
        queueing.deliver(net, net.queues[index], net.uplink_latencies, now_ns)
    if frame.battery != NOBODY:
        session.battery = (frame.battery - 1) / 253 if frame.battery else np.nan
        session.battery_ns, session.status_wanted = now_ns, False
    if frame.link_adr_ans:
        _adopt_settings(session, session.sent)
    elif frame.rate != session.rate and frame.start_ns >= session.changed_ns:
        # The device backed off, or its answer was lost. What was wanted of it rests on stale knowledge.
        session.rate, session.power_index, session.frames = frame.rate, 0, 0
        session.commanded = False
    if frame.start_ns >= session.changed_ns:
        entry = net.history[index * HISTORY + session.frames % HISTORY]
        entry.fcnt, entry.power_index, entry.snr = frame.fcnt, session.power_index, frame.best_snr
        session.frames += 1
        session.unread += 1
    return True


@kernel
def _differs(session: Session, settings: Ints) -> bool:
    return bool(
        settings[0] != session.rate or settings[1] != session.power_index or settings[2] != session.nb_trans
    )


@kernel
def _adopt_settings(session: Session, settings: Ints) -> None:
    """Record the data rate, power index and NbTrans that a device uses. A change empties its history."""
    if _differs(session, settings):
        session.rate, session.power_index, session.nb_trans = settings[0], settings[1], settings[2]
        session.frames = 0


@kernel
def wants_change(session: Session) -> bool:
    """Whether the controller wants other settings than those that the server believes the device to use."""
    return session.commanded and _differs(session, session.wanted)


@kernel
def reply_is_due(net: LoRaWANState, index: int) -> bool:
    """Whether a device's latest uplink calls for a downlink even if no application message waits."""
    frame, session = net.uplinks[index], net.sessions[index]
    asked = frame.kind == JOIN_REQUEST or frame.confirmed or frame.adr_ack_req
    return asked or frame.time_req or frame.ping_slot_req or session.status_wanted or wants_change(session)


@kernel
def command(net: LoRaWANState, wanted: Ints, now_ns: int) -> None:
    """Enter a controller's decision in the sessions. Under ideal signalling, the devices obey it at once.

    `wanted` has a row for each device: its data rate, power index and NbTrans, each of which may be NOBODY,
    and 1 if the server is to ask for its battery level.
    """
    for index in range(len(net.sessions)):
        session, device = net.sessions[index], net.devices[index]
        if not session.commanded:
            session.wanted[0], session.wanted[1] = session.rate, session.power_index
            session.wanted[2] = session.nb_trans
            session.commanded = True
        for field in range(3):
            if wanted[index, field] != NOBODY:
                session.wanted[field] = wanted[index, field]
        if wanted[index, 3] == 1 and not net.settings[0].ideal_signalling:
            session.status_wanted = True
        elif wanted[index, 3] == 1 and net.accounts[index].died_ns == NEVER:
            accounting.settle(net.accounts[index], net.energy_tables, now_ns)
            session.battery, session.battery_ns = accounting.charge_share(net.accounts[index]), now_ns
        if net.settings[0].ideal_signalling and wants_change(session):
            _adopt_settings(session, session.wanted)
            device.rate, device.power_index = session.rate, session.power_index
            device.nb_trans = session.nb_trans
            session.changed_ns = now_ns


@kernel
def histories(net: LoRaWANState) -> tuple[Ints, Floats, Ints]:
    """The frame counter, best SNR in dB and power index of each device's last frames.

    The newest comes last, and -1 or NaN fills the places before the oldest.
    """
    shape = (len(net.sessions), HISTORY)
    fcnt, snr_db, power_index = np.empty(shape, np.int64), np.empty(shape), np.empty(shape, np.int64)
    for index in range(len(net.sessions)):
        session = net.sessions[index]
        for column in range(HISTORY):
            number = session.frames - HISTORY + column
            if number < 0:
                fcnt[index, column] = power_index[index, column] = NOBODY
                snr_db[index, column] = np.nan
                continue
            entry = net.history[index * HISTORY + number % HISTORY]
            # Converted only now, since most frames are never looked at and a logarithm is dear.
            if HISTORY - column <= session.unread:
                entry.snr = 10.0 * math.log10(entry.snr)
            fcnt[index, column], power_index[index, column] = entry.fcnt, entry.power_index
            snr_db[index, column] = entry.snr
        session.unread = 0
    return fcnt, snr_db, power_index
