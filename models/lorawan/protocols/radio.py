"""How a user's protocol sends a LoRaWAN uplink and listens for the reply, with the standard device's own steps.

The protocol holds the message outside the device's queue, and decides when to repeat it and when to give it up.
"""

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER
from netsim.models.jit.kernel import kernel
from netsim.models.lorawan.air import downlink_medium, foreign, measured
from netsim.models.lorawan.device import composing, listening
from netsim.models.lorawan.state import DATA, NOBODY, LoRaWANState
from netsim.models.randomness import fold
from netsim.models.traffic.causes import RECEIVED

NO_REPLY = -1


@kernel
def uplink_bytes(net: LoRaWANState, index: int, payload_bytes: int, repeat: bool) -> int:
    """The size of the next data frame. MAC answers that do not fit are left out, and the server asks again."""
    if repeat:
        return net.uplinks[index].frame_bytes
    if composing.frame_for(net, index, payload_bytes)[0] != DATA:
        net.devices[index].owes_answer = net.devices[index].owes_status = False
    return composing.frame_for(net, index, payload_bytes)[2]


@kernel
def compose(
    net: LoRaWANState, index: int, repeat: bool, origin: int, number: int, payload_bytes: int, attempts: int
) -> None:
    """Fill in a device's uplink as a new frame, or as a repeat of the last, for a message that may be another's."""
    device, frame, queue = net.devices[index], net.uplinks[index], net.queues[index]
    device.copies_left, frame.origin = repeat, origin
    queue.served_number, queue.served_bytes = number, payload_bytes
    composing.compose(net, index, DATA)
    key = fold(fold(device.key, DATA), number)
    frame.key = fold(key if origin == index else fold(key, -1 - origin), attempts)


@kernel
def reply_end(net: LoRaWANState, index: int, since_ns: int, now_ns: int, until_ns: int) -> int:
    """The end of the downlink that a receiver, on from `since_ns`, detects between now and `until_ns`; or NO_REPLY."""
    reply = net.downlinks[index]
    lock_ns = downlink_medium.lock_ns(net, reply, since_ns)
    caught = (
        reply.booked
        and lock_ns != NEVER
        and now_ns < lock_ns <= until_ns
        and downlink_medium.audible(net, index)
    )
    return reply.end_ns if caught else NO_REPLY


@kernel
def take_reply(net: LoRaWANState, index: int, now_ns: int) -> bool:
    """Whether the downlink that has just ended was decoded. If so, its MAC commands are obeyed."""
    if downlink_medium.outcome(net, index) != RECEIVED:
        return False
    listening.obey(net, index, now_ns)
    return True


@kernel
def on_channel(
    net: LoRaWANState, index: int, channel: int, now_ns: int, senders: Ints, powers_mw: Floats
) -> int:
    """List the frames now on a channel, and return how many.

    A downlink has NOBODY as its sender, and its power at this device, and so have other networks' frames together.
    Any other frame still lacks the mean gain.
    A frame that starts in this very nanosecond is not yet heard, whichever event came first.
    """
    count = 0
    for sender in range(len(net.uplinks)):
        frame = net.uplinks[sender]
        if frame.start_ns < now_ns < frame.end_ns and frame.channel == channel:
            fading = measured.fading_at_device(net, sender, index, channel, frame.key)
            senders[count], powers_mw[count] = sender, frame.output_mw * fading
            count += 1
    for gateway in range(len(net.gateways)):
        if net.gateways[gateway].sending_to != NOBODY:
            reply = net.downlinks[net.gateways[gateway].sending_to]
            if (
                reply.start_ns < now_ns < reply.end_ns
                and reply.frequency_hz == net.channels[channel].frequency_hz
            ):
                senders[count], powers_mw[count] = NOBODY, downlink_medium.power_at(net, index, reply)
                count += 1
    if len(net.foreign):
        frequency_hz, key = net.channels[channel].frequency_hz, net.devices[index].key
        senders[count], powers_mw[count] = NOBODY, foreign.power_mw(net.foreign, frequency_hz, key, now_ns)
        count += 1
    return count
