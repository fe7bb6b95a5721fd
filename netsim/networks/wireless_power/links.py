"""The two link models of a wireless-powered network: the paper's, and real LoRa's."""

import dataclasses
import math
from typing import Any

import numpy as np

from netsim.controllers.wireless_power import LoRaLinks
from netsim.models.arrays import Floats, Ints
from netsim.models.decibels import linear
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.bursts import sensitivities_w
from netsim.models.lorawan.capture import THRESHOLDS_DB
from netsim.models.slotted import lora_reception
from netsim.models.slotted.harvest_then_transmit import orthogonal_rates
from netsim.models.slotted.medium import RATE_TOLERANCE
from netsim.models.slotted.state import SlottedState, Streams
from netsim.scenarios.kinds.wireless_power import WirelessPowerSettings


@dataclasses.dataclass(frozen=True)
class PlannedLink:
    """One device's link as its power plan sees it. It is hashable, so plans can be shared.

    Its rate is Shannon's, or else a spreading factor's own.
    """

    decodable_from: tuple[int, ...]
    """For each state of the link, the first action that is decoded."""
    snr_per_w: float | None = None
    fixed_rate_bps_hz: float = 0.0

    def rounded(self) -> "PlannedLink":
        """The link whose table this one uses. Links within a decibel share one, since planning is dear."""
        if not self.snr_per_w:
            return self
        return dataclasses.replace(self, snr_per_w=10 ** (round(10 * math.log10(self.snr_per_w)) / 10))

    def rates_bps_hz(self, levels_w: Floats) -> Floats:
        """The rates [state, action], given each action's output times each state's factor on the gain."""
        decoded = np.arange(levels_w.shape[1]) >= np.array(self.decodable_from)[:, None]
        rates = self.fixed_rate_bps_hz if self.snr_per_w is None else _shannon(self.snr_per_w * levels_w)
        return np.asarray(rates * decoded)


class IdealLinks:
    """The paper's links, which carry Shannon's rate, and whose spreading factors never interfere."""

    def __init__(self, settings: WirelessPowerSettings, net: SlottedState, noise_w: Floats) -> None:
        self._net, self._noise_w, self._bandwidth_hz = net, noise_w, settings.network.channel_bandwidth_hz

    def observed(self, rx_power_w: Floats) -> dict[str, Any]:
        """An observation's fields for some devices' powers [device, gateway, channel]."""
        snr = rx_power_w.max(axis=1) / self._noise_w
        return {"rate_bps": (self._bandwidth_hz * np.log1p(snr) / np.log(2)).T}

    def planned(self, stream: Any, gain: float, levels_w: Floats) -> PlannedLink:
        """A stream's link for a plan. `levels_w` is each action's output times each state's factor on the gain."""
        # Twelve digits hide the dust of divisions from the cache.
        snr_per_w = float(f"{gain / self._noise_w[stream['channel']]:.12g}")
        least_bps_hz = self._net.devices["min_rate_bps"][stream["device"]] / self._bandwidth_hz
        short = _shannon(snr_per_w * levels_w) < least_bps_hz * (1 - RATE_TOLERANCE)
        return PlannedLink(tuple(short.sum(axis=1).tolist()), snr_per_w)

    def begin_sending(self, device: int, stream: int) -> None:
        """Note that a device has gone on the air. On these links it stays there for the whole slot."""

    def end_sending(self, device: int, stream: int) -> None:
        """Note that the slot in which a device sent has been judged."""

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        """The receiver rule."""
        return orthogonal_rates(streams, power_w, gain, self._noise_w) * self._bandwidth_hz

    def full_rates_bps(self, streams: Streams, gain: Floats) -> Floats:
        """The rates if all these streams filled a slot at their granted power."""
        return self.rates_bps(streams, streams["power_w"], gain)


class RealLinks(IdealLinks):
    """Real LoRa links. A device is on the air for as long as the frames take that carry what waits, up to a slot."""

    def __init__(self, settings: WirelessPowerSettings, net: SlottedState, noise_w: Floats) -> None:
        super().__init__(settings, net, noise_w)
        network, self._handle = settings.network, handle(net)
        self._bursts = network.bursts
        sensitivity_dbm = np.add(network.sensitivity_dbm, settings.controller.margin_db).tolist()
        self._known = LoRaLinks.of(
            np.zeros((0, 0, 0)), network.slot_s, self._bandwidth_hz, sensitivity_dbm, network.interference
        )
        self.sensitivity_w = sensitivities_w(network.sensitivity_dbm, self._bandwidth_hz)
        self._least_ratios = linear(THRESHOLDS_DB[network.interference])
        self._airtimes_ns = np.zeros((2, len(net.devices)), np.int64)
        """Of each device's present burst: its first frame, and the whole."""
        self._cut_short = entry_point(lora_reception.cut_short, self._handle, 0, 0)
        self._refund = entry_point(lora_reception.refund_silence, self._handle, 0, 0, 0)
        # Any slot that is decoded counts, whatever its rate.
        net.devices["min_rate_bps"] = self._bursts.rate_bps.min()
        # So a lone control frame needs the sensitivity, and one among others their powers times the threshold too.
        frame, column = net.frame[0], network.control_spreading_factor - 7
        frame.control_sinr = self._least_ratios[column, column]
        frame.control_noise_w = self.sensitivity_w[column] / frame.control_sinr

    def observed(self, rx_power_w: Floats) -> dict[str, Any]:
        lora = dataclasses.replace(self._known, rx_power_w=rx_power_w.transpose(2, 0, 1))
        return {"rate_bps": lora.rates_alone_bps(), "lora": lora}

    def planned(self, stream: Any, gain: float, levels_w: Floats) -> PlannedLink:
        column = stream["layer"]
        short = gain * levels_w < self._known.sensitivity_w[column]
        rate_bps_hz = float(self._bursts.rate_bps[column] / self._bandwidth_hz)
        return PlannedLink(tuple(short.sum(axis=1).tolist()), None, rate_bps_hz)

    def begin_sending(self, device: int, stream: int) -> None:
        column = self._net.streams["layer"][stream]
        waiting_bytes = np.ceil(self._net.devices["backlog_bits"][device] / 8 * (1 - RATE_TOLERANCE))
        payload_bytes = np.array(max(min(waiting_bytes, self._bursts.slot_bytes[column]), 1), np.int64)
        self._airtimes_ns[:, device] = self._bursts.airtimes_ns(column, payload_bytes)
        self._cut_short(self._handle, device, self._airtimes_ns[1, device])

    def end_sending(self, device: int, stream: int) -> None:
        self._refund(self._handle, device, stream, self._airtimes_ns[1, device])

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        first_frame_ns, burst_ns = self._airtimes_ns.take(streams["device"], axis=1)
        return self._judge(streams, power_w, gain, first_frame_ns, burst_ns)

    def full_rates_bps(self, streams: Streams, gain: Floats) -> Floats:
        airtimes_ns = self._bursts.airtimes_ns(streams["layer"], self._bursts.slot_bytes[streams["layer"]])
        return self._judge(streams, streams["power_w"].copy(), gain, *airtimes_ns)

    def _judge(
        self, streams: Streams, power_w: Floats, gain: Floats, first_ns: Ints, burst_ns: Ints
    ) -> Floats:
        tables = self._bursts.rate_bps, self.sensitivity_w, self._least_ratios
        rates = lora_reception.lora_rates(streams, power_w, gain, self._noise_w, first_ns, burst_ns, *tables)
        rates[lora_reception.AT_ITS_SINR] *= self._bandwidth_hz
        return rates


def _shannon(snr: Floats) -> Floats:
    return np.asarray(np.log1p(snr) / math.log(2))
