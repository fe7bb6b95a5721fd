"""The radios of a slotted network's devices and access points, from their groups' hardware."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from netsim.engine.nodes.accounts import allow_for_pulse
from netsim.engine.nodes.devices import PowerDraw
from netsim.models.arrays import Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import watts
from netsim.models.energy.loads import Pulse
from netsim.models.jit.records import table
from netsim.models.slotted import radio
from netsim.models.slotted.state import SlottedDeviceState
from netsim.scenarios.kinds.slotted import AccessPointGroup, SlottedDevices

Group = SlottedDevices | AccessPointGroup


def fit_radios(groups: Iterable[tuple[Any, Group]]) -> Floats:
    """Fill in the Radio fields of each group's records. Returns the transmit curves that they point into."""
    points: list[tuple[float, float]] = []
    for members, group in groups:
        hardware = group.electronics
        for name, value in PowerDraw.of(group)._asdict().items():
            members[name] = value
        members["full_output_w"], members["work_j"] = watts(group.tx_power_dbm), group.work_j
        members["supply_v"] = group.supply_voltage_v
        members["first_point"], members["points"] = len(points), len(hardware.tx_current_a)
        members["amplifier_a_per_w"] = 1 / (hardware.amplifier_efficiency or np.inf) / hardware.voltage_v
        members["best_efficiency"] = (hardware.regulator_efficiency or 1.0) * (
            group.amplifier_efficiency if isinstance(group, AccessPointGroup) else 1.0
        )
        points += sorted(hardware.tx_current_a.items())
    return np.array(points, float)


def transmit_draw_w(group: Group, output_w: Floats) -> Floats:
    """The power that a group's nodes draw while they send at some outputs."""
    # numba warns if a rule that it compiled for a bare Radio is later given a record that extends one.
    radios = table(SlottedDeviceState, 1)
    curves = fit_radios([(radios, group)])
    return radio.transmit_draws_w(radios[0], curves, np.array(output_w, float).ravel()).reshape(
        np.shape(output_w)
    )


def plan_listening(members: Any, accounts: Any, group: Group, listen_ns: int, period_ns: int) -> None:
    """Prepare a group's radios to listen for so long in every period, which is drawn as a mean, as a load is."""
    draw = PowerDraw.of(group)
    pulse = Pulse(max(draw.receive_w - draw.sleep_w, 0.0), listen_ns / NS_PER_S, period_ns / NS_PER_S)
    members["listening_w"] = pulse.power_w * pulse.share
    members["waking_w"] = (
        max(draw.standby_w - draw.sleep_w, 0.0) * min(draw.wake_ns, period_ns - listen_ns) / period_ns
    )
    if group.battery:
        members["listening_loss_w"] = allow_for_pulse(accounts, group, pulse)
