"""A LoRaWAN network as the engine sees it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netsim.engine.ledger import Flow, Ledger, by_cause, seconds_or_nan
from netsim.engine.metrics import Level, Metrics, Total, totals
from netsim.engine.network import Network, RunContext, SimulationCost
from netsim.engine.trace import TRACE_ROWS
from netsim.models.arrays import Bools
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.lorawan.airtime import SPREADING_FACTORS
from netsim.models.traffic import causes
from netsim.networks.lorawan import back_off
from netsim.networks.lorawan.build import build, tx_powers_dbm
from netsim.networks.lorawan.carrier_sense import CarrierSense
from netsim.networks.lorawan.control_loop import ControlLoop
from netsim.networks.lorawan.custom_mac import protocol_maker, run_protocol
from netsim.networks.lorawan.end_device import EndDevice
from netsim.networks.lorawan.fleet import fleet_process
from netsim.networks.lorawan.gateway import Gateway
from netsim.networks.lorawan.link_budget import LoRaWANLinkBudget
from netsim.networks.lorawan.network_server import NetworkServer
from netsim.networks.lorawan.radio import Radio, RadioContext
from netsim.networks.lorawan.rules import LoRaWANRules
from netsim.networks.lorawan.trace import FrameTrace
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.schema.traffic import Periodic, messages_per_s

_SF_NAMES = [f"sf{factor}" for factor in SPREADING_FACTORS]
_UPLINK_LOSSES = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NO_DEMODULATOR, causes.GATEWAY_SENDING)
_DOWNLINK_LOSSES = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NOT_LISTENING, causes.DEVICE_DEAD)


class LoRaWANNetwork(Network):
    """The kind `lorawan`, which runs as a process for each node or on the compiled fleet path."""

    settings: LoRaWANSettings
    has_fleet_path = True
    setting_columns = ("spreading_factor", "tx_power_dbm", "nb_trans")

    def __init__(self, run: RunContext) -> None:
        super().__init__(run)
        settings, layout = self.settings, self.layout
        self._protocols = {
            name: protocol_maker(run.scenario, name, group)
            for name, group in settings.devices.items()
            if group.protocol is not None
        }
        self.net = net = build(
            run.scenario, self.control.trait("manages_rate", True), TRACE_ROWS if run.trace_path else 0
        )
        self.trace = FrameTrace(run.trace_path, net, layout) if run.trace_path else None
        count = len(layout.devices)
        dropped = (*_UPLINK_LOSSES, causes.QUEUE_FULL, causes.DEVICE_DEAD)
        self.ledger = Ledger(Flow(net.queues[:count], net.uplink_latencies, dropped), net)
        dropped = (*_DOWNLINK_LOSSES, causes.QUEUE_FULL, causes.TOO_LARGE)
        self._downlinks = Flow(net.queues[count:], net.downlink_latencies, dropped)
        self._link_budget = LoRaWANLinkBudget(settings, layout, net)
        powers_dbm = np.array([tx_powers_dbm(settings.network, group) for group in settings.devices.values()])
        self._powers_dbm = powers_dbm[net.devices["profile"], : settings.network.plan.max_tx_power_index + 1]
        # Strictly periodic devices collide alike in every period, which shorter rows would show as a ripple.
        sources = [source for group in settings.devices.values() for source in group.traffic]
        periods_ns = [to_ns(one.period_s) for one in sources if isinstance(one, Periodic)]
        if len(periods_ns) == len(sources) and 12 * math.lcm(*periods_ns) <= to_ns(settings.duration_s):
            self.grain_ns = math.lcm(*periods_ns)

    def describe(self) -> dict[str, pd.DataFrame]:
        return self._link_budget.tables()

    def warnings(self) -> list[str]:
        return self._link_budget.warnings()

    def cost(self, engine: str) -> SimulationCost:
        message_work = 0.04 + len(self.net.gateways) / 1000 if engine == "fleet" else 1.0
        decision_work = 0 if self.control.decides_once else 10 + len(self.net.devices) / 20
        return SimulationCost(message_work, decision_work / self.settings.controller.frame_s)

    def why_no_fleet(self) -> str | None:
        for name, group in self.settings.devices.items():
            if group.protocol is not None:
                return f"devices.{name} has its own protocol"
            if group.device_class == "C" and group.downlink:
                return f"devices.{name} takes class C downlinks"
        return None

    def start_fleet(self) -> None:
        self._start_control_loop()
        groups = self.layout.devices.each(self.settings.devices)
        rate = sum(
            (rows.stop - rows.start) * sum(map(messages_per_s, group.traffic)) for rows, group in groups
        )
        self.env.process(
            fleet_process(self.env, self.net, rate, self.trace.flush_if_full if self.trace else None)
        )

    def start(self) -> None:
        env, rules = self.env, LoRaWANRules(self.net, self.trace)
        self.gateways = [Gateway(env, row, rules) for row in range(len(self.net.gateways))]
        self.server = NetworkServer(env, rules, self.gateways)
        self.devices = [EndDevice(env, row, rules, self.server) for row in range(len(self.net.devices))]
        self._start_control_loop()
        env.process(self.server.run())
        for gateway in self.gateways:
            env.process(gateway.run())
        if self._protocols:
            self._start_protocols(rules)
        for rows, group in self.layout.devices.each(self.settings.devices):
            for device in self.devices[rows] if group.protocol is None else ():
                env.process(device.run())
                if group.device_class == "C" and group.downlink:
                    env.process(self.server.serve_class_c(device.index))

    def _start_control_loop(self) -> None:
        self.env.process(
            ControlLoop(self.settings, self.layout, self.net, self._powers_dbm).run(self.env, self.control)
        )

    def _start_protocols(self, rules: LoRaWANRules) -> None:
        settings, nodes = self.settings, self.layout.devices
        context = RadioContext(
            self.env, self.net, rules.handle, CarrierSense(settings, self.layout, rules.handle)
        )
        for name, make in self._protocols.items():
            group = settings.devices[name]
            rates = group.model_copy(update={"spreading_factor": "auto"}).first_rates(settings.network)
            for device in self.devices[nodes.spans[name]]:
                radio = Radio(context, device, nodes.ids[device.index], self._powers_dbm[device.index], rates)
                self.env.process(
                    run_protocol(self.env, device, radio, str(group.protocol), make, self.control)
                )

    def counts(self) -> Metrics:
        devices = self.net.devices
        return {
            **totals({name: devices[name].sum() for name in ("transmissions", "received")}),
            "lost": by_cause(self.net.counters[0].lost, _UPLINK_LOSSES),
            **totals({name: devices[name].sum() for name in ("acknowledged", "join_requests")}),
            "downlink_transmissions": Total(int(self.net.gateways["downlinks"].sum())),
        }

    def timeline_metrics(self) -> Metrics:
        alive = self.net.accounts["died_ns"] == NEVER
        in_use = np.bincount(self.net.rates["sf_column"][self.net.devices["rate"][alive]], minlength=6)
        return {f"devices_{name}": Level(int(count)) for name, count in zip(_SF_NAMES, in_use, strict=True)}

    def summary_metrics(self, now_ns: int) -> Metrics:
        counters = self.net.counters[0]
        return {
            "transmissions_by_sf": totals(dict(zip(_SF_NAMES, counters.sent_by_sf, strict=True))),
            "received_by_sf": totals(dict(zip(_SF_NAMES, counters.received_by_sf, strict=True))),
            "out_of_reach": Level(int((~self._link_budget.in_reach).sum())),
            "joined": Level(int((self.net.devices["joined_ns"] != NEVER).sum())),
            "answer_frames": Total(int(counters.answer_frames)),
            "downlink_received": Total(int(counters.downlinks_received)),
            "downlink_lost": by_cause(counters.downlinks_lost, _DOWNLINK_LOSSES),
            "downlink_unsent": Total(int(counters.downlinks_unsent)),
            "link_adr_requests": Total(int(counters.link_adr_requests)),
            "link_adr_applied": Total(int(counters.link_adr_applied)),
            "downlink_messages": self._downlinks.metrics(),
        }

    def device_columns(self) -> dict[str, Any]:
        devices, rates = self.net.devices, self.net.rates
        return {
            **{name: devices[name] for name in ("transmissions", "received", "acknowledged")},
            "airtime_s": devices["airtime_ns"] / NS_PER_S,
            "spreading_factor": rates["sf_column"][devices["rate"]] + 7,
            "data_rate": devices["rate"],
            "tx_power_dbm": self._powers_dbm[np.arange(len(devices)), devices["power_index"]],
            "nb_trans": devices["nb_trans"],
            "link_loss_db": -10 * np.log10(self.net.links["gain"][devices["first_link"]]),
            "joined_at_s": seconds_or_nan(devices["joined_ns"]),
            "downlinks_generated": self._downlinks.queues["generated"],
            "downlinks_delivered": self._downlinks.queues["delivered"],
        }

    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        gateways = self.net.gateways
        return {
            "received": gateways["received"],
            "downlink_transmissions": gateways["downlinks"],
            "airtime_s": gateways["airtime_ns"] / NS_PER_S,
        }

    def back_off_frames(self) -> int:
        return back_off.back_off_frames(self.net)

    def backing_off(self) -> Bools:
        return back_off.backing_off(self.net)
