"""Access points that share one downlink channel, on which every signal interferes with every other."""

from typing import Any

import numpy as np

from netsim.controllers.multi_ap.problem import Observation, check
from netsim.engine.network import RunContext
from netsim.models.arrays import Floats
from netsim.models.decibels import linear
from netsim.models.slotted.csi_error import rates_with_csi_error
from netsim.models.slotted.state import Streams, make_streams
from netsim.networks.slotted.links.csi import CsiSnapshot
from netsim.networks.slotted.network import SlottedNetwork
from netsim.scenarios.kinds.multi_ap import MultiApSettings


class MultiApNetwork(SlottedNetwork):
    """The kind `multi_ap`, whose controller chooses each device's access point and power."""

    settings: MultiApSettings
    downlink = True

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        settings = self.settings
        self._priority = self.layout.devices.spread([group.priority for group in settings.devices.values()])
        self._has_priorities, self._csi_error = settings.has_priorities, settings.network.csi_error
        self._error_w_per_gain = self._csi_error * settings.network.csi_error_power_w
        if self._csi_error:
            self.csi.mean_gain = np.zeros(self.channel.shape[:2])

    def channels_hz(self) -> Floats:
        return np.array([self.settings.network.bandwidth_hz])

    def min_rates_bps(self) -> Floats:
        groups = self.settings.devices.values()
        return self.layout.devices.spread([group.min_rate_bps_hz * self.bandwidths_hz[0] for group in groups])

    def allocate(self, known: CsiSnapshot) -> Streams | None:
        observation = Observation._of_run(
            **self.observer.devices(known, known.devices),
            **self.observer.access_points(known),
            gain=known.gain[..., 0].T,
            distance_m=known.distance_m.T,
            noise_w=float(self.noise_w[0]),
            ap_budget_w=self.access_point_w[known.access_points],
            min_rate_bps_hz=self.with_margin(self.min_rate_bps[known.devices] / self.bandwidths_hz[0]),
            **self._optional_fields(known),
        )
        decision = self.control.decide(observation, check)
        if decision is None:
            return None
        return make_streams(known.devices, known.access_points[decision.access_point], 0, decision.power_w)

    def _optional_fields(self, known: CsiSnapshot) -> dict[str, Any]:
        """The observation's priorities and CSI error, where the scenario has them."""
        fields: dict[str, Any] = {"priority": self._priority[known.devices]} if self._has_priorities else {}
        if self.csi.mean_gain is not None:
            mean_gain = self.csi.mean_gain[np.ix_(known.devices, known.access_points)]
            fields |= {"csi_error": self._csi_error, "csi_error_w": self._error_w_per_gain * mean_gain.T}
        return fields

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        if not self._csi_error:
            return super().rates_bps(streams, power_w, gain)
        mean_gain = self.channel.geometry.mean_gain[streams["device"], streams["access_point"]]
        error_w, noise_w = self._error_w_per_gain * mean_gain, float(self.noise_w[0])
        rates = rates_with_csi_error(streams, power_w, gain, noise_w, self._csi_error, error_w)
        return rates * float(self.bandwidths_hz[0])

    def best_snr(self) -> Floats:
        mean_gain = self.first_geometry.mean_gain
        gain = mean_gain * self._left_by_csi_error(mean_gain)
        return np.asarray((self.access_point_w * gain).max(axis=1) / self.noise_w[0])

    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        return super().link_margins_db(
            rows, gain_db + 10 * np.log10(self._left_by_csi_error(linear(gain_db)))
        )

    def _left_by_csi_error(self, mean_gain: Floats) -> Floats:
        """The factor by which the CSI error lowers the SNR of links that do not fade."""
        return np.asarray((1 - self._csi_error) / (1 + self._error_w_per_gain * mean_gain / self.noise_w[0]))

    def warnings(self) -> list[str]:
        found = super().warnings()
        if len(np.unique(self._priority)) > 1 and not self.control.trait("heeds_priority", True):
            found.append(
                f'devices: the controller "{self.control.name}" ignores priority. Use max_served, for example.'
            )
        return found
