"""What goes into a device's next uplink: a message, an update's answer, or MAC commands alone."""

import math

from netsim.models.clock import NEVER
from netsim.models.energy import accounting
from netsim.models.energy.accounting import Account
from netsim.models.jit.kernel import kernel, rare_kernel
from netsim.models.lorawan.airtime import (
    DEV_STATUS_ANS_BYTES,
    DEVICE_TIME_REQ_BYTES,
    EMPTY_FRAME_BYTES,
    JOIN_REQUEST_BYTES,
    LINK_ADR_ANS_BYTES,
    PING_SLOT_INFO_REQ_BYTES,
)
from netsim.models.lorawan.state import (
    ANSWER_ONLY,
    DATA,
    FIRMWARE_ANSWER,
    JOIN_REQUEST,
    NOBODY,
    EndDeviceState,
    LoRaWANState,
)
from netsim.models.lorawan.update_commands import ANSWER_BYTES
from netsim.models.randomness import fold
from netsim.models.traffic import queueing

ADR_ACK_LIMIT = 64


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
    payload_bytes = queueing.oldest(net, queue).payload_bytes if queue.waiting else queue.next_bytes
    if min(device.update_answer_ns, device.prompt_ns) != NEVER:
        return _frame_when_owing(net, index, payload_bytes)
    return frame_for(net, index, payload_bytes)


@rare_kernel
def _frame_when_owing(net: LoRaWANState, index: int, payload_bytes: int) -> tuple[int, int, int]:
    """As `next_frame`, for a device that must send by some time even without a message. The earliest need wins."""
    device, queue = net.devices[index], net.queues[index]
    message_ns = queueing.oldest(net, queue).created_ns if queue.waiting else queue.next_ns
    # An update's answer that is due goes ahead of any backlog.
    if device.update_answer_ns <= min(max(message_ns, device.rests_ns), device.prompt_ns):
        kind, rate, frame_bytes = frame_for(net, index, ANSWER_BYTES[device.update_request])
        return FIRMWARE_ANSWER if kind == DATA else kind, rate, frame_bytes
    if device.prompt_ns < message_ns:
        return ANSWER_ONLY, device.rate, EMPTY_FRAME_BYTES + _command_bytes(device)
    return frame_for(net, index, payload_bytes)


@kernel
def _command_bytes(device: EndDeviceState) -> int:
    """The size of the MAC commands that a device has to send."""
    if not (device.owes_answer | device.owes_status | device.asks_time | device.asks_ping_slots):
        return 0
    answer_bytes = LINK_ADR_ANS_BYTES * device.owes_answer + DEV_STATUS_ANS_BYTES * device.owes_status
    request_bytes = (
        DEVICE_TIME_REQ_BYTES * device.asks_time + PING_SLOT_INFO_REQ_BYTES * device.asks_ping_slots
    )
    return answer_bytes + request_bytes


@kernel
def frame_for(net: LoRaWANState, index: int, payload_bytes: int) -> tuple[int, int, int]:
    """The kind, data rate and size of a new frame for a payload. MAC commands that do not fit beside it go first."""
    device = net.devices[index]
    command_bytes = _command_bytes(device)
    if payload_bytes + command_bytes > net.rates[device.rate].max_uplink_bytes:
        return ANSWER_ONLY, device.rate, EMPTY_FRAME_BYTES + command_bytes
    return DATA, device.rate, EMPTY_FRAME_BYTES + 1 + payload_bytes + command_bytes


@kernel
def compose(net: LoRaWANState, index: int, kind: int) -> None:
    """Fill in a device's uplink as the next copy of its current frame, or as a new one for the message in service."""
    device, frame, queue = net.devices[index], net.uplinks[index], net.queues[index]
    if device.copies_left > 0:
        frame.copy += 1
    else:
        frame.kind, frame.copy, device.copies_left = kind, 0, 1
        profile = net.profiles[device.profile]
        frame.confirmed = kind == DATA and profile.confirmed
        frame.adr_ack_req = device.unanswered >= ADR_ACK_LIMIT
        frame.link_adr_ans, device.owes_answer = device.owes_answer, False
        frame.battery = _battery_level(net.accounts[index]) if device.owes_status else NOBODY
        device.owes_status = False
        if profile.has_downlinks or profile.class_b:
            frame.ack, frame.class_b = device.owes_ack, device.class_b
            frame.time_req, frame.ping_slot_req = device.asks_time, device.asks_ping_slots
            device.owes_ack = device.asks_time = device.asks_ping_slots = False
            device.prompt_ns = NEVER
            if kind == FIRMWARE_ANSWER:
                frame.request, device.update_answer_ns = device.update_request, NEVER
        frame.fcnt = NOBODY if kind == JOIN_REQUEST else device.next_fcnt
        device.next_fcnt = frame.fcnt + 1
        if kind == DATA:
            device.copies_left = device.nb_trans
    device.copies_left, device.answered = device.copies_left - 1, False
    queue.attempts += queue.in_service
    # Keyed by the message, so that it meets the same fading and channel under every controller.
    number = queue.served_number if kind == DATA else device.join_requests + device.next_fcnt
    frame.key = fold(fold(fold(device.key, kind), number), frame.copy)


@kernel
def _battery_level(account: Account) -> int:
    """The battery field of DevStatusAns: 1 to 254, or 0 without a battery."""
    return 0 if account.capacity_j == math.inf else 1 + round(253 * accounting.charge_share(account))
