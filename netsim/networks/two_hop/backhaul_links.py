"""The backhaul's links: each aggregator's base station, channel, power and rate."""

import numpy as np

from netsim.models.arrays import Bools, Floats, Ints
from netsim.models.channel.correlated_fading import power
from netsim.models.channel.link_gain import link_gain_db
from netsim.models.decibels import linear, watts
from netsim.models.randomness import folds
from netsim.models.slotted.state import Streams, make_streams
from netsim.models.slotted.two_hop.backhaul import link_rates_bps_hz
from netsim.models.slotted.two_hop.units import BandPlan, band_plan
from netsim.networks.slotted.links.channel import SlottedChannel
from netsim.networks.slotted.links.csi import CsiStore
from netsim.scenarios.deployment.extrapolation import extrapolation_warnings
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.deployment.shadowing import Shadowing
from netsim.scenarios.kinds.two_hop import Aggregators, TwoHopSection, TwoHopSettings


class BackhaulLinks:
    """The links from aggregators to base stations.

    An aggregator uses its strongest working base station, at the power that gives the mean `backhaul_snr`. A
    base station numbers its aggregators' channels from 0, so those of different base stations interfere. Where
    `backhaul_units` limits the channels, those that are left over have no stream.
    Arrays are by aggregator, and `streams` count aggregators and base stations each from 0.
    """

    def __init__(self, settings: TwoHopSettings, layout: Layout, channel: SlottedChannel) -> None:
        access_points, network = layout.access_points, settings.network
        groups = settings.access_points.values()
        self.is_aggregator: Bools = access_points.spread([isinstance(group, Aggregators) for group in groups])
        self.aggregators: Ints = np.flatnonzero(self.is_aggregator)
        self.base_stations: Ints = np.flatnonzero(~self.is_aggregator)
        self._full_w = access_points.spread([watts(group.tx_power_dbm) for group in groups])[self.aggregators]
        self.mean_gain = np.ascontiguousarray(linear(self._gain_db(settings, layout)))
        """By aggregator and base station."""
        self._home, self._limited = self.mean_gain.argmax(axis=1), network.backhaul_units is not None
        self.plan = self._plan(network)
        self._noise_w = network.noise_w(self.plan.bandwidth_hz)
        self._target_w = float(linear(network.backhaul_snr_db)) * self._noise_w
        ends = access_points.antennas(self.aggregators), access_points.antennas(self.base_stations)
        self.warnings = extrapolation_warnings(settings, "of the aggregators' backhaul", *ends)
        self._fading = channel.fading_of(self._keys(layout, "backhaul fading"))
        self.epoch = self._fading.epoch
        """Given a time, it returns a number that stays the same for as long as the gains do."""
        self._error_keys = self._keys(layout, "backhaul estimation")
        self._epoch: int | None = None
        self._working = np.empty(0, bool)
        self.streams: Streams
        """One for each working aggregator that has a base station and a channel."""
        self.sites: Ints
        """The access point that sends each of them."""
        self.lacks_unit: Bools
        """By access point: the aggregators for which their base station has no channel."""
        self.attach(np.ones(len(access_points), bool))
        self.spare = self.lacks_unit
        """Those that lack one even while everything works."""

    def _plan(self, network: TwoHopSection) -> BandPlan:
        if network.backhaul_units is None:
            return BandPlan(len(self.aggregators), network.backhaul_bandwidth_hz, 0)
        return band_plan(
            int(np.bincount(self._home, minlength=1).max()),
            network.backhaul_units,
            network.backhaul_bandwidth_hz,
            network.backhaul_division == "equal",
            network.direct_bandwidth_hz if network.backhaul_band == "direct" else None,
        )

    def _gain_db(self, settings: TwoHopSettings, layout: Layout) -> Floats:
        nodes, model = layout.access_points, settings.propagation
        near, far = self.aggregators, self.base_stations
        purpose = "backhaul shadowing"
        shadow_db = Shadowing(model, nodes, purpose, far).of(
            nodes.keys(purpose)[near], nodes.positions_m[near]
        )
        return link_gain_db(layout.path_loss_db, nodes.antennas(near), nodes.antennas(far)) - shadow_db

    def _keys(self, layout: Layout, purpose: str) -> Ints:
        keys, near, far = layout.access_points.keys(purpose), self.aggregators, self.base_stations
        return folds(np.repeat(keys[near], len(far)), np.tile(keys[far], len(near)))

    def attach(self, working: Bools) -> None:
        """Choose each aggregator's base station among those that work.

        A failed aggregator keeps its channel, so that the others keep theirs. Where channels are limited, one
        that has lost its base station comes after the new one's own aggregators.
        """
        if working.tobytes() == self._working.tobytes():
            return
        self._working = working.copy()
        up, each = working[self.base_stations], np.arange(len(self.aggregators))
        strongest = np.where(up, self.mean_gain, -1.0).argmax(axis=1)
        channel = np.zeros(len(each), np.int64)
        in_turn = np.argsort((strongest != self._home) & self._limited, kind="stable")
        for one in np.unique(strongest):
            members = in_turn[strongest[in_turn] == one]
            channel[members] = np.arange(len(members))
        has_unit = channel < self.plan.channels
        self.lacks_unit = np.zeros(len(working), bool)
        self.lacks_unit[self.aggregators] = ~has_unit
        with np.errstate(divide="ignore", over="ignore"):
            power_w = np.minimum(self._target_w / self.mean_gain[each, strongest], self._full_w)
        self.streams = make_streams(
            each, strongest, channel, power_w * (working[self.aggregators] & has_unit & up.any())
        )
        self.sites = self.aggregators[self.streams["device"]]
        self._all_sending_w = self.streams["power_w"].copy()

    def gain(self, time_ns: int) -> Floats:
        """The true gain by aggregator and base station. It is the same array until the fading changes."""
        if self._epoch != self._fading.epoch(time_ns):
            self._epoch = self._fading.epoch(time_ns)
            self._gain = self.mean_gain * power(self._fading.amplitudes(time_ns)).reshape(
                self.mean_gain.shape
            )
        return self._gain

    def known_gain(self, csi: CsiStore, frame: int, start_ns: int) -> Floats:
        """The gain as the controller is told it, with the same age and error as the devices' reports."""
        if csi.mode == "path_loss":
            return self.mean_gain
        if csi.is_exact:
            return self.gain(start_ns)
        fades = csi.fades(self._fading, self._error_keys, frame, start_ns)
        return self.mean_gain * fades.reshape(self.mean_gain.shape)

    def rates_bps(self, gain: Floats, sending_w: Floats | None = None, margin: float = 1.0) -> Floats:
        """The three rates that each stream has, or would have, while the streams send these powers or else all send."""
        sending_w = self._all_sending_w if sending_w is None else sending_w
        return self.plan.bandwidth_hz * link_rates_bps_hz(
            self.streams, sending_w, gain, self._noise_w, margin
        )
