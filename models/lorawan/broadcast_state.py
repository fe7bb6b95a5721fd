"""The records that a network keeps for each device only if it has beacons or firmware updates."""

from typing import Annotated

from netsim.models.arrays import Floats

IDLE, SEARCHING, EXPECTING, LOCKED = range(4)
"""A device ignores beacons; listens for one without knowing when; knows when the next is due; or has heard one."""


class BeaconTracker:
    """What a device knows of the beacons, what its ping slots draw, and its counts."""

    stage: int
    skew: float  # its own time is the true time x (1 + skew)
    synchronised_ns: int  # when its clock was last set
    slots_agreed: bool  # the server has answered its PingSlotInfoReq
    tries: int  # to get into class B, since it last was
    retry_ns: int
    search_share: float  # of the present beacon period, for which it listens without a window
    busy_until_ns: int  # the end of the last frame that a slot caught
    listening_w: float  # the three means that its empty slots add to its account's background
    waking_w: float
    loss_w: float
    beacons_received: int
    beacons_missed: int
    fallbacks: int
    first_lock_ns: int


class Listener:
    """The copy of a broadcast that a device follows, its power there, and the overlapping energy by SF."""

    row: int  # in `downlinks`, or NOBODY
    power_mw: float
    overlap: Annotated[Floats, 6]


class Recipient:
    """A device's part in its latest firmware update."""

    setup_ends_ns: int  # a session request that it gets later is of no use
    session_request: int  # the one that it has taken, or NO_COMMAND
    in_session: bool  # it is in the session, or waits for the beacon before it
    slots: int  # the group's ping slots in a beacon period, once a class B session has begun
    rate: int  # of the fragments
    status_delay_ns: int  # the longest
    energy_j: float  # what updates have cost it up to `since_ns`
    draw_w: float  # what the session adds from then on
    since_ns: int
