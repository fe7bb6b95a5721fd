"""A LoRaWAN network as the engine sees it."""

import functools
import math
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
import pandas as pd
import simpy

from netsim.controllers.lorawan.problem import Observation, check
from netsim.engine.control import Control, frame_clock
from netsim.engine.ledger import Flow, Ledger, by_cause, seconds_or_nan
from netsim.engine.network import Network
from netsim.models.arrays import Bools, Floats
from netsim.models.clock import NEVER, NS_PER_S, to_ns
from netsim.models.jit.handles import handle
from netsim.models.lorawan import sessions, state
from netsim.models.lorawan.airtime import REQUIRED_SNR_DB, SPREADING_FACTORS
from netsim.models.traffic import causes
from netsim.networks.lorawan import back_off
from netsim.networks.lorawan.build import build, copy_energy_j, message_energy_j, tx_powers_dbm
from netsim.networks.lorawan.carrier_sense import CarrierSense
from netsim.networks.lorawan.custom_mac import protocol_device, protocol_maker
from netsim.networks.lorawan.fleet import fleet_process
from netsim.networks.lorawan.link_budget import LoRaWANLinkBudget
from netsim.networks.lorawan.nodes import Nodes
from netsim.networks.lorawan.pcap import write_pcap
from netsim.networks.lorawan.radio import Radio, RadioContext
from netsim.networks.lorawan.trace import TRACE_ROWS, FrameTrace
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.loading import Scenario
from netsim.scenarios.schema.traffic import Periodic, messages_per_s

_UPLINK_LOSSES = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NO_DEMODULATOR, causes.GATEWAY_SENDING)
_DOWNLINK_LOSSES = (causes.TOO_WEAK, causes.INTERFERENCE, causes.NOT_LISTENING, causes.DEVICE_DEAD)


class LoRaWANNetwork(Network):
    def __init__(self, scenario: Scenario, control: Control, trace_path: Path | None) -> None:
        self._settings = settings = cast(LoRaWANSettings, scenario.settings)
        self._layout = layout = scenario.layout
        self._control = control
        self._protocols = {
            name: protocol_maker(scenario, name, group)
            for name, group in settings.devices.items()
            if group.protocol is not None
        }
        self.net = net = build(scenario, control.trait("manages_rate", True), TRACE_ROWS if trace_path else 0)
        self._trace = FrameTrace(trace_path, net, layout) if trace_path else None
        count = len(layout.devices)
        dropped = (*_UPLINK_LOSSES, causes.QUEUE_FULL, causes.DEVICE_DEAD)
        uplinks = Flow(net.queues[:count], net.uplink_latencies, dropped)
        dropped = (*_DOWNLINK_LOSSES, causes.QUEUE_FULL, causes.TOO_LARGE)
        self._downlinks = Flow(net.queues[count:], net.downlink_latencies, dropped)
        self.ledger = Ledger(uplinks, net.accounts, net.energy_tables, net.queues, net.sources, net.messages)
        self._survey = LoRaWANLinkBudget(settings, layout, net)
        self.warnings = self._survey.warnings()
        powers_dbm = np.array([tx_powers_dbm(settings.network, group) for group in settings.devices.values()])
        self._powers_dbm = powers_dbm[net.devices["profile"], : settings.network.plan.max_tx_power_index + 1]
        # Strictly periodic devices collide alike in every period, which shorter rows would show as a ripple.
        sources = [source for group in settings.devices.values() for source in group.traffic]
        periods_ns = [to_ns(one.period_s) for one in sources if isinstance(one, Periodic)]
        if len(periods_ns) == len(sources) and 12 * math.lcm(*periods_ns) <= to_ns(settings.duration_s):
            self.grain_ns = math.lcm(*periods_ns)

    def describe(self) -> dict[str, pd.DataFrame]:
        return self._survey.tables()

    def why_no_fleet(self) -> str | None:
        for name, group in self._settings.devices.items():
            if group.protocol is not None:
                return f"devices.{name} has its own protocol"
            if group.device_class == "C" and group.downlink:
                return f"devices.{name} takes class C downlinks"
        return None

    def start_fleet(self, env: simpy.Environment) -> None:
        self._start_clock(env)
        groups = self._layout.devices.each(self._settings.devices)
        rate = sum(
            (rows.stop - rows.start) * sum(map(messages_per_s, group.traffic)) for rows, group in groups
        )
        env.process(fleet_process(env, self.net, rate, self._trace.flush_if_full if self._trace else None))

    def start(self, env: simpy.Environment) -> None:
        self._start_clock(env)
        pointer = handle(self.net)
        nodes = Nodes(env, self.net, pointer, self._trace.flush_if_full if self._trace else None)
        env.process(nodes.server())
        for gateway in range(len(self.net.gateways)):
            env.process(nodes.gateway(gateway))
        if self._protocols:
            self._start_protocols(env, pointer, nodes)
        for rows, group in self._layout.devices.each(self._settings.devices):
            for device in range(rows.start, rows.stop) if group.protocol is None else ():
                env.process(nodes.device(device))
                if group.device_class == "C" and group.downlink:
                    env.process(nodes.class_c_feed(device))

    def _start_protocols(self, env: simpy.Environment, pointer: state.LoRaWANState, nodes: Nodes) -> None:
        settings, devices = self._settings, self._layout.devices
        shared = RadioContext(
            env, self.net, pointer, CarrierSense(settings, self._layout, pointer), nodes.end_uplink
        )
        for name, make in self._protocols.items():
            group, rows = settings.devices[name], devices.spans[name]
            rates = group.model_copy(update={"spreading_factor": "auto"}).first_rates(settings.network)
            for device in range(rows.start, rows.stop):
                radio = Radio(shared, device, devices.ids[device], self._powers_dbm[device], rates)
                outage = functools.partial(nodes.outage, device)
                env.process(protocol_device(env, radio, str(group.protocol), make, outage, self._control))

    def _start_clock(self, env: simpy.Environment) -> None:
        pointer, fixed = handle(self.net), self._unchanging_knowledge()

        def at_boundary(frame: int) -> None:
            wanted = self._control.decide(self._observe(pointer, frame, int(env.now), fixed), check)
            if wanted is not None:
                sessions.command(pointer, wanted, int(env.now))

        frame_ns = to_ns(self._settings.controller.frame_s)
        until_ns = 1 if self._control.trait("decides_once", False) else to_ns(self._settings.duration_s)
        env.process(frame_clock(env, frame_ns, at_boundary, until_ns))

    def _unchanging_knowledge(self) -> dict[str, Any]:
        net, top_rate = self.net, self._settings.network.uplink_rates[-1]
        groups = self._settings.devices.values()
        copies_j = [copy_energy_j(net, index, group.payload_bytes) for index, group in enumerate(groups)]
        spreading_factors = net.rates["sf_column"][: top_rate + 1] + 7
        return {
            "seed": self._settings.seed,
            "group": self._layout.devices.groups,
            "min_data_rate": net.profiles["min_rate"][net.devices["profile"]],
            "max_data_rate": top_rate,
            "spreading_factors": spreading_factors,
            "bandwidths_hz": net.rates["bandwidth_hz"][: top_rate + 1],
            "required_snr_db": np.array([REQUIRED_SNR_DB[factor] for factor in spreading_factors]),
            "tx_powers_dbm": self._powers_dbm,
            "capacity_j": net.accounts["capacity_j"],
            "idle_power_w": self._idle_power_w(),
            "energy_class": net.devices["profile"],
            "copy_energy_j": np.array(copies_j)[:, : top_rate + 1, : self._powers_dbm.shape[1]],
            "message_energy_j": np.array([message_energy_j(group) for group in groups]),
        }

    def _idle_power_w(self) -> Floats:
        accounts, profiles = self.net.accounts, self.net.profiles
        radio_w = np.where(profiles["class_c"], profiles["receive_w"], profiles["sleep_w"])
        return np.asarray(
            radio_w[self.net.devices["profile"]] + accounts["background_w"] + accounts["leak_w"]
        )

    def _observe(
        self, pointer: state.LoRaWANState, frame: int, now_ns: int, fixed: dict[str, Any]
    ) -> Observation:
        known = self.net.sessions
        fcnt, snr_db, power_index = sessions.histories(pointer)
        return Observation(
            frame=frame,
            time_s=now_ns / NS_PER_S,
            data_rate=known["rate"],
            tx_power_index=known["power_index"],
            nb_trans=known["nb_trans"],
            last_heard_s=seconds_or_nan(known["heard_ns"]),
            battery=known["battery"],
            battery_reported_s=seconds_or_nan(known["battery_ns"]),
            history_snr_db=snr_db,
            history_fcnt=fcnt,
            history_tx_power_index=power_index,
            **fixed,
        )

    def counts(self) -> dict[str, Any]:
        devices, counters = self.net.devices, self.net.counters[0]
        return {
            "transmissions": int(devices["transmissions"].sum()),
            "received": int(devices["received"].sum()),
            "lost": by_cause(counters.lost, _UPLINK_LOSSES),
            "acknowledged": int(devices["acknowledged"].sum()),
            "join_requests": int(devices["join_requests"].sum()),
            "downlink_transmissions": int(self.net.gateways["downlinks"].sum()),
        }

    def levels(self) -> dict[str, float]:
        alive = self.net.accounts["died_ns"] == NEVER
        in_use = np.bincount(self.net.rates["sf_column"][self.net.devices["rate"][alive]], minlength=6)
        return {
            f"devices_sf{factor}": int(count) for factor, count in zip(SPREADING_FACTORS, in_use, strict=True)
        }

    def summary(self, now_ns: int) -> dict[str, Any]:
        counters, names = self.net.counters[0], [f"sf{factor}" for factor in SPREADING_FACTORS]
        return {
            "transmissions_by_sf": dict(zip(names, counters.sent_by_sf.tolist(), strict=True)),
            "received_by_sf": dict(zip(names, counters.received_by_sf.tolist(), strict=True)),
            "out_of_reach": int((~self._survey.in_reach).sum()),
            "joined": int((self.net.devices["joined_ns"] != NEVER).sum()),
            "answer_frames": int(counters.answer_frames),
            "downlink_received": int(counters.downlinks_received),
            "downlink_lost": by_cause(counters.downlinks_lost, _DOWNLINK_LOSSES),
            "downlink_unsent": int(counters.downlinks_unsent),
            "link_adr_requests": int(counters.link_adr_requests),
            "link_adr_applied": int(counters.link_adr_applied),
            "downlink_messages": self._downlinks.totals(),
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

    def write_pcap(self, trace_path: Path, stream: BinaryIO) -> None:
        write_pcap(trace_path, stream, self._settings.network, bool(self.net.settings[0].back_off))

    def back_off_frames(self) -> int:
        return back_off.back_off_frames(self.net)

    def backing_off(self) -> Bools:
        return back_off.backing_off(self.net)

    def close(self) -> None:
        if self._trace:
            self._trace.close()
