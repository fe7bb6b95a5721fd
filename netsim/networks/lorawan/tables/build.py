"""The initial state of a LoRaWAN network, from its scenario."""

from typing import cast

import numpy as np

from netsim.engine.nodes.devices import build_devices, with_work
from netsim.models.arrays import Ints
from netsim.models.clock import NEVER, to_ns
from netsim.models.decibels import linear
from netsim.models.jit.callbacks import RowBuffer
from netsim.models.jit.records import Table, table
from netsim.models.lorawan import airtime, duty_cycle, state
from netsim.models.lorawan.state import NOBODY, SUB_BANDS
from netsim.models.lorawan.trace_rows import LoggedReception, TracedFrame
from netsim.models.randomness import uniforms
from netsim.models.traffic.queueing import LATENCY_BINS
from netsim.networks.lorawan.tables.broadcasts import allow_for_ping_slots, broadcast_tables, set_beacons
from netsim.networks.lorawan.tables.channel_plan import channel_frequencies_hz, channel_table, rate_table
from netsim.networks.lorawan.tables.links import all_links, first_links
from netsim.networks.lorawan.tables.measured_links import measured_tables
from netsim.networks.lorawan.tables.other_networks import foreign_loads
from netsim.networks.lorawan.tables.profiles import Profiles
from netsim.scenarios.deployment.layout import Layout
from netsim.scenarios.kinds.lorawan import LoRaWANSettings
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.columns import AUTO


def build(
    scenario: Scenario, profiles: Profiles, back_off: bool, trace_rows: int, log_rows: int
) -> state.LoRaWANState:
    """Make the tables of a LoRaWAN network at time zero.

    `back_off` says whether devices run ADR's back-off. The rows are those of the buffers of the trace and the log.
    """
    settings, layout = cast(LoRaWANSettings, scenario.settings), scenario.layout
    common, works = with_work(build_devices(scenario, trace_rows, downlink_queues=True), scenario)
    network, count = settings.network, len(layout.devices)
    channels, gateways = channel_table(network), _gateways(settings, layout)
    links = first_links(settings, layout, gateways, profiles.powers_dbm[profiles.of_device, 0])
    power_up_ns = _power_up_ns(settings, layout)
    devices = _devices(settings, layout, profiles, links, gateways, power_up_ns)
    links = all_links(links, settings, layout, gateways)
    demodulators = table(state.Demodulator, int(gateways["demodulators"].sum()) + 1)
    demodulators["link"] = NOBODY
    net = state.LoRaWANState(
        settings=_settings(settings, back_off),
        rates=rate_table(network),
        channels=channels,
        profiles=profiles.records(settings, works),
        devices=devices,
        uplinks=_uplinks(devices, gateways),
        receivers=_receivers(count if settings.has_protocols else 0),
        **broadcast_tables(settings, layout, power_up_ns),
        foreign=foreign_loads(settings),
        sessions=_sessions(devices, links),
        history=table(state.HistoryEntry, count * state.HISTORY),
        links=links,
        link_counts=table(state.LinkCount, len(links)),
        **measured_tables(layout, links, int(devices["links"].sum())),
        relinker=table(state.Relinker, 1),
        gateways=gateways,
        demodulators=demodulators,
        first_on_air=np.full((len(gateways), len(channels)), NOBODY),
        device_budgets=table(duty_cycle.DutyCycleBudget, count * SUB_BANDS),
        gateway_budgets=table(duty_cycle.DutyCycleBudget, len(gateways) * SUB_BANDS),
        join_budgets=table(duty_cycle.DutyCycleBudget, count),
        uplink_latencies=np.zeros(LATENCY_BINS, np.int64),
        downlink_latencies=np.zeros(LATENCY_BINS, np.int64),
        counters=table(state.LoRaWANCounters, 1),
        trace=table(TracedFrame, trace_rows),
        trace_buffer=table(RowBuffer, 1),
        receptions=table(LoggedReception, log_rows),
        reception_buffer=table(RowBuffer, 1),
        **common._asdict(),
    )
    allow_for_ping_slots(settings, layout, net)
    return net


def _settings(settings: LoRaWANSettings, back_off: bool) -> Table[state.MacSettings]:
    network, plan = settings.network, settings.network.plan
    rows = table(state.MacSettings, 1)
    row = rows[0]
    row.device_duty_rule = duty_cycle.RULES.index(network.duty_cycle)
    row.gateway_duty_rule = duty_cycle.RULES.index(network.gateway_duty_cycle)
    row.duty_cycles[: len(plan.sub_bands)] = [band.duty_cycle for band in plan.sub_bands]
    row.k_factor = settings.propagation.k_factor
    row.link_correlation = settings.measured_links.correlation if settings.measured_links else 0.0
    row.rx1_delay_ns = to_ns(network.rx1_delay_s)
    row.rx2_hz, row.rx2_rate = round(network.rx2_frequency_hz), network.rx2_data_rate
    row.join_rx2_hz, row.join_rx2_rate = plan.rx2_hz, plan.rx2_rate
    row.rx2_band, row.join_rx2_band = plan.governing_band(row.rx2_hz), plan.governing_band(plan.rx2_hz)
    row.join_rate = NOBODY if plan.join_rate is None else plan.join_rate
    row.joins_everywhere = network.join_channels == "all"
    if row.joins_everywhere:
        frequencies_hz = channel_frequencies_hz(network)
        row.channel_by_number[:] = [frequencies_hz.index(hz) for hz in plan.default_channels_hz]
    wide = row.joins_everywhere or (plan.wide_channels_hz and plan.uplink_rates[-1] in network.uplink_rates)
    row.wide_join_rate = plan.uplink_rates[-1] if wide else NOBODY
    own_channels = set(network.uplink_channels_hz) != set(plan.default_channels_hz)
    row.join_accept_bytes = airtime.JOIN_ACCEPT_BYTES + airtime.CHANNEL_LIST_BYTES * own_channels
    row.one_gateway = network.downlink_gateway == "chirpstack"
    row.class_c_spacing_ns = to_ns(network.class_c_spacing_s)
    row.downlink_attempts = network.downlink_attempts
    row.ack_timeout_ns = to_ns(network.downlink_ack_timeout_s)
    row.beacon_rate, row.ping_rate = plan.beacon.rate, network.ping_rate
    if sensing := network.sensing:
        row.sensing_ns, row.sensing_mw = to_ns(sensing.duration_s), float(linear(sensing.threshold_dbm))
    row.back_off, row.ideal_signalling = back_off, network.signalling == "ideal"
    return rows


def _gateways(settings: LoRaWANSettings, layout: Layout) -> Table[state.GatewayState]:
    nodes, bands = layout.access_points, settings.network.plan.sub_bands
    gateways = table(state.GatewayState, len(nodes))
    gateways["key"] = nodes.keys("fading")
    gateways["first_booking"] = gateways["sending_to"] = NOBODY
    for rows, group in nodes.each(settings.gateways):
        members = gateways[rows]
        members["demodulators"] = group.demodulators
        members["threshold_spread_db"] = group.threshold_spread_db
        floor_dbm = nodes.own_or("noise_floor", rows, group.number_of("noise_floor"))
        sensitivity_dbm = floor_dbm[:, None] + list(airtime.REQUIRED_SNR_DB.values())
        if group.sensitivity_dbm is not None:
            sensitivity_dbm[np.isnan(floor_dbm)] = group.sensitivity_dbm
            floor_dbm[np.isnan(floor_dbm)] = airtime.noise_floor_dbm(group.sensitivity_dbm)
        offset_db = nodes.own_or("threshold_offset", rows, group.threshold_offset_db)
        members["sensitivity_mw"] = linear(sensitivity_dbm + offset_db[:, None])
        members["noise_mw"] = linear(floor_dbm)
        gain_db = nodes.own_or("antenna_gain", rows, group.antenna_gain_db)
        usual_dbm = [band.gateway_eirp_dbm for band in bands] - gain_db[:, None]
        members["output_mw"][:, : len(bands)] = linear(
            usual_dbm if group.tx_power_dbm is None else group.tx_power_dbm
        )
    gateways["duty_cycles"][:, : len(bands)] = [band.duty_cycle for band in bands]
    set_beacons(settings, layout, gateways)
    gateways["first_demodulator"] = np.cumsum(gateways["demodulators"]) - gateways["demodulators"]
    return gateways


def _devices(
    settings: LoRaWANSettings,
    layout: Layout,
    profiles: Profiles,
    links: Table[state.Link],
    gateways: Table[state.GatewayState],
    power_up_ns: Ints,
) -> Table[state.EndDeviceState]:
    devices, network = table(state.EndDeviceState, len(layout.devices)), settings.network
    devices["key"], devices["profile"] = layout.devices.keys("radio"), profiles.of_device
    devices["links"] = np.bincount(links["device"])
    devices["first_link"] = np.cumsum(devices["links"]) - devices["links"]
    devices["sends_ns"], devices["prompt_ns"], devices["update_answer_ns"] = state.NO_PLAN, NEVER, NEVER
    for rows, group in layout.devices.each(settings.devices):
        members = devices[rows]
        members["nb_trans"], members["rate"] = group.nb_trans, NOBODY
        best = links[:][members["first_link"]]
        power_mw = linear(profiles.powers_dbm[members["profile"], 0] - group.sf_margin_db) * best["gain"]
        thresholds_mw = gateways["sensitivity_mw"][best["gateway"]]
        if group.sf_thresholds_dbm is not None:
            thresholds_mw[:] = linear(group.sf_thresholds_dbm)
        asked = layout.devices.own_or("spreading_factor", rows, group.number_of("spreading_factor"))
        # A device takes the slowest rate that it may, and then each faster one for which it is strong enough.
        for rate in network.rates_of_width(group.bandwidth_hz):
            factor = network.plan.data_rates[rate].spreading_factor
            fits = profiles.payload_bytes[members["profile"]] <= network.max_uplink_bytes(rate)
            suits = (members["rate"] == NOBODY) | (power_mw >= thresholds_mw[:, factor - 7])
            members["rate"][np.isin(asked, (AUTO, factor)) & fits & suits] = rate
        if group.activation == "otaa":
            members["joined_ns"] = NEVER
            members["hold_ns"] = members["powered_ns"] = power_up_ns[rows]
        members["moved"], members["class_c"] = group.mobility is not None, group.device_class == "C"
    return devices


def _power_up_ns(settings: LoRaWANSettings, layout: Layout) -> Ints:
    """When each device would begin to join, or to look for beacons."""
    shares, times_ns = uniforms(layout.devices.keys("power-up"), 0), np.zeros(len(layout.devices), np.int64)
    for rows, group in layout.devices.each(settings.devices):
        times_ns[rows] = shares[rows] * to_ns(group.join_within_s)
        times_ns[rows] += np.minimum(to_ns(group.joins_at_s), NEVER - times_ns[rows])
    return times_ns


def _uplinks(
    devices: Table[state.EndDeviceState], gateways: Table[state.GatewayState]
) -> Table[state.UplinkFrame]:
    uplinks = table(state.UplinkFrame, len(devices) + len(gateways))
    uplinks["origin"] = np.arange(len(uplinks))
    for name in "first_link", "links":
        uplinks[name] = np.concatenate([devices[name], gateways[name]])
    return uplinks


def _receivers(count: int) -> Table[state.Receiver]:
    receivers = table(state.Receiver, count)
    receivers["channel"] = NOBODY
    return receivers


def _sessions(devices: Table[state.EndDeviceState], links: Table[state.Link]) -> Table[state.Session]:
    sessions = table(state.Session, len(devices))
    sessions["fcnt"], sessions["ping_gateway"], sessions["battery"] = NOBODY, NOBODY, np.nan
    sessions["heard_ns"] = sessions["battery_ns"] = NEVER
    sessions["rate"], sessions["nb_trans"] = devices["rate"], devices["nb_trans"]
    sessions["gateway"] = np.where(
        devices["joined_ns"] == NEVER, NOBODY, links["gateway"][devices["first_link"]]
    )
    return sessions
