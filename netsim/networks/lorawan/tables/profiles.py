"""The profiles of a LoRaWAN network's devices: one for those of a group that have the same powers and payload."""

import itertools
from typing import NamedTuple

import numpy as np

from netsim.engine.nodes.devices import PowerDraw, Work
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import to_ns
from netsim.models.decibels import linear
from netsim.models.energy import accounting
from netsim.models.jit.records import Table, table
from netsim.models.lorawan import airtime, beacon_timing, state
from netsim.scenarios.deployment.device_traffic import largest_payloads_bytes
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection
from netsim.scenarios.kinds.lorawan.nodes import LoRaWANDevices


class Profiles(NamedTuple):
    """Which profile each device has, and what tells one profile from another."""

    of_device: Ints
    spans: list[slice]
    """The profiles of each group."""
    powers_dbm: Floats
    """The radio's output, by profile and TXPower index."""
    payload_bytes: Ints
    """The largest uplink payload, by profile."""

    @classmethod
    def of(cls, settings: LoRaWANSettings, layout: Layout) -> "Profiles":
        """Sort a scenario's devices into profiles."""
        nodes, plan = layout.devices, settings.network.plan
        payloads_bytes = largest_payloads_bytes(settings, nodes)
        of_device, kinds, ends = np.empty(len(nodes), np.int64), [], [0]
        for rows, group in nodes.each(settings.devices):
            powers_dbm = nodes.own_or("tx_power", rows, group.tx_power_dbm)
            gains_db = plan.counted_gain_db(nodes.own_or("antenna_gain", rows, group.antenna_gain_db))
            facts = np.column_stack([powers_dbm, gains_db, payloads_bytes[rows]])
            found, places = np.unique(facts if group.headers else facts[:1], axis=0, return_inverse=True)
            of_device[rows] = ends[-1] + places.ravel()
            kinds.append(found)
            ends.append(ends[-1] + len(found))
        full_dbm, gains_db, sizes = np.concatenate(kinds).T
        # `tx_power` at index 0, and otherwise at most the region's limit for the index.
        limits_dbm = plan.max_power_dbm - 2.0 * np.arange(state.POWER_INDICES)
        powers_dbm = np.minimum(limits_dbm - gains_db[:, None], full_dbm[:, None])
        powers_dbm[:, 0] = full_dbm
        return cls(
            of_device, [slice(*pair) for pair in itertools.pairwise(ends)], powers_dbm, sizes.astype(np.int64)
        )

    def settable_dbm(self, network: LoRaWANSection) -> Floats:
        """The transmit powers that the regional plan lets a device be set to, by profile and TXPower index."""
        return self.powers_dbm[:, : network.plan.max_tx_power_index + 1]

    def records(
        self, settings: LoRaWANSettings, works: list[tuple[Work, Work]]
    ) -> Table[state.DeviceProfile]:
        """The table of profiles. `works` is each group's work before and after a message."""
        network, records = settings.network, table(state.DeviceProfile, len(self.powers_dbm))
        for span, (name, group), work in zip(self.spans, settings.devices.items(), works, strict=True):
            members = records[span]
            members[:] = _shared(network, group, work)
            members["has_downlinks"] = settings.has_downlinks(name)
            currents_a = group.hardware.radio().tx_current_at(self.powers_dbm[span])
            members["transmit_w"] = group.supply_voltage_v * currents_a
        records["output_mw"] = linear(self.powers_dbm)
        for rate in reversed(network.uplink_rates):
            records["min_rate"][self.payload_bytes <= network.max_uplink_bytes(rate)] = rate
        return records


def _shared(
    network: LoRaWANSection, group: LoRaWANDevices, work: tuple[Work, Work]
) -> Table[state.DeviceProfile]:
    """One row with what all the profiles of a group have in common."""
    rows, hardware = table(state.DeviceProfile, 1), group.hardware
    profile, volts = rows[0], group.supply_voltage_v
    profile.class_c, profile.confirmed = group.device_class == "C", group.confirmed
    profile.class_b, profile.prompt_uplinks = group.device_class == "B", group.prompt_uplinks
    profile.ping_slots = beacon_timing.slots_per_period(group.periodicity)
    profile.searches_blindly = group.beacon_search == "blind"
    profile.doubles_windows = hardware.window_widening == "doubling"
    profile.clock_tolerance = group.clock_tolerance
    (profile.before_ns, profile.before_state), (profile.after_ns, profile.after_state) = work
    profile.sleep_w, profile.standby_w, profile.receive_w, profile.wake_ns = PowerDraw.of(group)
    if hardware.wait_current_a is None:
        profile.wait_state, profile.wait_w = accounting.SLEEP, profile.sleep_w
    else:
        profile.wait_state, profile.wait_w = accounting.STANDBY, volts * hardware.wait_current_a
    profile.sensitivity_mw[:] = linear(hardware.sensitivity_dbm)
    profile.noise_mw = float(linear(airtime.noise_floor_dbm(hardware.sensitivity_dbm)))
    profile.window_measured[:] = bool(hardware.rx1_windows_s), bool(hardware.rx2_window_s)
    for rate, (spreading_factor, bandwidth_hz, *_) in network.plan.data_rates.items():
        symbol_ns = airtime.symbol_ns(spreading_factor, bandwidth_hz)
        symbols = hardware.window_symbols or airtime.window_symbols(spreading_factor, bandwidth_hz)
        rx1_s = hardware.rx1_windows_s[spreading_factor - 7] if hardware.rx1_windows_s else None
        for place, given_s in (rate, rx1_s), (state.RATES + rate, hardware.rx2_window_s):
            profile.window_ns[place] = to_ns(given_s) if given_s else symbols * symbol_ns
            # LoRaMac-node centres its window on the preamble; a given length starts on time.
            if not (given_s or hardware.window_symbols):
                profile.window_offset_ns[place] = (airtime.PREAMBLE_SYMBOLS - symbols) * symbol_ns // 2
    return rows
