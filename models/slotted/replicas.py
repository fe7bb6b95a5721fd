"""The energy of a device that sends replicas in some of a frame's data slots, and sleeps between them."""

from netsim.models.arrays import Ints
from netsim.models.clock import NEVER
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import RECEIVE, SLEEP, STANDBY, TRANSMIT
from netsim.models.jit.kernel import kernel
from netsim.models.slotted import radio
from netsim.models.slotted.state import SlottedState


@kernel
def plan_replicas(
    net: SlottedState,
    index: int,
    now_ns: int,
    slots: Ints,
    first: int,
    until_ns: int,
    output_w: float,
    waking_j: float,
) -> tuple[int, int, int]:
    """Plan as many replicas from `first` on as an account has room for. Their wake-ups are paid at once.

    Returns how many replicas are then planned, the time up to which the plan holds, which after the last is
    `until_ns`, and when the store gives out before that, or NEVER.
    """
    device, account, frame = net.devices[index], net.accounts[index], net.frame[0]
    accounting.settle(account, net.energy_tables, now_ns)
    draw_w, end_ns = radio.transmit_draw_w(device, net.transmit_curves, output_w), now_ns
    awake = account.state in (RECEIVE, TRANSMIT)
    while first < len(slots) and account.planned + 3 <= len(account.plan_from_ns):
        start_ns = frame.data_from_ns + slots[first] * frame.slot_ns
        if start_ns > end_ns:
            accounting.plan(account, end_ns, SLEEP, device.sleep_w)
        if start_ns > end_ns or not awake:
            accounting.spend(account, STANDBY, waking_j)
        accounting.plan(account, start_ns, TRANSMIT, draw_w)
        first, end_ns, awake = first + 1, start_ns + frame.slot_ns, True
    if first == len(slots) and end_ns < until_ns:
        accounting.plan(account, end_ns, SLEEP, device.sleep_w)
        end_ns = until_ns
    fails = forecast.fails_by(account, net.energy_tables, end_ns)
    return first, end_ns, max(account.fails_ns, now_ns) if fails else NEVER
