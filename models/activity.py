"""The energy of a device whose protocol announces one activity at a time, with nothing planned beyond it."""

from netsim.models.clock import NEVER
from netsim.models.device import DeviceTables
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import PROCESS, RECEIVE, SLEEP, STANDBY, TRANSMIT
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
    # The oscillator's start-up is paid for at once, since no protocol says beforehand that it will wake.
    if state in (RECEIVE, TRANSMIT) and account.state in (SLEEP, PROCESS):
        accounting.spend(account, STANDBY, waking_j)
    accounting.plan(account, now_ns, state, power_w)
    if not forecast.fails_by(account, energy_tables, until_ns):
        return NEVER
    # Rounding could put the failure just behind us.
    return max(account.fails_ns, now_ns)


@kernel
def read_meters(net: DeviceTables, index: int, now_ns: int) -> tuple[float, float, float, float]:
    """Settle a device's account. Returns its stored energy, its harvest power, and the energy harvested and used."""
    account = net.accounts[index]
    accounting.settle(account, net.energy_tables, now_ns)
    harvest_w = accounting.present_harvest_w(account, net.energy_tables)
    return account.stored_j, harvest_w, account.harvested_j, account.used_j


@kernel
def work_at_once(net: DeviceTables, index: int, now_ns: int, energy_j: float) -> None:
    """Draw the energy of some work from a device's store, as if it took no time."""
    accounting.settle(net.accounts[index], net.energy_tables, now_ns)
    accounting.spend(net.accounts[index], PROCESS, energy_j)
