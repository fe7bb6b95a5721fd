"""The link budget of a LoRaWAN network: its ranges, airtime, load and likely mistakes, before it runs."""

from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.nodes.voltage_sag import sag_warning
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NS_PER_S
from netsim.models.decibels import linear
from netsim.models.lorawan import state
from netsim.models.lorawan.airtime import HEADER_BYTES, LOCK_SYMBOLS
from netsim.networks.lorawan.tables.profiles import Profiles
from netsim.scenarios.deployment.device_traffic import device_sources
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection
from netsim.scenarios.kinds.lorawan.nodes import LoRaWANDevices
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.schema.propagation import OkumuraHata, ThreeGpp
from netsim.scenarios.schema.traffic import Periodic

_DEAF_TO_DEVICES = "slotted_aloha", "tdma", "energy_neutral"


class LoRaWANLinkBudget:
    """Each group's range and load at the settings with which its devices start."""

    def __init__(
        self, settings: LoRaWANSettings, layout: Layout, net: state.LoRaWANState, profiles: Profiles
    ) -> None:
        self._settings, self._layout, self._net = settings, layout, net
        self._payloads_bytes = profiles.payload_bytes[profiles.of_device]
        self._first_rates = net.devices["rate"].copy()
        self.in_reach = self._reaching(self._first_rates)
        """Whether each device's mean power at its first settings is above some gateway's sensitivity."""

    def _reaching(self, rates: np.ndarray) -> Bools:
        net = self._net
        best = net.links[:][net.devices["first_link"]]
        power_mw = net.profiles["output_mw"][net.devices["profile"], 0] * best["gain"]
        needed_mw = net.gateways["sensitivity_mw"][best["gateway"], net.rates["sf_column"][rates]]
        reaching: Bools = power_mw >= needed_mw * net.rates["noise_factor"][rates]
        return reaching

    def _median(self, name: str, rows: slice, group: LoRaWANDevices) -> float:
        return float(np.median(self._layout.devices.own_or(name, rows, group.number_of(name))))

    def _range_m(self, group: LoRaWANDevices, rows: slice, rate: int) -> float:
        """How far the median path loss lets the group's median device reach the best kind of gateway."""
        settings, row, gateways = self._settings, self._net.rates[rate], self._layout.access_points
        power_dbm, gain_db, walls_db = (
            self._median(name, rows, group) for name in ("tx_power", "antenna_gain", "indoor_loss")
        )
        ground_m = np.geomspace(1, 2e7, 20_000)
        farthest_m = 0.0
        for members, gateway in gateways.each(settings.gateways):
            heights_m = np.array(gateway.height_m), np.array(group.height_m)
            loss_db = settings.propagation.loss_db(ground_m, *heights_m, settings.frequency_hz)
            needed_mw = self._net.gateways["sensitivity_mw"][members, row.sf_column] * row.noise_factor
            least_mw = (needed_mw / linear(gateways.gains_db[members])).min()
            heard = linear(power_dbm + gain_db - walls_db - loss_db) >= least_mw
            farthest_m = max(farthest_m, float(ground_m[heard].max(initial=0.0)))
        return farthest_m

    def _airtime_s(self, rate: int, payload_bytes: Any) -> Any:
        return self._net.rates[rate].uplink_ns[HEADER_BYTES + payload_bytes] / NS_PER_S

    def _shares_on_air(self, group: LoRaWANDevices, rows: slice, rate: int) -> Floats:
        """The share of time that each device would send for at a rate. Confirmed frames count once."""
        copies = 1 if group.confirmed else group.nb_trans
        sources = device_sources(self._layout.devices, rows, group)
        shares = sum(one.messages_per_s * self._airtime_s(rate, one.payload_bytes) for one in sources)
        return np.broadcast_to(copies * shares, rows.stop - rows.start)

    def _rates(self, rows: slice) -> list[int]:
        """The data rates that can carry the payloads of some device of a group, fastest first."""
        network, least_bytes = self._settings.network, self._payloads_bytes[rows].min()
        return [
            rate for rate in reversed(network.uplink_rates) if network.max_uplink_bytes(rate) >= least_bytes
        ]

    def _channels(self, rate: int) -> np.ndarray:
        channels: np.ndarray = self._net.channels[:][(self._net.channels["rates"] >> rate) & 1 == 1]
        return channels

    def tables(self) -> dict[str, pd.DataFrame]:
        """A titled table for each group, with a row for each data rate, for `netsim check`."""
        tables = {}
        for name, group in self._settings.devices.items():
            rows, lines = self._layout.devices.spans[name], []
            sizes = self._payloads_bytes[rows]
            for rate in self._rates(rows):
                starting, shares = self._first_rates[rows] == rate, self._shares_on_air(group, rows, rate)
                fitting = sizes <= self._net.rates[rate].max_uplink_bytes
                lines.append(
                    {
                        "DR": rate,
                        "SF": self._net.rates[rate].sf_column + 7,
                        "kHz": self._net.rates[rate].bandwidth_hz // 1000,
                        "range km": f"{self._range_m(group, rows, rate) / 1e3:,.2f}",
                        "airtime ms": f"{1e3 * np.median(self._airtime_s(rate, sizes[fitting])):.3f}",
                        "duty cycle": f"{np.median(shares[fitting]):.3%}",
                        "devices": f"{starting.sum():,}",
                        "channel load": f"{shares[starting].sum() / len(self._channels(rate)):.3f}",
                    }
                )
            title = f"devices.{name}: {np.median(sizes):g} B at {self._median('tx_power', rows, group):g} dBm"
            title += " in the median" * bool(group.headers.keys() - {"spreading_factor", "jitter"})
            tables[title + ", if sent once as LoRaWAN uplinks" * bool(group.protocol)] = pd.DataFrame(lines)
        return tables

    def warnings(self) -> list[str]:
        """A warning for each setting that is allowed, but is likely to be a mistake."""
        found = []
        for name, group in self._settings.devices.items():
            rows = self._layout.devices.spans[name]
            checks = (
                self._out_of_reach(group, rows),
                self._over_duty(group, rows),
                self._too_loud(group, rows),
                self._short_windows(group, rows),
                _in_lockstep(self._layout.devices, group, rows, self._settings.duration_s),
                _announces_once(group),
                self._sags(group, rows),
                *group.supply_warnings(),
            )
            found += [f"devices.{name}: {text}" for text in checks if text]
        found += _answers_in_fsk(self._settings.network)
        return found + self._between_devices()

    def _between_devices(self) -> list[str]:
        """Warnings for protocols whose devices may listen to each other."""
        groups, found = self._settings.devices, []
        listening = any(
            group.protocol and group.bundled_protocol not in _DEAF_TO_DEVICES for group in groups.values()
        )
        if listening and isinstance(self._settings.propagation, OkumuraHata | ThreeGpp):
            found.append(
                "If a protocol senses or receives other devices, the path loss between them comes from a model "
                "that is fitted for masts. Prefer log_distance for such a study."
            )
        floods = self._layout.devices.spread([group.bundled_protocol == "flood" for group in groups.values()])
        if len(np.unique(self._first_rates[floods])) > 1:
            found.append(
                "The devices that flood start at different spreading factors, and each hears only its own. "
                "Give their groups one spreading_factor."
            )
        return found

    def _sags(self, group: LoRaWANDevices, rows: slice) -> str | None:
        net = self._net
        profile = net.profiles[net.devices[rows.start].profile]
        powers_w = (
            net.profiles["transmit_w"][net.devices["profile"][rows], 0].max(),
            profile.class_c * profile.receive_w,
        )
        return sag_warning(group, net.accounts[rows.start], net.energy_tables, *powers_w)

    def _out_of_reach(self, group: LoRaWANDevices, rows: slice) -> str | None:
        lost = int((~self.in_reach[rows]).sum())
        if not lost or group.bundled_protocol == "flood":
            return None
        text = f"{lost:,} of {rows.stop - rows.start:,} cannot reach a gateway at their first settings."
        measured = self._layout.measured_links
        if measured and all(map(measured.has_device, rows.start + np.flatnonzero(~self.in_reach[rows]))):
            return f"{text} That is at the mean of their measured links, about which frames spread."
        ranges = ", ".join(
            f"SF{self._net.rates[rate].sf_column + 7} {self._range_m(group, rows, rate) / 1e3:.3g} km"
            for rate in self._rates(rows)
            if self._net.rates[rate].bandwidth_hz == group.bandwidth_hz
        )
        return f"{text} The range before shadowing and fading is {ranges}."

    def _over_duty(self, group: LoRaWANDevices, rows: slice) -> str | None:
        if self._settings.network.duty_cycle == "none":
            return None
        over = 0
        for rate in np.unique(self._first_rates[rows]).tolist():
            allowed = self._net.settings[0].duty_cycles[np.unique(self._channels(rate)["band"])].sum()
            over += int(
                (self._shares_on_air(group, rows, rate)[self._first_rates[rows] == rate] > allowed).sum()
            )
        if not over:
            return None
        return f"{over:,} have more to send than the duty cycle allows at their first settings, so queues will fill."

    def _short_windows(self, group: LoRaWANDevices, rows: slice) -> str | None:
        net, settings = self._net, self._net.settings[0]
        joins, profile = group.activation == "otaa", net.profiles[net.devices[rows.start].profile]
        if group.protocol or not (group.confirmed or group.downlink or joins or settings.back_off):
            return None
        windows = [(0, net.rates[rate].rx1_rate) for rate in self._rates(rows)]
        windows += [(1, settings.rx2_rate)] * (not profile.class_c) + [(1, settings.join_rx2_rate)] * joins
        short = [
            f"RX{which + 1} at SF{net.rates[rate].sf_column + 7} needs {needed_ns / 1e6:g} ms"
            for which, rate in dict.fromkeys(windows)
            if not profile.window_measured[which]
            and profile.window_ns[which * state.RATES + rate]
            < (needed_ns := LOCK_SYMBOLS * net.rates[rate].symbol_ns)
        ]
        if not short:
            return None
        return (
            f"a receive window under {LOCK_SYMBOLS} symbols catches no downlink: {', '.join(short)}. "
            "Lengthen hardware.window_symbols, or give measured lengths as rx1_windows and rx2_window."
        )

    def _too_loud(self, group: LoRaWANDevices, rows: slice) -> str | None:
        network, devices = self._settings.network, self._layout.devices
        outputs_dbm = devices.own_or("tx_power", rows, group.tx_power_dbm)
        gains_db = devices.own_or("antenna_gain", rows, group.antenna_gain_db)
        power_dbm = (outputs_dbm + network.plan.counted_gain_db(gains_db)).max()
        limit_dbm = network.plan.power_limit_dbm(network.uplink_channels_hz)
        if power_dbm > limit_dbm + 0.15:
            power = f"{power_dbm:g} dBm {'conducted' if network.plan.limits_conducted_power else 'EIRP'}"
            in_part = any(band.max_power_dbm == limit_dbm for band in network.plan.sub_bands)
            where = network.region + " on some of these channels" * in_part
            return f"{power} exceeds the {limit_dbm:g} dBm of {where}. It is simulated as given."
        levels_dbm = group.hardware.tx_current_a
        if len(levels_dbm) > 1 and outputs_dbm.max() > max(levels_dbm):
            return f"tx_current ends at {max(levels_dbm):g} dBm, so the energy at tx_power is understated."
        return None


def _answers_in_fsk(network: LoRaWANSection) -> list[str]:
    asked = network.plan.rx1_rates[network.rx1_offset]
    rates = [f"DR{rate}" for rate in network.uplink_rates if asked[rate] == network.plan.fsk_rate]
    if not rates:
        return []
    fastest = network.plan.data_rates[network.downlink_rates[-1]]
    return [
        f"network.rx1_offset: it answers {' and '.join(rates)} in FSK, which is left out. Those replies are sent "
        f"at SF{fastest.spreading_factor} and {fastest.bandwidth_hz // 1000} kHz instead, "
        "which takes longer and reaches farther."
    ]


def _announces_once(group: LoRaWANDevices) -> str | None:
    if group.device_class != "B" or group.traffic or not group.downlink:
        return None
    return (
        "without traffic, a device tells the server only once that it is in class B. If that uplink is lost, it gets "
        "no pings. Give it a message now and then."
    )


def _in_lockstep(devices: Nodes, group: LoRaWANDevices, rows: slice, duration_s: float) -> str | None:
    if not group.traffic or not all(isinstance(source, Periodic) for source in group.traffic):
        return None
    first, *others = (source for source in group.traffic if isinstance(source, Periodic))
    strict = devices.own_or("jitter", rows, first.jitter_s) == 0
    alike = np.unique(devices.own_or("period", rows, first.period_s)[strict], return_counts=True)[1]
    # Clocks that part by a second within the run take a device past most frames.
    if (
        alike.max(initial=0) < 100
        or any(one.jitter_s for one in others)
        or group.clock_drift * duration_s > 1
    ):
        return None
    return (
        "without jitter, devices overlap the same neighbours in every period, so a few may never get through. "
        "Average over seeds, or add traffic.jitter."
    )
