"""The metrics and table columns of a LoRaWAN network."""

from typing import Any

import numpy as np

from netsim.engine.energy_book import seconds_or_nan
from netsim.engine.ledger import Flow, Ledger, by_cause
from netsim.engine.metrics import Level, Metrics, Total, totals
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, NS_PER_S
from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.models.lorawan.state import LoRaWANState
from netsim.models.traffic import causes
from netsim.networks.lorawan.beacons import class_b_columns, class_b_metrics
from netsim.networks.lorawan.firmware.outcome import UpdateOutcome
from netsim.networks.lorawan.firmware.plan import UpdatePlan
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.plugins.traffic import confirmation

_SF_NAMES = [f"sf{factor}" for factor in SPREADING_FACTORS]
_UPLINK_LOSSES = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NO_DEMODULATOR, causes.GATEWAY_SENDING)
_DOWNLINK_LOSSES = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NOT_LISTENING, causes.DEVICE_DEAD)


class LoRaWANMetrics:
    """Reads results from a network's tables. `powers_dbm` is by device and power index, and `in_reach` by device."""

    def __init__(
        self,
        settings: LoRaWANSettings,
        net: LoRaWANState,
        plans: list[UpdatePlan],
        powers_dbm: Floats,
        in_reach: Bools,
    ) -> None:
        self._settings, self._net, self._powers_dbm, self._in_reach = settings, net, powers_dbm, in_reach
        self.updates = [UpdateOutcome(plan, net) for plan in plans]
        count = len(net.devices)
        dropped = (*_UPLINK_LOSSES, causes.QUEUE_FULL, causes.DEVICE_DEAD)
        self.ledger = Ledger(Flow(net.queues[:count], net.uplink_latencies, dropped), net)
        dropped = (*_DOWNLINK_LOSSES, causes.QUEUE_FULL, causes.TOO_LARGE)
        self._downlinks = Flow(net.queues[count:], net.downlink_latencies, dropped)

    def counts(self) -> Metrics:
        """The metrics of both the summary and the timeline."""
        devices = self._net.devices
        return {
            **totals({name: devices[name].sum() for name in ("transmissions", "received")}),
            "lost": by_cause(self._net.counters[0].lost, _UPLINK_LOSSES),
            **totals({name: devices[name].sum() for name in ("acknowledged", "join_requests")}),
            "downlink_transmissions": Total(int(self._net.gateways["downlinks"].sum())),
        }

    def timeline_metrics(self) -> Metrics:
        """The metrics of the timeline alone."""
        alive = self._net.accounts["died_ns"] == NEVER
        in_use = np.bincount(self._net.rates["sf_column"][self._net.devices["rate"][alive]], minlength=6)
        counts = dict(zip(_SF_NAMES, in_use.tolist(), strict=True))
        if self._settings.has_beacons:
            counts["class_b"] = self._net.devices["class_b"].sum()
        if self.updates:
            counts["updated"] = sum((update.completed_ns != NEVER).sum() for update in self.updates)
        return {f"devices_{name}": Level(int(count)) for name, count in counts.items()}

    def summary_metrics(self, now_ns: int) -> Metrics:
        """The metrics of the summary alone."""
        counters = self._net.counters[0]
        return {
            "transmissions_by_sf": totals(dict(zip(_SF_NAMES, counters.sent_by_sf, strict=True))),
            "received_by_sf": totals(dict(zip(_SF_NAMES, counters.received_by_sf, strict=True))),
            "out_of_reach": Level(int((~self._in_reach).sum())),
            "joined": Level(int((self._net.devices["joined_ns"] != NEVER).sum())),
            "answer_frames": Total(int(counters.answer_frames)),
            "downlink_received": Total(int(counters.downlinks_received)),
            "downlink_lost": by_cause(counters.downlinks_lost, _DOWNLINK_LOSSES),
            "downlink_unsent": Total(int(counters.downlinks_unsent)),
            "link_adr_requests": Total(int(counters.link_adr_requests)),
            "link_adr_applied": Total(int(counters.link_adr_applied)),
            "downlink_messages": self._downlinks.metrics(now_ns),
            **self._optional_metrics(now_ns),
        }

    def _optional_metrics(self, now_ns: int) -> Metrics:
        """The metrics of what only some scenarios have."""
        settings, counters, metrics = self._settings, self._net.counters[0], dict[str, Any]()
        if any(confirmation(one) for group in settings.devices.values() for one in group.downlink):
            metrics["downlink_acknowledged"] = Total(int(counters.downlinks_acknowledged))
            metrics["downlink_unacknowledged"] = Total(int(counters.downlinks_unacknowledged))
        if settings.network.sensing:
            metrics["channels_sensed"] = Total(int(self._net.devices["sensings"].sum()))
            metrics["uplinks_deferred"] = Total(int(counters.deferrals))
        if settings.has_beacons:
            metrics["class_b"] = class_b_metrics(self._net)
        if self.updates:
            metrics["firmware_updates"] = {
                update.plan.name: update.metrics(now_ns) for update in self.updates
            }
        return metrics

    def device_columns(self, now_ns: int) -> dict[str, Any]:
        """The columns of `devices.csv`."""
        devices, rates = self._net.devices, self._net.rates
        return {
            **{name: devices[name] for name in ("transmissions", "received", "acknowledged")},
            "airtime_s": devices["airtime_ns"] / NS_PER_S,
            "spreading_factor": rates["sf_column"][devices["rate"]] + 7,
            "data_rate": devices["rate"],
            "tx_power_dbm": self._powers_dbm[np.arange(len(devices)), devices["power_index"]],
            "nb_trans": devices["nb_trans"],
            "link_loss_db": -10 * np.log10(self._net.links["gain"][devices["first_link"]]),
            "joined_at_s": seconds_or_nan(devices["joined_ns"]),
            "downlinks_generated": self._downlinks.queues["generated"],
            "downlinks_delivered": self._downlinks.queues["delivered"],
            **(class_b_columns(self._net) if self._settings.has_beacons else {}),
            **{name: one for update in self.updates for name, one in update.columns(now_ns).items()},
        }

    def gateway_columns(self) -> dict[str, Any]:
        """The columns of `access_points.csv`."""
        gateways = self._net.gateways
        return {
            "received": gateways["received"],
            "downlink_transmissions": gateways["downlinks"],
            "airtime_s": gateways["airtime_ns"] / NS_PER_S,
            **({"beacons_sent": gateways["beacons_sent"]} if self._settings.has_beacons else {}),
            **({"fragments_sent": gateways["fragments_sent"]} if self.updates else {}),
        }
