"""The timetable of a firmware update, which is fixed before the run, and the refusal of one that cannot fit."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.clock import NS_PER_S, to_ns
from netsim.models.lorawan import beacon_timing, update_commands
from netsim.models.lorawan.airtime import HEADER_BYTES
from netsim.models.lorawan.server.bookings import HANDOVER_NS
from netsim.models.lorawan.state import LoRaWANState
from netsim.networks.lorawan.firmware.multicast import USUAL_AIRTIME_SHARE, Multicast
from netsim.plots.text.wording import duration
from netsim.scenarios.deployment.device_traffic import rates_per_s
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import YEAR_S
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.kinds.lorawan.firmware import MOST_SETUP_S
from netsim.scenarios.plugins.traffic import confirmation

BEACON_LEAD_NS = 3 * beacon_timing.PERIOD_NS // 2
"""A class B session's devices look for beacons from so long before it, which gives them two chances."""
_SETUP_INTERVALS = 6
_LEAST_SETUP_S = 1800
_SPARE_SHARE_IF_QUIET, _SPARE_SHARE_IF_BUSY = 0.02, 0.25
_MOST_PLAYED = 20_000


def duration_text(time_ns: int) -> str:
    """A time in nanoseconds, in words for a message."""
    return duration(time_ns / NS_PER_S)


def _has_other_downlinks(settings: LoRaWANSettings) -> bool:
    """Whether fragments must share the gateways with acknowledgements, messages or another update."""
    groups = settings.devices.values()
    confirmed = any(group.confirmed or any(map(confirmation, group.traffic)) for group in groups)
    return confirmed or any(group.downlink for group in groups) or len(settings.firmware_updates) > 1


class UpdatePlan(Multicast):
    """An update's multicast, with the times of its set-up and its session. Raises KeyProblem."""

    def __init__(
        self, name: str, place: int, settings: LoRaWANSettings, layout: Layout, net: LoRaWANState
    ) -> None:
        super().__init__(name, place, settings, layout, net)
        keys = self.keys
        self.setup_ns = to_ns(keys.setup_time_s or self._usual_setup_s(settings, layout))
        self.period_ns = to_ns(YEAR_S / keys.per_year) if keys.per_year else None
        self.first_session_ns = self.session_start_ns(to_ns(keys.start_s))
        self.transfer_ns = self._transfer_ns()
        """How long the fragments take if nothing else is sent."""
        self.timeout_ns = self._timeout_ns(
            _SPARE_SHARE_IF_BUSY if _has_other_downlinks(settings) else _SPARE_SHARE_IF_QUIET
        )
        self.length_ns = (
            2 * self.setup_ns + self.timeout_ns + (BEACON_LEAD_NS + beacon_timing.PERIOD_NS) * self.in_class_b
        )
        """The most that a round takes, from the first request until the server stops asking for the status."""
        if self.period_ns is not None and self.period_ns < self.length_ns:
            most = math.floor(to_ns(YEAR_S) / self.length_ns)
            problem = f"one update takes {duration_text(self.length_ns)} with its set-up and its status"
            raise KeyProblem("per_year", f"{problem}. Use {most:,} or fewer, or shorten setup_time.")

    def starts_ns(self) -> Iterator[int]:
        """When the set-up of each round begins."""
        first_ns = to_ns(self.keys.start_s)
        return iter([first_ns]) if self.period_ns is None else itertools.count(first_ns, self.period_ns)

    def session_start_ns(self, start_ns: int) -> int:
        """When the session of a round begins. One in class B begins with a beacon."""
        ready_ns = start_ns + self.setup_ns
        if not self.in_class_b:
            return ready_ns
        return -(-(ready_ns + BEACON_LEAD_NS) // beacon_timing.PERIOD_NS) * beacon_timing.PERIOD_NS

    @property
    def most_gateways(self) -> int:
        """How many gateways can send each fragment within the session."""
        if self.keys.gateways_send == "together":
            return len(self.allowed)
        turn_ns = self.airtime_ns + HANDOVER_NS
        if self.in_class_b:
            gap_ns = beacon_timing.slot_gap_ns(self.periodicity)
            turn_ns = math.ceil(turn_ns / gap_ns) * gap_ns
        return max(self.turns, int(self.timeout_ns / (self.fragments * turn_ns) / (1 + _SPARE_SHARE_IF_BUSY)))

    @property
    def requests(self) -> list[int]:
        """The requests that set a device up, in their order."""
        session = update_commands.CLASS_B_SESSION if self.in_class_b else update_commands.CLASS_C_SESSION
        return [update_commands.GROUP_SETUP, update_commands.FRAGMENT_SETUP, session]

    def request_bytes(self, request: int) -> int:
        """The payload of a request."""
        if request == update_commands.FRAGMENT_SETUP:
            return update_commands.FRAGMENT_SETUP_BYTES[self.keys.fragmentation_version]
        return update_commands.COMMANDS[request].request_bytes

    def _transfer_ns(self) -> int:
        """Play the first round through. Beyond some thousands of turns, the rest is taken to go at the same pace."""
        played = min(self.fragments, max(_MOST_PLAYED // self.turns, 1))
        beacons = self._net.gateways["beacons"].any()
        length_ns = self.airtime_ns + beacon_timing.GUARD_NS * self.in_class_b
        now_ns = due_ns = session_ns = self.first_session_ns
        for turn in range(played * self.turns):
            start_ns = self.next_start_ns(max(due_ns if turn % self.turns == 0 else 0, now_ns + HANDOVER_NS))
            while beacons and (clear_ns := beacon_timing.clear_of_beacons(start_ns, length_ns)) > start_ns:
                start_ns = self.next_start_ns(clear_ns)
            now_ns = start_ns + self.airtime_ns
            if turn % self.turns == 0:
                due_ns = start_ns + self.spacing_ns
        allowance_ns = beacon_timing.RESERVED_NS * (played < self.fragments)
        return (now_ns - session_ns + allowance_ns) * self.fragments // played

    def _timeout_ns(self, spare_share: float) -> int:
        """The session's length: as given, or else the shortest that leaves time for the gateways' other downlinks."""
        lengths_ns = [one * NS_PER_S for one in self.keys.timeouts_s]
        roomy_ns = next(
            (one for one in lengths_ns if one >= (1 + spare_share) * self.transfer_ns), lengths_ns[-1]
        )
        timeout_ns = to_ns(self.keys.session_timeout_s or 0) or roomy_ns
        if self.transfer_ns <= timeout_ns:
            return timeout_ns
        problem = f"its {self.fragments:,} fragments take {duration_text(self.transfer_ns)}"
        if self.transfer_ns <= roomy_ns:
            remedy = f'Use "{roomy_ns // NS_PER_S} s", or remove it.'
            raise KeyProblem(
                "session_timeout", f"{problem}, and the session lasts {duration_text(timeout_ns)}. {remedy}"
            )
        longest = f"a class {self.keys.device_class} session lasts {duration_text(lengths_ns[-1])} at most"
        raise KeyProblem("size", f"{problem}, and {longest}. {self._remedies()}")

    def _remedies(self) -> str:
        keys, net = self.keys, self._net
        taking_turns = self.turns * (self.airtime_ns + HANDOVER_NS) > self.spacing_ns and self.turns > 1
        roomier_band = (
            self.duty_cycle(self.band) < min(net.settings[0].duty_cycles.max(), USUAL_AIRTIME_SHARE) / 2
        )
        remedies = {
            "lower the spreading_factor": net.rates[self.rate].sf_column > 0,
            'set gateways_send = "together"': taking_turns,
            "shorten fragment_spacing": self.spacing_ns > round(self.airtime_ns / self.duty_cycle(self.band)),
            "shorten ping_period": keys.ping_period_s is not None,
            "use a frequency with a higher duty cycle": roomier_band,
            'set device_class = "B"': not self.in_class_b,
        }
        return ", or ".join(["Split the image into updates", *filter(remedies.get, remedies)]) + "."

    def _usual_setup_s(self, settings: LoRaWANSettings, layout: Layout) -> float:
        """Six uplinks of the slowest device, and twice what the requests take of the busiest gateway's duty cycle."""
        net, members = self._net, self.members
        rates = rates_per_s(settings, layout.devices)[members]
        waiting_s = _SETUP_INTERVALS / rates[rates > 0].min(initial=math.inf)
        sizes = [HEADER_BYTES + self.request_bytes(request) for request in self.requests]
        airtimes_s, mac = net.rates["downlink_ns"][:, sizes].sum(axis=1) / NS_PER_S, net.settings[0]

        def needed_s(rates: Ints | int, band: int) -> Floats:
            return np.asarray(airtimes_s[rates] / min(self.duty_cycle(band), USUAL_AIRTIME_SHARE))

        profiles = net.profiles[:][net.devices["profile"][members]]
        ping_band = settings.network.plan.governing_band(settings.network.ping_channels_hz[0])
        pushed_s = profiles["class_b"] * needed_s(mac.ping_rate, ping_band)
        pushed_s += profiles["class_c"] * needed_s(mac.rx2_rate, mac.rx2_band)
        replied_s = needed_s(net.rates["rx1_rate"][net.devices["rate"][members]], net.channels[0].rx1_band)
        nearest = net.links["gateway"][net.devices["first_link"][members]]
        busiest_s = np.bincount(nearest, np.maximum(pushed_s, replied_s)).max()
        setup_s = min(max(waiting_s + 2 * busiest_s, _LEAST_SETUP_S), MOST_SETUP_S)
        return float(math.ceil(setup_s / 60) * 60)


def plan_updates(settings: LoRaWANSettings, layout: Layout, net: LoRaWANState) -> list[UpdatePlan]:
    """Plan a scenario's updates. Raises KeyProblem for one that cannot fit, or that meets another at a device."""
    plans = []
    for place, name in enumerate(settings.firmware_updates):
        try:
            plans.append(UpdatePlan(name, place, settings, layout, net))
        except KeyProblem as fault:
            raise fault.below(f"firmware_updates.{name}") from None
    end_ns = to_ns(settings.duration_s)
    for group in settings.devices:
        rounds = sorted(
            (start_ns, place)
            for place, plan in enumerate(plans)
            if group in plan.keys.devices
            for start_ns in itertools.takewhile(lambda time_ns: time_ns < end_ns, plan.starts_ns())
        )
        for (first_ns, first), (second_ns, second) in itertools.pairwise(rounds):
            if second_ns < (free_ns := first_ns + plans[first].length_ns):
                problem = (
                    f"at {duration_text(second_ns)}, devices.{group} is still busy with {plans[first].name}"
                )
                free_h = math.ceil(free_ns / NS_PER_S / 3600)
                remedy = f'Start it at "{free_h} h" or later, or shorten the setup_time of that one.'
                raise KeyProblem(f"firmware_updates.{plans[second].name}.start", f"{problem}. {remedy}")
    return plans
