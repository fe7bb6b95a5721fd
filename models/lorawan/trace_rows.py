"""The records of the packet trace and of the uplink log."""

from typing import Annotated

from netsim.models.arrays import Ints


class TracedFrame:
    """A row of the packet trace: one uplink or downlink, and its outcome."""

    start_ns: int
    end_ns: int
    kind: int
    down: bool  # it was sent by a gateway
    device: int  # these two count the devices, and then the gateways
    gateway: int
    fcnt: int
    copy: int
    frequency_hz: int
    rate: int
    frame_bytes: int
    output_mw: float
    power_mw: float
    receptions: int
    outcome: int
    ack: bool
    adr_ack_req: bool
    link_adr: bool
    confirmed: bool
    dev_status: bool
    pending: bool
    class_b: bool
    device_time: bool
    ping_slot_info: bool
    request: int  # of a firmware update
    fragment: int
    address: int
    battery: int
    payload_bytes: int
    queue: int  # of its message
    message: int  # its number there, or NOBODY
    noise_mw: float
    interference_mw: float  # the mean over the frame
    commanded: Annotated[Ints, 3]


class LoggedReception:
    """A row of the uplink log: one gateway's reception of a frame. Those of one frame follow each other."""

    gateway: int
    power_mw: float
    rate: int
    gateways: int  # how many decoded the frame; 0 after its first row, which alone has the fields below
    end_ns: int
    device: int
    fcnt: int
    confirmed: bool
    payload_bytes: int  # NOBODY in a frame of MAC answers alone
    request: int  # the update's request that it answers, or NO_COMMAND
    frequency_hz: int
