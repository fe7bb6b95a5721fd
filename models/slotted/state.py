"""All the state of a slotted network, as arrays of records that the rules read and change."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.models.arrays import Floats, Ints
from netsim.models.energy.accounting import Account
from netsim.models.jit.callbacks import RowBuffer
from netsim.models.jit.records import Table, table
from netsim.models.traffic.causes import CAUSES
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import MessageFate, Queue, QueuedMessage

NOBODY = -1

ACHIEVED, IF_CANCELLED, IF_ALONE = range(3)
"""A receiver rule gives three rates: the true one, with cancellation taken for granted, and with noise only."""


class FrameState:
    """The layout of every frame, and the state of the present one."""

    downlink: bool
    fixed_rate: bool  # a data frame carries the minimum rate, however good the channel
    slot_ns: int
    report_ns: int  # all the report slots
    grant_ns: int
    control_frame_ns: int  # one report
    streams: int
    data_from_ns: int


class Stream:
    """One signal between a device and an access point, on one channel."""

    device: int
    access_point: int
    channel: int
    layer: int
    power_w: float


Streams = NDArray[Any]
"""An array of Stream records."""


def make_streams(
    device: Any, access_point: ArrayLike, channel: ArrayLike, power_w: Floats, layer: ArrayLike = 0
) -> Streams:
    """Make an allocation, sorted by channel and layer. Streams without power are left out."""
    streams = table(Stream, len(device))[:]
    streams["device"], streams["access_point"], streams["channel"] = device, access_point, channel
    streams["layer"], streams["power_w"] = layer, power_w
    streams = streams[streams["power_w"] > 0]
    return streams[np.lexsort((streams["layer"], streams["channel"]))]


class SlottedDeviceState:
    """One device: its needs, its part in the present frame, and its totals. Powers are those drawn from its battery."""

    node: int  # its row among the devices, which the access points follow
    min_rate_bps: float
    saturated_bytes: int  # 0 unless its queue is always full
    sleep_w: float
    standby_w: float
    report_w: float
    receive_w: float
    wake_ns: int
    present: bool
    asleep_ns: int  # since when
    has_data: bool
    unsent_bits: float  # of the message in service
    before_ns: int  # how long the work before sending keeps a new message from being ready
    work_j: float  # the work before and after one message
    owed_j: float  # work that is paid for at the next frame boundary
    # This frame.
    report_turn: int  # or NOBODY
    access_point: int  # or NOBODY, if it is not scheduled
    grant_audible: bool
    data_w: float
    has_grant: bool
    on_air: bool
    message: int  # the number of the first message in its data frame, or NOBODY
    origin: int  # the device whose message that is
    backlog_bits: float
    bits: Annotated[Floats, 3]
    needed_bits: float
    stopped_ns: int
    outcome: int
    arrived: bool  # the data frame is over, and waits for its receiver
    # Totals.
    transmissions: int
    received: int
    frames_waiting: int
    frames_scheduled: int
    grants_missed: int
    reports: int
    total_bits: float
    radiated_j: float


class AccessPointState:
    """One access point's totals of data frames received and of energy radiated in data slots."""

    received: int
    radiated_j: float


class SlottedCounters:
    """The data frames lost on one medium, by cause."""

    lost: Annotated[Ints, len(CAUSES)]


class SlottedState(NamedTuple):
    """The tables of a slotted network, which compiled rules take as one handle."""

    frame: Table[FrameState]
    streams: Table[Stream]
    devices: Table[SlottedDeviceState]
    access_points: Table[AccessPointState]
    accounts: Table[Account]
    energy_tables: Floats
    queues: Table[Queue]
    sources: Table[Source]
    list_entries: Table[ListEntry]
    messages: Table[QueuedMessage]
    fates: Table[MessageFate]
    fate_buffer: Table[RowBuffer]
    latencies: Ints
    counters: Table[SlottedCounters]
