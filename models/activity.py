"""The energy of a device whose protocol announces one activity at a time, with nothing planned beyond it."""

from netsim.models.clock import NEVER
from netsim.models.device import DeviceTables
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import PROCESS, RECEIVE, SLEEP, STANDBY, TRANSMIT, Account
from netsim.models.jit.kernel import kernel


@kernel
def begin(
    net: DeviceTables,
    index: int,
    now_ns: int,
    until_ns: int,
    state: int,
    power_w: float,
    waking_j: float,
) -> int:
    """Put a device in a state from now on. Returns when its store gives out if that is before `until_ns`, or NEVER."""
    account, energy_tables = net.accounts[index], net.energy_tables
    accounting.settle(account, energy_tables, now_ns)
    if state in (RECEIVE, TRANSMIT):
        wake(account, waking_j)
    accounting.plan(account, now_ns, state, power_w)
    if not forecast.fails_by(account, energy_tables, until_ns):
        return NEVER
    # Rounding could put the failure just behind us.
    return max(account.fails_ns, now_ns)


@kernel
def wake(account: Account, waking_j: float) -> None:
    """Pay at once for the oscillator's start-up, if the radio was off as of the last settling."""
    if account.state in (SLEEP, PROCESS):
        accounting.spend(account, STANDBY, waking_j)
