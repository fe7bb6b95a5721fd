"""A device's uplinks: when it may send, and on which channel.

Each step returns how long to wait for the next, or DYING if the battery runs out first.
"""

from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import RECEIVE, SLEEP, STANDBY, TRANSMIT
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan import beacon_timing, duty_cycle
from netsim.models.lorawan.air import uplink_medium
from netsim.models.lorawan.device.composing import compose, next_frame
from netsim.models.lorawan.duty_cycle import HOUR_NS
from netsim.models.lorawan.state import (
    BUSY,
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
from netsim.models.traffic.generation import AS_GROUP, CONFIRMED

DYING = -1
NOT_YET = -2

# A device's key is drawn for each kind of frame, and for these.
_JOIN_ORDER_DRAW, _HOLD_DRAW, SENSING_DRAW, BEACON_DRAW, STATUS_DRAW = range(100, 105)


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
def wakes_ns(net: LoRaWANState, index: int, now_ns: int) -> int:
    """When a resting device's process next runs.

    In a network with beacons or updates, that is within the hour. Each broadcast may move the end of the device's
    battery and so replace its timeout, and SimPy keeps a replaced timeout in memory until it is due.
    """
    sends_ns = net.devices[index].sends_ns
    return min(sends_ns, (now_ns // HOUR_NS + 1) * HOUR_NS) if len(net.trackers) else sends_ns


@kernel
def sleep(net: LoRaWANState, index: int, now_ns: int) -> int:
    """Let a device rest until it has something to send and a sub-band is open. Returns the wait, or DYING."""
    if net.queues[index].paused or net.accounts[index].died_ns != NEVER:
        return _stay_out(net, index, now_ns)
    if net.devices[index].sends_ns < 0:
        _plan_rest(net, index, now_ns)
    return wait_until(net, index, now_ns, wakes_ns(net, index, now_ns))


@kernel
def _plan_rest(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Plan a device's states up to its next uplink, whose time becomes `sends_ns`."""
    device, account, queue = net.devices[index], net.accounts[index], net.queues[index]
    profile = net.profiles[device.profile]
    queueing.admit(net, queue, now_ns)
    joined = device.joined_ns != NEVER
    rests_ns = max(now_ns, device.rests_ns)
    ready_ns = max(rests_ns, device.hold_ns)
    if joined and device.copies_left == 0 and queue.waiting == 0:
        ready_ns = max(ready_ns, min(queue.next_ns, device.prompt_ns, device.update_answer_ns))
    kind, rate, frame_bytes = next_frame(net, index)
    open_ns, channel = NEVER, 0
    while channel < len(net.channels):
        open_ns = min(open_ns, opens_at(net, index, channel, kind, rate, frame_bytes))
        channel += net.channels[channel].alike
    listens = joined and device.class_c
    before_ns = profile.before_ns if kind == DATA and device.copies_left == 0 else 0
    wake_ns = 0 if listens else profile.wake_ns
    start_ns = max(later(ready_ns, before_ns + wake_ns), open_ns)
    if not joined and device.join_requests > 0:
        # Devices that collided would otherwise leave their duty cycles together, again and again.
        start_ns = later(start_ns, (1 + 19 * uniform(net.uplinks[index].key, RETRY_DRAW)) * NS_PER_S)
    if device.tracks_beacons and start_ns != NEVER:
        start_ns = _after_any_beacon(net, index, start_ns, net.rates[rate].uplink_ns[frame_bytes])
    device.sends_ns, device.rest_ends_ns = start_ns, start_ns - wake_ns - before_ns
    accounting.plan(
        account, rests_ns, RECEIVE if listens else SLEEP, profile.receive_w if listens else profile.sleep_w
    )
    if before_ns:
        accounting.plan(account, device.rest_ends_ns, profile.before_state, listens * profile.receive_w)
    if not listens:
        accounting.plan(account, start_ns - wake_ns, STANDBY, profile.standby_w)


@rare_kernel
def _after_any_beacon(net: LoRaWANState, index: int, start_ns: int, airtime_ns: int) -> int:
    """`start_ns`, unless an uplink and its windows would then run into a beacon's guard time; or else a later time.

    LoRaMac-node refuses such an uplink. It is sent after the beacon's reserved time, with a random delay of up to the
    span in which uplinks were held back, so that they do not all start together.
    """
    length_ns = airtime_ns + net.settings[0].rx1_delay_ns + NS_PER_S + beacon_timing.GUARD_NS
    clear_ns = beacon_timing.clear_of_beacons(start_ns, length_ns)
    if clear_ns == start_ns:
        return start_ns
    draw = uniform(fold(net.devices[index].key, _HOLD_DRAW), clear_ns // beacon_timing.PERIOD_NS)
    return later(clear_ns, draw * (length_ns + beacon_timing.RESERVED_NS))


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
def send(net: LoRaWANState, index: int, now_ns: int, free_channel: int) -> int:
    """Start a device's next uplink on a channel that it has sensed, or with NOBODY on a random open one.

    Returns its airtime, or DYING. NOT_YET means that the device rests on, or that a command has made the frame too
    long for the duty-cycle budget.
    """
    device, frame, queue = net.devices[index], net.uplinks[index], net.queues[index]
    accounting.settle(net.accounts[index], net.energy_tables, now_ns)
    if now_ns < device.sends_ns:
        return NOT_YET
    device.sends_ns = BUSY
    queueing.admit(net, queue, now_ns)
    kind, rate, frame_bytes = next_frame(net, index)
    usable = channel = 0
    while channel < len(net.channels):
        if opens_at(net, index, channel, kind, rate, frame_bytes) <= now_ns:
            usable += net.channels[channel].alike
        channel += net.channels[channel].alike
    if usable == 0 or (
        free_channel != NOBODY and opens_at(net, index, free_channel, kind, rate, frame_bytes) > now_ns
    ):
        return NOT_YET

    confirmation = AS_GROUP
    if kind == DATA and device.copies_left == 0:
        confirmation = queueing.oldest(net, queue).confirmation
        queueing.take(net, queue, now_ns)
    compose(net, index, kind)
    if confirmation != AS_GROUP:
        frame.confirmed = confirmation == CONFIRMED
    passed_over = int(usable * uniform(frame.key, CHANNEL_DRAW))
    channel = 0
    while usable < len(net.channels):
        if opens_at(net, index, channel, kind, rate, frame_bytes) <= now_ns:
            if passed_over < net.channels[channel].alike:
                break
            passed_over -= net.channels[channel].alike
        channel += net.channels[channel].alike
    frame.channel = channel + passed_over if free_channel == NOBODY else free_channel
    if kind == JOIN_REQUEST and net.settings[0].joins_everywhere:
        frame.channel = net.settings[0].channel_by_number[_join_channel(device)]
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
    uplink_medium.follow_device(net, index, now_ns)
    frame.first_link, frame.links = device.first_link, device.links
    uplink_medium.begin_uplink(net, index)


@kernel
def finish(net: LoRaWANState, index: int) -> bool:
    """End an uplink. Returns whether any gateway decoded it."""
    device, frame, queue = net.devices[index], net.uplinks[index], net.queues[index]
    outcome = uplink_medium.end_uplink(net, index)
    if len(net.trace):
        trace_uplink(net, index, outcome)
    if len(net.receptions) and outcome == RECEIVED and frame.kind != JOIN_REQUEST:
        log_uplink(net, index)
    device.airtime_ns += frame.end_ns - frame.start_ns
    if frame.kind == JOIN_REQUEST:
        device.join_requests += 1
    elif frame.kind != DATA:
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
