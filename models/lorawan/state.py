"""All the state of a LoRaWAN network, as arrays of records that the rules read and change."""

from typing import Annotated, NamedTuple

from netsim.models.arrays import Floats, Ints
from netsim.models.energy.accounting import Account
from netsim.models.jit.callbacks import RowBuffer
from netsim.models.jit.records import Table
from netsim.models.lorawan.airtime import MAX_FRAME_BYTES
from netsim.models.lorawan.broadcast_state import BeaconTracker, Listener, Recipient
from netsim.models.lorawan.duty_cycle import DutyCycleBudget
from netsim.models.lorawan.trace_rows import LoggedReception, TracedFrame
from netsim.models.traffic.causes import CAUSES
from netsim.models.traffic.generation import ListEntry, Source
from netsim.models.traffic.queueing import MessageFate, Queue, QueuedMessage

NOBODY = -1
NO_PLAN, BUSY = -1, -2
"""The `sends_ns` of a device that has yet to plan its rest, and of one that senses, sends or waits for its windows."""
RATES = 14
POWER_INDICES = 15
SUB_BANDS = 7
FIXED_CHANNELS = 72
HISTORY = 20

FRAME_KINDS: tuple[str, ...] = ("data", "join_request", "mac_answer", "rx1", "rx2", "class_c", "own")
FRAME_KINDS += ("ping", "beacon", "fragment", "firmware_answer")
DATA, JOIN_REQUEST, ANSWER_ONLY, RX1, RX2, CLASS_C, OWN, PING, BEACON, FRAGMENT, FIRMWARE_ANSWER = range(
    len(FRAME_KINDS)
)
"""ANSWER_ONLY is an uplink without a payload. OWN is a frame of a protocol's own, from a device or from a gateway,
whose chirps run as an uplink's do."""

CHANNEL_DRAW, RETRY_DRAW, REPLY_DRAW, GATEWAY_DRAW, THRESHOLD_DRAW, ERASURE_DRAW, COMMON_DRAW = range(7)
"""What a frame's key is drawn for. Fading takes the receiver's key as its count."""


class MacSettings:
    """The settings that hold for the whole network: duty cycles, receive windows, joining and signalling."""

    device_duty_rule: int
    gateway_duty_rule: int
    duty_cycles: Annotated[Floats, SUB_BANDS]
    k_factor: float
    link_correlation: float  # of one frame's draws on the measured links
    rx1_delay_ns: int
    rx2_hz: int
    rx2_band: int
    rx2_rate: int
    join_rx2_hz: int
    join_rx2_band: int
    join_rx2_rate: int
    join_rate: int  # NOBODY where a device joins at its own rate
    wide_join_rate: int  # for every ninth request, or NOBODY
    join_accept_bytes: int
    joins_everywhere: bool  # devices step through all the channels of a fixed plan
    channel_by_number: Annotated[Ints, FIXED_CHANNELS]  # the row of each of those
    one_gateway: bool  # a downlink is offered to no other
    class_c_spacing_ns: int
    downlink_attempts: int  # of a confirmed message
    ack_timeout_ns: int
    beacon_rate: int
    ping_rate: int
    sensing_ns: int  # 0 without listen-before-talk
    sensing_mw: float
    back_off: bool
    ideal_signalling: bool


class Rate:
    """What the rules need of one data rate, with its airtime by frame size."""

    sf_column: int  # spreading factor - 7
    bandwidth_hz: int
    symbol_ns: int
    noise_factor: float  # its bandwidth over 125 kHz
    ample_snr: float  # from which a gateway is as good as any for the reply
    max_uplink_bytes: int  # payload and MAC commands together
    max_downlink_bytes: int
    rx1_rate: int
    join_rx1_rate: int
    uplink_ns: Annotated[Ints, MAX_FRAME_BYTES + 1]
    downlink_ns: Annotated[Ints, MAX_FRAME_BYTES + 1]
    least_ratios: Annotated[Floats, 6]


class Channel:
    """An uplink channel, with its RX1 frequency and the data rates that it carries."""

    frequency_hz: int
    band: int
    rx1_hz: int
    rx1_band: int
    rates: int  # a bit for each data rate that it carries; none if no gateway listens on it
    join_rates: int  # a bit for each data rate at which it carries join requests
    alike: int  # how many channels, from this one on, share its sub-band and both sets of rates


class DeviceProfile:
    """What the devices of one group share. Powers in watts are drawn from the battery."""

    class_b: bool
    class_c: bool
    has_downlinks: bool  # messages, or the requests of a firmware update
    confirmed: bool
    prompt_uplinks: bool  # it sends at once after FPending or a confirmed downlink
    min_rate: int
    sleep_w: float
    standby_w: float
    wait_state: int  # between an uplink and its windows
    wait_w: float
    receive_w: float
    wake_ns: int
    transmit_w: Annotated[Floats, POWER_INDICES]
    output_mw: Annotated[Floats, POWER_INDICES]
    sensitivity_mw: Annotated[Floats, 6]
    noise_mw: float  # in 125 kHz
    before_ns: int  # the processor's and sensors' work for each message
    before_state: int  # stands for its steps in a plan
    after_ns: int
    after_state: int
    window_ns: Annotated[Ints, 2 * RATES]  # RX1 at each rate, then RX2
    window_offset_ns: Annotated[Ints, 2 * RATES]
    window_measured: Annotated[Ints, 2]  # RX1, RX2: its length is that of a working device's empty window
    ping_slots: int  # in a beacon period
    searches_blindly: bool  # for its first beacon
    doubles_windows: bool
    clock_tolerance: float


class EndDeviceState:
    """An end device's radio settings, its place in the MAC's cycle, and its counts."""

    key: int
    profile: int
    first_link: int
    links: int
    rate: int
    power_index: int
    nb_trans: int
    joined_ns: int  # NEVER until it has joined
    powered_ns: int
    rests_ns: int  # when its last receive window closes
    hold_ns: int  # it sends nothing before this
    rest_ends_ns: int  # when its planned rest ends
    sends_ns: int  # when it then sends; negative unless it is resting
    prompt_ns: int  # it sends a frame by then even without a message; or NEVER
    update_answer_ns: int  # when its answer to `update_request` is due; or NEVER
    next_fcnt: int
    unanswered: int  # frames since the last downlink
    owes_answer: bool
    owes_status: bool
    owes_ack: bool
    asks_time: bool
    asks_ping_slots: bool
    class_b: bool  # it opens ping slots
    class_c: bool  # its receiver stays on, by its class or for a firmware session
    tracks_beacons: bool  # its uplinks keep clear of them
    answered: bool  # it decoded a reply to its latest uplink
    moved: bool  # its links must be found anew before they are next used
    copies_left: int
    stage: int  # how far it is through its receive windows
    listening_since_ns: int  # its radio has been free since then for a frame that answers no uplink
    transmissions: int
    received: int
    acknowledged: int
    join_requests: int
    airtime_ns: int
    update_request: int
    sensings: int


class UplinkFrame:
    """The latest frame that a device has composed or sent, or that a gateway's protocol has."""

    kind: int
    key: int
    fcnt: int
    copy: int
    frame_bytes: int
    confirmed: bool
    adr_ack_req: bool
    link_adr_ans: bool
    ack: bool
    class_b: bool
    time_req: bool
    ping_slot_req: bool
    request: int  # the one of a firmware update that it answers
    battery: int  # in its DevStatusAns: 1 to 254, 0 without a battery, or NOBODY
    on_air: bool
    start_ns: int
    end_ns: int
    channel: int
    rate: int
    sf_column: int
    output_mw: float
    first_link: int  # the links on which it is on the air
    links: int
    origin: int  # the device whose message it carries
    best_link: int  # the strongest that decoded it, or else the strongest
    best_snr: float
    receptions: int


class DownlinkFrame:
    """The latest frame booked for a device, or a gateway's latest copy of a beacon or a fragment."""

    kind: int
    key: int
    booked: bool
    next_booking: int
    answers_ns: int  # the start of the uplink that it answers
    joining: bool
    counted: int  # frames booked for the device so far, other than join accepts
    gateway: int
    start_ns: int
    end_ns: int
    frequency_hz: int
    rate: int
    frame_bytes: int
    output_mw: float
    power_mw: float
    overlap: Annotated[Floats, 6]
    attended: bool
    ack: bool
    link_adr_req: bool
    status_req: bool
    time_ans: bool
    ping_slot_ans: bool
    confirmed: bool
    pending: bool  # FPending: the server has more for the device
    with_message: bool  # it carries the message that was last taken from the device's downlink queue
    request: int  # or else one of a firmware update
    payload_bytes: int
    cut_ns: int  # when its gateway failed or found the channel busy, or NEVER
    cut_by: int
    broadcast: int  # the first row of its broadcast, which alone uses the fields below; or NOBODY
    address: int
    series: int  # a key for the update and its round
    number: int
    listener: int  # the device that its power, overlap and outcome are for, or NOBODY
    outcome: int
    receptions: int


class Link:
    """A sender and a gateway within earshot, and the sender's latest frame as that gateway gets it."""

    device: int  # the sender's row in `uplinks`
    gateway: int
    gain: float  # of a measured link, the mean in dB over the channels
    power_mw: float
    next_on_air: int
    demodulator: int
    outcome: int
    interference: float  # the energy of the frames that overlap it, in mW x ns; kept only in a traced run


class LinkCount:
    """The data frames that a link's gateway would have decoded on an idle network, and those that it did decode."""

    detectable: int
    received: int
    shared: int  # the sum, over those it decoded, of the other gateways that did too


class MeasuredLink:
    """What a file says of the link between a device and a gateway."""

    pair: int  # the device's row x the number of gateways + the gateway's row
    gain: float  # without any channel's term
    spread_db: float  # NaN where the scenario's fading holds
    erasure_rate: float


class ForeignLoad:
    """The frames of another network on one frequency, at one spreading factor and in one direction."""

    key: int
    frequency_hz: int
    down: bool
    sf_column: int
    airtime_ns: int
    gap_ns: int  # the mean time between two starts, and the length of a cell
    median_mw: float
    spread_db: float


class GatewayState:
    """A gateway's receiver and transmitter, its booked downlinks, and its counts."""

    key: int
    down: bool
    first_demodulator: int
    demodulators: int
    sensitivity_mw: Annotated[Floats, 6]
    threshold_spread_db: float
    noise_mw: float  # in 125 kHz
    output_mw: Annotated[Floats, SUB_BANDS]
    duty_cycles: Annotated[Floats, SUB_BANDS]  # less the share of its beacons
    beacons: bool
    first_link: int  # to the gateways that can hear its protocol's frames
    links: int
    first_booking: int
    sending_to: int
    sending_until_ns: int
    received: int
    downlinks: int
    beacons_sent: int
    fragments_sent: int
    airtime_ns: int


class Receiver:
    """A device's receiver, as its protocol has tuned it for the frames of other nodes."""

    channel: int  # or NOBODY while it is off
    rate: int
    since_ns: int  # without a break
    ever_on: bool


class Demodulator:
    """One reception path of a gateway: the link that it is locked to, and the overlapping energy by SF."""

    link: int
    end_ns: int
    overlap: Annotated[Floats, 6]


class Session:
    """What the network server knows of a device, and what it wants of it. Most uplinks read only up to `wanted`."""

    fcnt: int
    heard_ns: int
    gateway: int  # for its class C downlinks, or NOBODY
    rate: int
    power_index: int
    nb_trans: int
    commanded: bool
    status_wanted: bool
    changed_ns: int  # by an instant command; a frame then under way is out of date
    frames: int  # entered into the history since it was emptied
    unread: int  # of the newest entries, whose SNR is not yet in dB
    wanted: Annotated[Ints, 3]  # rate, power index and NbTrans
    sent: Annotated[Ints, 3]  # in the last LinkADRReq
    battery: float  # the share last reported
    battery_ns: int
    push_from_ns: int
    attempts: int  # of the confirmed message that the device has yet to acknowledge; else 0
    arrived: bool  # the device has decoded that message
    ack_due_ns: int
    request: int  # of a firmware update, which the device has yet to answer
    request_bytes: int
    request_attempts: int
    request_due_ns: int
    ping_gateway: int  # NOBODY unless the device is in class B
    away_until_ns: int  # the end of its class C session


class HistoryEntry:
    """One decoded uplink in the history that the network server keeps of a device."""

    fcnt: int
    power_index: int
    snr: float


class LoRaWANCounters:
    """Counts for the whole network."""

    lost: Annotated[Ints, len(CAUSES)]
    sent_by_sf: Annotated[Ints, 6]
    received_by_sf: Annotated[Ints, 6]
    answer_frames: int
    downlinks_received: int
    downlinks_lost: Annotated[Ints, len(CAUSES)]
    downlinks_unsent: int
    downlinks_acknowledged: int
    downlinks_unacknowledged: int
    deferrals: int  # times that a device found all its channels busy
    link_adr_requests: int
    link_adr_applied: int


class Relinker:
    """The callback that finds a device's links anew, and the time for which it is to find them."""

    callback: int
    time_ns: int


class LoRaWANState(NamedTuple):
    """All the tables of a LoRaWAN network. A device has the same row in each table that is kept by device."""

    settings: Table[MacSettings]
    rates: Table[Rate]
    channels: Table[Channel]
    profiles: Table[DeviceProfile]
    devices: Table[EndDeviceState]
    accounts: Table[Account]
    energy_tables: Floats
    uplinks: Table[UplinkFrame]
    """A row for each *node*: the devices, and then the gateways."""
    receivers: Table[Receiver]
    """Empty unless some node runs a protocol."""
    downlinks: Table[DownlinkFrame]
    """A row for each device. Then, for the beacons and for each firmware update, a row for each gateway."""
    trackers: Table[BeaconTracker]
    """Empty unless the network has beacons or firmware updates, as are the next two."""
    recipients: Table[Recipient]
    listeners: Table[Listener]
    """A row for each device for beacons, and then one for fragments."""
    foreign: Table[ForeignLoad]
    sessions: Table[Session]
    history: Table[HistoryEntry]
    """A ring of HISTORY rows a device."""
    links: Table[Link]
    """Each sender's links in a run of rows, and then spare rows for the devices that move."""
    link_counts: Table[LinkCount]
    """A row for each of `links`."""
    measured: Table[MeasuredLink]
    """The measured links, in the order of their pairs."""
    measured_rows: Ints
    """For each of `links`, its row in `measured`, or NOBODY. Empty if no link is measured."""
    measured_hz: Ints
    channel_gains: Floats
    """The factor on a gain, by measured link and by frequency in `measured_hz`."""
    channel_erasure_rates: Floats
    """The erasure rate that replaces a link's own, by measured link and by frequency in `measured_hz`."""
    relinker: Table[Relinker]
    gateways: Table[GatewayState]
    demodulators: Table[Demodulator]
    """Those of each gateway, one gateway after another, and a last one that is never locked."""
    first_on_air: Ints
    """By gateway and channel, the head of a list of links."""
    device_budgets: Table[DutyCycleBudget]
    """SUB_BANDS rows a device."""
    gateway_budgets: Table[DutyCycleBudget]
    """SUB_BANDS rows a gateway."""
    join_budgets: Table[DutyCycleBudget]
    queues: Table[Queue]
    """Each device's uplink queue, then the server's downlink queue for each."""
    sources: Table[Source]
    list_entries: Table[ListEntry]
    messages: Table[QueuedMessage]
    fates: Table[MessageFate]
    fate_buffer: Table[RowBuffer]
    uplink_latencies: Ints
    downlink_latencies: Ints
    counters: Table[LoRaWANCounters]
    trace: Table[TracedFrame]
    """Empty unless the run is traced."""
    trace_buffer: Table[RowBuffer]
    receptions: Table[LoggedReception]
    """Empty unless the run writes an uplink log."""
    reception_buffer: Table[RowBuffer]
