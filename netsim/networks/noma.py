"""A base station that superposes devices on its subcarriers, which they separate by cancellation."""

import functools
from typing import Any, cast

import numpy as np

from netsim.controllers.noma.problem import Observation, check
from netsim.models.arrays import Floats, Ints
from netsim.models.slotted import receivers
from netsim.models.slotted.state import Streams, make_streams
from netsim.models.traffic import causes
from netsim.networks.slotted.links.csi import CsiSnapshot
from netsim.networks.slotted.network import SlottedNetwork
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.kinds.noma import NomaSettings


class NomaNetwork(SlottedNetwork):
    """The kind `noma`, whose controller is asked once for each physical resource block in each frame."""

    settings: NomaSettings
    downlink = True
    # Others must decode a layer in order to cancel it, so it cannot run faster than they expect.
    fixed_rate = True
    losses = (*SlottedNetwork.losses, causes.CANCELLATION_FAILED)

    @functools.cached_property
    def _given_rates_bps(self) -> Floats:
        groups = self.layout.devices.each(self.settings.devices)
        return np.concatenate(
            [np.resize(group.min_rates_bps, rows.stop - rows.start) for rows, group in groups]
        )

    @functools.cached_property
    def _prbs(self) -> Ints:
        """Each device's resource block (PRB), dealt out class by class so that all PRBs get a like mix."""
        return np.argsort(np.argsort(self._given_rates_bps, kind="stable")) % self.settings.network.prbs

    @functools.cached_property
    def _allocations(self) -> dict[int, Streams]:
        """The decision in force for each PRB."""
        return {}

    def channels_hz(self) -> Floats:
        if len(self.layout.access_points) != 1:
            raise KeyProblem(
                "access_points", f"noma has one base station, not {len(self.layout.access_points)}. Keep one."
            )
        return np.full(
            self.settings.network.prbs * self.settings.network.subcarriers,
            self.settings.network.subcarrier_bandwidth_hz,
        )

    def min_rates_bps(self) -> Floats:
        rates_bps = self._given_rates_bps.copy()
        if (rates_bps > 60 * self.bandwidths_hz[0]).any():
            remedy = "Lower min_rate, or raise network.subcarrier_bandwidth."
            raise KeyProblem("devices", f"no subcarrier carries over 60 bit/s/Hz. {remedy}")
        if self.settings.network.rate_classes == "by_gain":
            by_gain = np.lexsort((self.first_geometry.mean_gain[:, 0], self._prbs))
            rates_bps[by_gain] = rates_bps[np.lexsort((rates_bps, self._prbs))]
        return rates_bps

    def allocate(self, known: CsiSnapshot) -> Streams:
        section, bandwidth_hz = self.settings.network, self.bandwidths_hz[0]
        for prb in np.unique(self._prbs[known.devices]).tolist():
            inside = self._prbs[known.devices] == prb
            devices = known.devices[inside]
            observation = Observation._of_run(
                **self.observer.devices(known, devices),
                gain=known.gain[inside, 0, 0],
                noise_w=self.noise_w[0],
                subcarriers=section.subcarriers,
                subcarrier_bandwidth_hz=bandwidth_hz,
                max_layers=section.max_layers,
                budget_w=self.access_point_w[0],
                min_rate_bps=bandwidth_hz * self.with_margin(self.min_rate_bps[devices] / bandwidth_hz),
                cancellation_residue=section.known_residue,
                prb=prb,
            )
            if (decision := self.control.decide(observation, check)) is not None:
                channel = prb * section.subcarriers + decision.subcarrier
                self._allocations[prb] = make_streams(
                    devices, 0, channel, decision.power_w, cast(Ints, decision.layer)
                )
        return np.concatenate(
            [self.net.streams[:0], *(self._allocations[prb] for prb in sorted(self._allocations))]
        )

    def rates_bps(self, streams: Streams, power_w: Floats, gain: Floats) -> Floats:
        bandwidth_hz = float(self.bandwidths_hz[0])
        needed = self.min_rate_bps / bandwidth_hz
        residue = self.settings.network.cancellation_residue
        return bandwidth_hz * receivers.successive_cancellation(
            streams, power_w, gain, self.noise_w, needed, residue
        )

    def device_columns(self) -> dict[str, Any]:
        return super().device_columns() | {"prb": self._prbs}
