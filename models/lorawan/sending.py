"""A device's uplinks: when it may send, what goes into the frame, and on which channel.

Each step returns how long to wait for the next, or DYING if the battery runs out first.
"""

import math

from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import RECEIVE, SLEEP, STANDBY, TRANSMIT, Account
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan import duty_cycle, medium
from netsim.models.lorawan.airtime import (
    DEV_STATUS_ANS_BYTES,
    EMPTY_FRAME_BYTES,
    JOIN_REQUEST_BYTES,
    LINK_ADR_ANS_BYTES,
)
from netsim.models.lorawan.state import (
    ANSWER_ONLY,
    CHANNEL_DRAW,
    DATA,
    JOIN_REQUEST,
    NOBODY,
    RETRY_DRAW,
    SUB_BANDS,
    EndDeviceState,
    LoRaWANState,
)
from netsim.models.lorawan.trace import log_uplink, trace_uplink
from netsim.models.randomness import fold, uniform
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import GATEWAY_SENDING, INTERFERENCE, NO_DEMODULATOR, RECEIVED

DYING = -1
NOT_YET = -2
ADR_ACK_LIMIT = 64

# A device's key is drawn for each kind of frame, and for this.
_JOIN_ORDER_DRAW = 100


@kernel
def wait_until(net: LoRaWANState, index: int, now_ns: int, wake_ns: int) -> int:
    """The wait from now until `wake_ns`, or DYING if the device's store gives out before then."""
    account = net.accounts[index]
    if not forecast.fails_by(account, net.energy_tables, wake_ns):
        return wake_ns - now_ns
    # The account is settled once an uplink, so rounding could put the failure just behind us.
    account.fails_ns = max(account.fails_ns, now_ns)
    return DYING


@kernel
def sleep(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Plan a device's rest until it has something to send and a sub-band is open. Returns the wait, or DYING."""
    device, account, queue = net.devices[index], net.accounts[index], net.queues[index]
    profile = net.profiles[device.profile]
    if queue.paused or account.died_ns != NEVER:
        return _stay_out(net, index, now_ns)
    queueing.admit(net, queue, now_ns)
    joined = device.joined_ns != NEVER
    rests_ns = max(now_ns, device.rests_ns)
    ready_ns = max(rests_ns, device.hold_ns)
    if joined and device.copies_left == 0 and queue.waiting == 0:
        ready_ns = max(ready_ns, queue.next_ns)
    kind, rate, frame_bytes = next_frame(net, index)
    open_ns, channel = NEVER, 0
    while channel < len(net.channels):
        open_ns = min(open_ns, opens_at(net, index, channel, kind, rate, frame_bytes))
        channel += net.channels[channel].alike
    before_ns = profile.before_ns if kind == DATA and device.copies_left == 0 else 0
    if joined and profile.class_c:
        start_ns = max(later(ready_ns, before_ns), open_ns)
        accounting.plan(account, rests_ns, RECEIVE, profile.receive_w)
        if before_ns:
            accounting.plan(account, start_ns - before_ns, profile.before_state, profile.receive_w)
        return wait_until(net, index, now_ns, start_ns)
    start_ns = max(later(ready_ns, before_ns + profile.wake_ns), open_ns)
    if not joined and device.join_requests > 0:
        # Devices that collided would otherwise leave their duty cycles together, again and again.
        start_ns = later(start_ns, (1 + 19 * uniform(net.uplinks[index].key, RETRY_DRAW)) * NS_PER_S)
    accounting.plan(account, rests_ns, SLEEP, profile.sleep_w)
    if before_ns:
        accounting.plan(account, start_ns - profile.wake_ns - before_ns, profile.before_state, 0.0)
    accounting.plan(account, start_ns - profile.wake_ns, STANDBY, profile.standby_w)
    return wait_until(net, index, now_ns, start_ns)


@rare_kernel
def _stay_out(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Let a device that is away sleep until it is interrupted. One that has been failed is DYING at once."""
    account = net.accounts[index]
    if account.died_ns != NEVER:
        account.fails_ns = now_ns
        return DYING
    accounting.plan(account, now_ns, SLEEP, net.profiles[net.devices[index].profile].sleep_w)
    return wait_until(net, index, now_ns, NEVER)


@kernel
def next_frame(net: LoRaWANState, index: int) -> tuple[int, int, int]:
    """The kind, data rate and size of the frame that the device will send next."""
    device, queue, settings = net.devices[index], net.queues[index], net.settings[0]
    if device.joined_ns == NEVER:
        rate = device.rate if settings.join_rate == NOBODY else settings.join_rate
        if settings.wide_join_rate != NOBODY and device.join_requests % 9 == 8:
            rate = settings.wide_join_rate
        return JOIN_REQUEST, rate, JOIN_REQUEST_BYTES
    if device.copies_left > 0:
        return DATA, device.rate, net.uplinks[index].frame_bytes
    return frame_for(
        net, index, queueing.oldest(net, queue).payload_bytes if queue.waiting else queue.next_bytes
    )


@kernel
def frame_for(net: LoRaWANState, index: int, payload_bytes: int) -> tuple[int, int, int]:
    """The kind, data rate and size of a new frame for a payload. MAC answers that do not fit beside it go first."""
    device = net.devices[index]
    answer_bytes = LINK_ADR_ANS_BYTES * device.owes_answer + DEV_STATUS_ANS_BYTES * device.owes_status
    if payload_bytes + answer_bytes > net.rates[device.rate].max_uplink_bytes:
        return ANSWER_ONLY, device.rate, EMPTY_FRAME_BYTES + answer_bytes
    return DATA, device.rate, EMPTY_FRAME_BYTES + 1 + payload_bytes + answer_bytes


@kernel
def opens_at(
    net: LoRaWANState, index: int, channel_index: int, kind: int, rate: int, frame_bytes: int
) -> int:
    """When the duty cycle lets a frame onto a channel, or NEVER if the channel does not carry it."""
    channel = net.channels[channel_index]
    if not ((channel.join_rates if kind == JOIN_REQUEST else channel.rates) >> rate) & 1:
        return NEVER
    airtime_ns = net.rates[rate].uplink_ns[frame_bytes]
    budget = net.device_budgets[index * SUB_BANDS + channel.band]
    open_ns = duty_cycle.earliest_start(budget, net.settings[0].device_duty_rule, airtime_ns)
    if kind == JOIN_REQUEST:
        return max(open_ns, duty_cycle.earliest_start(net.join_budgets[index], duty_cycle.HOURLY, airtime_ns))
    return open_ns


@kernel
def send(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Start a device's next uplink on a random open channel. Returns its airtime, or DYING.

    NOT_YET means that a command under ideal signalling has made the frame too long for the duty-cycle budget.
    """
    frame = net.uplinks[index]
    accounting.settle(net.accounts[index], net.energy_tables, now_ns)
    queueing.admit(net, net.queues[index], now_ns)
    kind, rate, frame_bytes = next_frame(net, index)
    usable = channel = 0
    while channel < len(net.channels):
        if opens_at(net, index, channel, kind, rate, frame_bytes) <= now_ns:
            usable += net.channels[channel].alike
        channel += net.channels[channel].alike
    if usable == 0:
        return NOT_YET

    if kind == DATA and net.devices[index].copies_left == 0:
        queueing.take(net, net.queues[index], now_ns)
    compose(net, index, kind)
    passed_over = int(usable * uniform(frame.key, CHANNEL_DRAW))
    channel = 0
    while usable < len(net.channels):
        if opens_at(net, index, channel, kind, rate, frame_bytes) <= now_ns:
            if passed_over < net.channels[channel].alike:
                break
            passed_over -= net.channels[channel].alike
        channel += net.channels[channel].alike
    frame.channel = channel + passed_over
    if kind == JOIN_REQUEST and net.settings[0].joins_everywhere:
        frame.channel = net.settings[0].channel_by_number[_join_channel(net.devices[index])]
    return _transmit(net, index, now_ns, rate, frame_bytes)


@rare_kernel
def _join_channel(device: EndDeviceState) -> int:
    """The number of the channel for a join request in a fixed plan, as LoRaMac-node steps through them.

    A pass takes a channel at random from each group of eight in turn, and then the next one of 500 kHz. Eight
    passes use each of the 72 once.
    """
    passes, group = divmod(device.join_requests, 9)
    if group == 8:
        return 64 + passes % 8
    key = fold(fold(fold(device.key, _JOIN_ORDER_DRAW), passes // 8), group)
    for place in range(8):
        rank = 0
        for other in range(8):
            rank += fold(key, other) < fold(key, place)
        if rank == passes % 8:
            break
    return 8 * group + place


@kernel
def _transmit(net: LoRaWANState, index: int, now_ns: int, rate: int, frame_bytes: int) -> int:
    """Send the composed frame, and pay for it. Returns its airtime, or DYING."""
    device, account = net.devices[index], net.accounts[index]
    airtime_ns = int(net.rates[rate].uplink_ns[frame_bytes])
    if net.uplinks[index].kind == JOIN_REQUEST:
        duty_cycle.spend_on_join(net.join_budgets[index], device.powered_ns, now_ns, airtime_ns)
    accounting.plan(account, now_ns, TRANSMIT, net.profiles[device.profile].transmit_w[device.power_index])
    wait_ns = wait_until(net, index, now_ns, now_ns + airtime_ns)
    put_on_air(net, index, now_ns, airtime_ns, rate, frame_bytes)
    return wait_ns


@kernel
def put_on_air(
    net: LoRaWANState, index: int, now_ns: int, airtime_ns: int, rate: int, frame_bytes: int
) -> None:
    """Start the composed frame on its channel, at the device's power. It ends early at the account's `fails_ns`."""
    device, frame, settings = net.devices[index], net.uplinks[index], net.settings[0]
    band = net.channels[frame.channel].band
    budget = net.device_budgets[index * SUB_BANDS + band]
    duty_cycle.spend(budget, settings.device_duty_rule, settings.duty_cycles[band], now_ns, airtime_ns)
    frame.rate, frame.sf_column, frame.frame_bytes = rate, net.rates[rate].sf_column, frame_bytes
    frame.output_mw = net.profiles[device.profile].output_mw[device.power_index]
    frame.start_ns, frame.end_ns = now_ns, min(now_ns + airtime_ns, max(net.accounts[index].fails_ns, now_ns))
    device.listening_since_ns = frame.end_ns
    medium.follow_device(net, index, now_ns)
    frame.first_link, frame.links = device.first_link, device.links
    medium.begin_uplink(net, index)


@kernel
def compose(net: LoRaWANState, index: int, kind: int) -> None:
    """Fill in a device's uplink as the next copy of its current frame, or as a new one for the message in service."""
    device, frame, queue = net.devices[index], net.uplinks[index], net.queues[index]
    if device.copies_left > 0:
        frame.copy += 1
    else:
        frame.kind, frame.copy, device.copies_left = kind, 0, 1
        frame.confirmed = kind == DATA and net.profiles[device.profile].confirmed
        frame.adr_ack_req = device.unanswered >= ADR_ACK_LIMIT
        frame.link_adr_ans, device.owes_answer = device.owes_answer, False
        frame.battery = _battery_level(net.accounts[index]) if device.owes_status else NOBODY
        device.owes_status = False
        frame.fcnt = NOBODY if kind == JOIN_REQUEST else device.next_fcnt
        device.next_fcnt = frame.fcnt + 1
        if kind == DATA:
            device.copies_left = device.nb_trans
    device.copies_left -= 1
    queue.attempts += queue.in_service
    # Keyed by the message, so that it meets the same fading and channel under every controller.
    number = queue.served_number if kind == DATA else device.join_requests + device.next_fcnt
    frame.key = fold(fold(fold(device.key, kind), number), frame.copy)


@kernel
def _battery_level(account: Account) -> int:
    """The battery field of DevStatusAns: 1 to 254, or 0 without a battery."""
    return 0 if account.capacity_j == math.inf else 1 + round(253 * accounting.charge_share(account))


@kernel
def finish(net: LoRaWANState, index: int) -> bool:
    """End an uplink. Returns whether any gateway decoded it."""
    device, frame, queue = net.devices[index], net.uplinks[index], net.queues[index]
    outcome = medium.end_uplink(net, index)
    if len(net.trace):
        trace_uplink(net, index, outcome)
    if len(net.receptions) and outcome == RECEIVED and frame.kind != JOIN_REQUEST:
        log_uplink(net, index)
    device.airtime_ns += frame.end_ns - frame.start_ns
    if frame.kind == JOIN_REQUEST:
        device.join_requests += 1
    elif frame.kind == ANSWER_ONLY:
        net.counters[0].answer_frames += 1
    else:
        count_transmission(net, index, outcome)
        if outcome != RECEIVED and device.copies_left == 0 and queue.in_service:
            queueing.drop(net, queue, frame.end_ns, outcome)
    return outcome == RECEIVED


@kernel
def count_transmission(net: LoRaWANState, index: int, outcome: int) -> None:
    """Count a device's data frame that has ended, as received or as lost for a cause."""
    device, frame, counters = net.devices[index], net.uplinks[index], net.counters[0]
    device.transmissions += 1
    counters.sent_by_sf[frame.sf_column] += 1
    if outcome == RECEIVED:
        device.received += 1
        counters.received_by_sf[frame.sf_column] += 1
    else:
        counters.lost[outcome] += 1
    for link in range(frame.first_link, frame.first_link + frame.links):
        fate = net.links[link].outcome
        if fate == RECEIVED:
            net.gateways[net.links[link].gateway].received += 1
            net.link_counts[link].received += 1
            net.link_counts[link].shared += frame.receptions - 1
        if fate in (RECEIVED, INTERFERENCE, NO_DEMODULATOR, GATEWAY_SENDING):
            net.link_counts[link].detectable += 1
