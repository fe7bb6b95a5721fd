"""A device's energy account: constant power in each state, drawn from an ideal battery.

Nothing polls. A device plans its next few changes of state, learns from `empty_at` whether the battery
lasts through them, and `settle` later books what has passed. The ideal battery gives its whole capacity at
any current and temperature, and does not leak.
"""

import math
from typing import Annotated

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NEVER, NS_PER_S, later
from netsim.models.compiled import kernel
from netsim.models.records import Table

STATES = ("sleep", "standby", "transmit", "receive")
SLEEP, STANDBY, TRANSMIT, RECEIVE = range(4)
_PLAN_LENGTH = 8


class Account:
    capacity_j: float  # infinite without a battery
    initial_j: float
    used_j: float
    used_by_state_j: Annotated[Floats, len(STATES)]
    died_ns: int  # NEVER while it lives
    settled_ns: int
    state: int
    power_w: float
    planned: int
    plan_from_ns: Annotated[Ints, _PLAN_LENGTH]
    plan_state: Annotated[Ints, _PLAN_LENGTH]
    plan_power_w: Annotated[Floats, _PLAN_LENGTH]


@kernel
def plan(account: Account, from_ns: int, state: int, power_w: float) -> None:
    """Add a change of state. It never overtakes one planned before it."""
    step = account.planned
    if step == _PLAN_LENGTH:
        raise IndexError("too many changes of state planned ahead")
    account.plan_from_ns[step] = max(from_ns, account.plan_from_ns[step - 1] if step else account.settled_ns)
    account.plan_state[step] = state
    account.plan_power_w[step] = power_w
    account.planned = step + 1


@kernel
def settle(account: Account, now_ns: int) -> None:
    """Book the energy used up to now."""
    done = 0
    while done < account.planned and account.plan_from_ns[done] <= now_ns:
        _draw(account, account.plan_from_ns[done])
        account.state = account.plan_state[done]
        account.power_w = account.plan_power_w[done]
        done += 1
    _draw(account, now_ns)
    account.planned -= done
    for step in range(account.planned):
        account.plan_from_ns[step] = account.plan_from_ns[step + done]
        account.plan_state[step] = account.plan_state[step + done]
        account.plan_power_w[step] = account.plan_power_w[step + done]


@kernel
def _draw(account: Account, until_ns: int) -> None:
    energy_j = account.power_w * (until_ns - account.settled_ns) / NS_PER_S
    spend(account, account.state, energy_j)
    account.settled_ns = until_ns


@kernel
def spend(account: Account, state: int, energy_j: float) -> None:
    """Draw an amount at once, or all that is left."""
    account.used_by_state_j[state] += min(energy_j, account.initial_j - account.used_j)
    account.used_j = min(account.used_j + energy_j, account.initial_j)


@kernel
def empty_at(account: Account) -> int:
    """When the battery runs out, if the plan is followed and its last state is kept."""
    left_j = account.initial_j - account.used_j
    since_ns, power_w = account.settled_ns, account.power_w
    for step in range(account.planned):
        energy_j = power_w * (account.plan_from_ns[step] - since_ns) / NS_PER_S
        if energy_j > left_j:
            break
        left_j -= energy_j
        since_ns, power_w = account.plan_from_ns[step], account.plan_power_w[step]
    return later(since_ns, left_j / power_w * NS_PER_S) if power_w > 0.0 else NEVER


@kernel
def switch_off(account: Account, now_ns: int) -> None:
    """The battery has run out. What it holds for less than a nanosecond goes to the last state."""
    settle(account, now_ns)
    spend(account, account.state, math.inf)
    account.planned = 0
    account.power_w = 0.0
    account.died_ns = now_ns


@kernel
def settle_all(accounts: Table[Account], now_ns: int) -> None:
    for device in range(len(accounts)):
        settle(accounts[device], now_ns)


@kernel
def empty_times(accounts: Table[Account]) -> Ints:
    times_ns = np.empty(len(accounts), np.int64)
    for device in range(len(accounts)):
        times_ns[device] = empty_at(accounts[device])
    return times_ns
