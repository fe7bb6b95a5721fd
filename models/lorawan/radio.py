"""The steps behind a user's own protocol, built from the standard device's rules.

`copies_left` is 0 until the message in hand has been sent and 1 from then on, since the protocol alone says when
it is given up. Steps that take time return how long, or DYING.
"""

from netsim.models.arrays import Floats, Ints
from netsim.models.channel.fading import fading_gain
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.energy import accounting
from netsim.models.energy.accounting import PROCESS, RECEIVE, SLEEP, STANDBY
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan import listening, medium, sending
from netsim.models.lorawan.state import DATA, NOBODY, LoRaWANState
from netsim.models.traffic import queueing
from netsim.models.traffic.causes import ACCESS_FAILED, RECEIVED

NO_REPLY = -1


@kernel
def stay(net: LoRaWANState, index: int, now_ns: int, until_ns: int, state: int, power_w: float) -> int:
    """Put a device in an energy state from now until a time. Returns the wait, or DYING."""
    account = net.accounts[index]
    accounting.settle(account, net.energy_tables, now_ns)
    if state == RECEIVE:
        _wake(net, index)
    accounting.plan(account, now_ns, state, power_w)
    return sending.wait_until(net, index, now_ns, until_ns)


@kernel
def _wake(net: LoRaWANState, index: int) -> None:
    """Pay for the oscillator's start-up at once after a sleep, since a protocol does not announce what comes next."""
    account, profile = net.accounts[index], net.profiles[net.devices[index].profile]
    if account.state == SLEEP or account.state == PROCESS:
        extra_w = max(profile.standby_w - profile.sleep_w, 0.0)
        accounting.spend(account, STANDBY, extra_w * profile.wake_ns / NS_PER_S)


@kernel
def next_arrival(net: LoRaWANState, index: int, now_ns: int) -> int:
    """When a device next has a message to send: now, later or NEVER."""
    queue = net.queues[index]
    queueing.admit(net, queue, now_ns)
    return now_ns if queue.waiting else queue.next_ns


@kernel
def oldest(net: LoRaWANState, index: int) -> tuple[int, int]:
    """The time of creation and the payload size of a device's oldest waiting message."""
    message = queueing.oldest(net, net.queues[index])
    return message.created_ns, message.payload_bytes


@kernel
def give_up(net: LoRaWANState, index: int, now_ns: int) -> None:
    """Let go of the message in hand, which is lost unless a copy got through."""
    device, queue = net.devices[index], net.queues[index]
    if device.copies_left == 0:
        queueing.admit(net, queue, now_ns)
        queueing.discard_oldest(net, queue, now_ns, ACCESS_FAILED)
    elif queue.in_service:
        queueing.drop(net, queue, now_ns, net.links[net.uplinks[index].best_link].outcome)
    device.copies_left = 0


@kernel
def _frame_bytes(net: LoRaWANState, index: int) -> int:
    """The size of the next data frame. MAC answers that do not fit are left out, and the server asks again."""
    if sending.next_frame(net, index)[0] != DATA:
        net.devices[index].owes_answer = net.devices[index].owes_status = False
    return sending.next_frame(net, index)[2]


@kernel
def openings(net: LoRaWANState, index: int, into_ns: Ints) -> int:
    """Fill `into_ns` with when the duty cycle lets the message in hand onto each channel. Returns its airtime."""
    rate, frame_bytes = net.devices[index].rate, _frame_bytes(net, index)
    for channel in range(len(net.channels)):
        into_ns[channel] = sending.opens_at(net, index, channel, DATA, rate, frame_bytes)
    return int(net.rates[rate].uplink_ns[frame_bytes])


@kernel
def send(net: LoRaWANState, index: int, now_ns: int, channel: int) -> int:
    """Send a copy of the message in hand on a channel. Returns its airtime, or DYING."""
    accounting.settle(net.accounts[index], net.energy_tables, now_ns)
    queueing.admit(net, net.queues[index], now_ns)
    _wake(net, index)
    frame_bytes = _frame_bytes(net, index)
    sending.compose(net, index, DATA, now_ns)
    net.devices[index].copies_left, net.uplinks[index].channel = 1, channel
    return sending.transmit(net, index, now_ns, net.devices[index].rate, frame_bytes)


@kernel
def reply_end(net: LoRaWANState, index: int, since_ns: int, now_ns: int, until_ns: int) -> int:
    """The end of the downlink that a receiver, on from `since_ns`, detects between now and `until_ns`; or NO_REPLY."""
    reply, lock_ns = net.downlinks[index], medium.lock_ns(net, index, since_ns)
    caught = reply.booked and lock_ns != NEVER and now_ns < lock_ns <= until_ns and medium.audible(net, index)
    return reply.end_ns if caught else NO_REPLY


@kernel
def take_reply(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Whether the downlink that has just ended was decoded. If so, its MAC commands are obeyed."""
    if medium.downlink_outcome(net, index) != RECEIVED:
        return False
    copies_left = net.devices[index].copies_left
    listening.obey(net, index, now_ns)
    net.devices[index].copies_left = copies_left
    return True


@kernel
def on_channel(
    net: LoRaWANState, index: int, channel: int, now_ns: int, senders: Ints, powers_mw: Floats
) -> int:
    """List the frames now on a channel, and return how many.

    A gateway's has NOBODY as its sender and its power at this device. A device's still lacks the mean gain.
    A frame that starts in this very nanosecond is not yet heard, whichever event came first.
    """
    count, listener = 0, net.devices[index]
    for sender in range(len(net.uplinks)):
        frame = net.uplinks[sender]
        if frame.start_ns < now_ns < frame.end_ns and frame.channel == channel:
            fading = fading_gain(frame.key, listener.key, net.settings[0].k_factor)
            senders[count], powers_mw[count] = sender, frame.output_mw * fading
            count += 1
    for gateway in range(len(net.gateways)):
        if net.gateways[gateway].sending_to != NOBODY:
            reply = net.downlinks[net.gateways[gateway].sending_to]
            if (
                reply.start_ns < now_ns < reply.end_ns
                and reply.frequency_hz == net.channels[channel].frequency_hz
            ):
                senders[count], powers_mw[count] = NOBODY, medium.power_at(net, index, reply)
                count += 1
    return count
