"""What a firmware update sends by multicast: to which devices, through which gateways, and at what pace."""

import numpy as np

from netsim.models.arrays import Bools
from netsim.models.clock import to_ns
from netsim.models.lorawan import beacon_timing, duty_cycle, update_commands
from netsim.models.lorawan.airtime import HEADER_BYTES
from netsim.models.lorawan.server.bookings import HANDOVER_NS
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.firmware.gateways import GatewayChoice
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.kinds.lorawan.firmware import periodicity_of

USUAL_AIRTIME_SHARE = 0.1
"""The share of a gateway's time that fragments take unless `fragment_spacing` is given.

A gateway without a duty cycle would otherwise be deaf throughout the transfer.
"""
_FIRST_GROUP_ADDRESS = 0xF000_0000


class Multicast:
    """An update's devices, fragments and gateways. `place` counts the scenario's updates. Raises KeyProblem."""

    def __init__(
        self, name: str, place: int, settings: LoRaWANSettings, layout: Layout, net: LoRaWANState
    ) -> None:
        self.name, self.keys, self._net = name, settings.firmware_updates[name], net
        keys, network = self.keys, settings.network
        self.in_class_b, self.address = keys.device_class == "B", _FIRST_GROUP_ADDRESS + place
        self.members = np.flatnonzero(np.isin(layout.devices.groups, keys.devices))
        if not len(self.members):
            raise KeyProblem("devices", "all of them are excluded. Name another group, or remove the update.")
        self.first_row = len(net.devices) + (1 + place) * len(net.gateways)
        """The first of the rows in `net.downlinks` that hold its fragments, one for each gateway."""
        self.rate, self.channels_hz = keys.rate(network), keys.channels_hz(network)
        self.band = network.plan.governing_band(self.channels_hz[0])
        self.fragment_bytes, self.data_fragments, self.parity_fragments = keys.fragments(network)
        self.fragments = self.data_fragments + self.parity_fragments
        self.frame_bytes = HEADER_BYTES + update_commands.FRAGMENT_HEADER_BYTES + self.fragment_bytes
        self.airtime_ns = int(net.rates[self.rate].downlink_ns[self.frame_bytes])

        self.allowed = self._allowed_gateways(settings, layout)
        self.choice = GatewayChoice(net, self.allowed, self.rate, self.band)
        self.likely_gateways = np.flatnonzero(self.allowed).tolist()
        if keys.gateways is None:
            self.likely_gateways = self.choice.choose(self.members.tolist(), self.allowed)
        self.spacing_ns = self._spacing_ns()
        self.periodicity = self._periodicity()

    def next_start_ns(self, from_ns: int) -> int:
        """The first time from `from_ns` on at which the devices listen for a fragment."""
        if not self.in_class_b:
            return from_ns
        return beacon_timing.next_ping_slot_ns(self.address, self.periodicity, from_ns)

    def _allowed_gateways(self, settings: LoRaWANSettings, layout: Layout) -> Bools:
        nodes, names = layout.access_points, self.keys.gateways
        known = {
            *nodes.ids,
            *nodes.spans,
            *(one for group in settings.gateways.values() for one in group.exclude),
        }
        for name in (name for name in names or () if name not in known):
            raise KeyProblem(
                "gateways", f'"{name}" is no gateway or group. {suggest(name, [*nodes.spans, *nodes.ids])}'
            )
        allowed = (
            np.isin(nodes.ids, names) | np.isin(nodes.groups, names) if names else np.ones(len(nodes), bool)
        )
        silent = allowed & ~self._net.gateways["beacons"] & self.in_class_b
        if names and silent.any():
            problem = f'"{nodes.ids[int(silent.argmax())]}" sends no beacons, so it cannot send in class B'
            raise KeyProblem("gateways", f"{problem}. Remove it, or give its group beacons.")
        if not (allowed & ~silent).any():
            raise KeyProblem(
                "gateways", "all that could send it are excluded. Name others, or remove this key."
            )
        return np.asarray(allowed & ~silent)

    def duty_cycle(self, band: int) -> float:
        """The share of the time for which each of its gateways may send in a sub-band, apart from beacons."""
        if self._net.settings[0].gateway_duty_rule == duty_cycle.NONE:
            return 1.0
        return float(self._net.gateways["duty_cycles"][self.allowed, band].min())

    def _spacing_ns(self) -> int:
        """The least time from one fragment to the next, which keeps a gateway within its duty cycle."""
        given_s = self.keys.fragment_spacing_s
        wanted_ns = self.airtime_ns / USUAL_AIRTIME_SHARE if given_s is None else to_ns(given_s)
        return round(max(wanted_ns, self.airtime_ns / self.duty_cycle(self.band)))

    def _periodicity(self) -> int:
        """The periodicity of the group's ping slots: as given, or else the fastest at which none is opened in vain."""
        if self.keys.ping_period_s is not None:
            return periodicity_of(self.keys.ping_period_s)
        least_ns = max(self.spacing_ns / self.turns, self.airtime_ns + HANDOVER_NS)
        return next(
            (p for p in beacon_timing.PERIODICITIES if beacon_timing.slot_gap_ns(p) >= least_ns),
            beacon_timing.PERIODICITIES[-1],
        )

    @property
    def turns(self) -> int:
        """How many times each fragment is likely to be on the air."""
        return max(len(self.likely_gateways), 1) if self.keys.gateways_send == "in_turn" else 1
