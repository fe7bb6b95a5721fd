"""`tdma`, `flood` and `energy_neutral` against sums by hand, and the drifting clocks that TDMA must live with."""

import numpy as np
import pytest

import netsim
from netsim.protocols import Frame
from support import BENCH_RADIO, assert_balances, at, device, every, lorawan, reference, traced
from support.protocols import CHANNEL_HZ, ONE_CHANNEL, SYMBOL_S, node

ALOHA = ONE_CHANNEL | {"interference": "aloha"}
FRAME_S = 0.046336
"""14 B or 15 B at SF7: a payload of 10 B under either protocol's header."""


def ring(count, **keys):
    return {"count": count, "placement": {"shape": "disc", "radius": "300 m"}, "positions_m": None} | keys


def skews(scenario):
    """The error of each device's clock, from how long it really sleeps for 1,000 s of its own."""

    def sleeps(radio):
        yield radio.sleep(1000)
        yield radio.transmit(Frame(1), CHANNEL_HZ)

    groups = {
        name: group | {"protocol": node(sleeps)["protocol"]} for name, group in scenario["devices"].items()
    }
    result, up, _ = traced(
        scenario | {"duration": "1100 s", "devices": groups, "gateways": lorawan()["gateways"]}
    )
    return (1e12 / up.set_index("device").start_ns - 1)[result.devices.id].to_numpy()


def test_clocks_err_uniformly_within_their_drift():
    errors_ppm = 1e6 * skews(lorawan(a=device([]) | ring(300, clock_drift="20 ppm")))
    assert 19.5 < np.abs(errors_ppm).max() <= 20
    assert (errors_ppm.mean(), errors_ppm.std()) == pytest.approx((0, 20 / 3**0.5), abs=1.5)


def test_all_of_a_devices_times_are_on_its_own_clock():
    seen = []

    def keeps_time(radio):
        yield radio.sleep_until(100)
        seen.append(radio.now_s)
        yield radio.receive(CHANNEL_HZ, 100)
        seen.append(radio.now_s)
        yield radio.next_message(100)
        seen.append(radio.now_s)
        message = yield radio.next_message()
        seen.append(radio.now_s - message.created_s)
        yield radio.send(message, CHANNEL_HZ)

    scenario = lorawan("500 s", a=node(keeps_time, traffic=at(400), clock_drift="1000 ppm"))
    result, (skew,) = netsim.run(scenario), skews(scenario)
    assert seen == pytest.approx([100, 200, 300, 0], abs=1e-8)
    assert seen[0] >= 100
    assert abs(skew) > 1e-4
    assert result.devices.energy_receive_j[0] == pytest.approx(3.3 * 11.2e-3 * 100 / (1 + skew), rel=1e-9)


def tdma(duration, period_s, guard_s, count=6, gateway=None, **keys):
    """Devices that always have a message, so that every slot is used."""
    options = {"protocol": "tdma", "protocol_options": {"beacon_period_s": period_s, "guard_s": guard_s}}
    group = device(every("0.2 s", "10 B"), protocol="tdma") | ring(count, **keys)
    return lorawan(duration, ALOHA, options | (gateway or {}), a=group)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_tdma_collides_from_where_the_guard_falls_below_the_drift(seed):
    def scenario(guard_s):
        return tdma("59.9 s", 60, guard_s, clock_drift="100 ppm") | {"seed": seed}

    errors = skews(scenario(0))
    # A device runs into the next when its own clock is the slower of the two.
    closing = (np.roll(errors, -1) - errors).max()
    assert netsim.run(scenario(1.02 * closing * 60)).summary["lost"]["interference"] == 0
    assert netsim.run(scenario(0.97 * closing * 60)).summary["lost"]["interference"] > 0
    _, up, _ = traced(scenario(closing * 30))
    assert up[up.outcome == "interference"].start_ns.min() / 1e9 == pytest.approx(30, abs=0.5)


@pytest.mark.slow
def test_tdma_fills_every_slot_and_listens_only_around_the_beacons():
    result, up, down = traced(tdma("40 s", 10, 0.01, clock_drift="20 ppm"))
    slots = int((10 - 0.041216 - 0.01) / (FRAME_S + 0.01))
    assert (down.start_ns.tolist(), len(up), set(up.outcome)) == (
        [0, 10e9, 20e9, 30e9],
        4 * slots,
        {"received"},
    )
    # Four beacons, and a margin before each of the four that follow the first.
    listened_s = result.devices.energy_receive_j / (3.3 * 11.2e-3)
    assert listened_s.between(4 * 0.041216, 4 * (0.041216 + 0.0202) + 0.001).all()


@pytest.mark.slow
def test_tdma_is_silent_without_a_beacon_and_returns_with_the_next():
    outage = {"outages": [{"start": "19 s", "stop": "35 s"}]}
    result, up, _ = traced(tdma("50 s", 10, 0.01, gateway=outage, clock_drift="20 ppm"))
    assert set(up.start_ns // 10**10) == {0, 1, 4}
    assert (result.devices.energy_receive_j < 3.3 * 11.2e-3).all()


@pytest.mark.slow
def test_tdma_serves_mixed_spreading_factors_through_two_gateways_within_the_duty_cycle():
    scenario = tdma("20 min", 100, 0.01, count=30, gateway={"positions_m": [[-2000, 0], [2000, 0]]})
    scenario["network"] |= {"duty_cycle": "off_time"}
    scenario["devices"]["a"] |= {
        "placement": {"shape": "disc", "radius": "3 km"},
        "spreading_factor": "auto",
        "sf_margin": "3 dB",
        "traffic": {"model": "poisson", "period": "1 min", "payload": "10 B"},
    }
    result, up, _ = traced(scenario)
    assert (set(up.outcome), up.device.nunique()) == ({"received"}, 30)
    assert up.spreading_factor.nunique() > 1
    assert result.summary["delivered_share"] > 0.95


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (lorawan(a=device([], protocol="tdma")), "no gateway sends beacons"),
        (tdma("1 s", 10, 0.01, protocol_options={"guard_s": 0.03}), "differ from the beacon's"),
        (tdma("1 s", 0.3, 0.01), "only 4 slots for its devices"),
        (lorawan(a=device([], protocol="energy_neutral")), "devices that have a battery"),
    ],
)
def test_a_bundled_protocol_says_what_it_lacks(scenario, words):
    with pytest.raises(netsim.RunError, match=words):
        netsim.run(scenario)


def chain(relays, **options):
    """A sensor behind a row of relays, each of which reaches only its neighbours."""
    keys = {"protocol": "flood", "protocol_options": options}
    row = device([], **keys) | {"positions_m": [[1500 * (place + 1), 0] for place in range(relays)]}
    return lorawan(
        "1 h",
        {"channels": ["868.1 MHz"]},
        relays=row,
        far=device(every("2 min", "10 B"), 1500 * (relays + 1), **keys),
    )


def test_a_relays_energy_is_the_sum_by_hand():
    result = netsim.run(chain(2), trace=True)
    assert (result.summary["delivered"], set(result.messages.hops)) == (30, {3})
    assert result.devices.transmissions.tolist() == [30] * 3
    sending_s = 30 * FRAME_S
    by_hand_j = 3.3 * (28e-3 * sending_s + 11.2e-3 * (3600 - sending_s))
    assert result.devices.energy_j.tolist() == pytest.approx([by_hand_j] * 3, rel=1e-9)
    # Each hop waits for four airtimes on average, looks at the channel, and sends.
    assert result.summary["latency_mean_s"] == pytest.approx(3 * (5 * FRAME_S + 2.5 * SYMBOL_S), rel=0.15)


@pytest.mark.parametrize(
    ("hop_limit", "fate", "frames"), [(4, "delivered", 4), (3, "not_forwarded", 3), (1, "not_forwarded", 1)]
)
def test_a_flood_ends_at_its_hop_limit(hop_limit, fate, frames):
    result = netsim.run(chain(3, hop_limit=hop_limit), trace=True)
    assert (set(result.messages.outcome), result.summary["transmissions"]) == ({fate}, 30 * frames)


@pytest.mark.slow
def test_a_flood_reaches_each_node_once_and_by_no_less_than_the_shortest_path():
    result = netsim.run(
        "flood", overrides={"propagation.shadowing": "0 dB", "duration": "20 min"}, trace=True
    )
    assert_balances(result)
    assert not result.packets.duplicated(["device", "message"]).any()
    delivered = result.messages.query("outcome == 'delivered'").merge(
        result.devices, left_on="device", right_on="id"
    )
    # A device reaches 1.85 km, and the gateway hears 2.24 km.
    fewest = 1 + np.ceil((np.hypot(delivered.x_m + 3500, delivered.y_m) - 2240).clip(0) / 1850)
    assert (delivered.hops >= fewest).all()
    assert (fewest.max(), result.summary["delivery_ratio"]) == (4, 1)


def test_floods_at_mixed_spreading_factors_are_warned_of():
    scenario = chain(1) | {"duration": "1 s"}
    assert netsim.run(scenario).summary["warnings"] == []
    (warning,) = netsim.run(scenario, overrides={"devices.far.spreading_factor": 9}).summary["warnings"]
    assert "different spreading factors" in warning


@pytest.mark.slow
@pytest.mark.parametrize("harvest_uw", [20, 50])
def test_a_harvesting_node_settles_at_the_rate_that_its_harvest_pays_for(harvest_uw):
    powered = {
        "battery": {"capacity": "2 J", "initial_charge": 0.5},
        "harvester": {"model": "constant", "power": f"{harvest_uw} uW"},
    }
    sensor = device([], protocol="energy_neutral", protocol_options={"payload_bytes": 8}, **powered)
    result = netsim.run(lorawan("6 d", a=sensor) | {"warm_up": "3 d"})
    uplink_j, spare_w = 3.3 * 28e-3 * 0.056576, harvest_uw * 1e-6 - 3.3 * 1.5e-6
    assert result.summary["after_warm_up"]["delivered"] == pytest.approx(
        3 * 86_400 * spare_w / uplink_j, rel=0.01
    )
    assert (result.devices.remaining_j[0], result.summary["outages"]) == (pytest.approx(0.7 * 2, abs=0.02), 0)


@pytest.mark.slow
def test_energy_neutral_lasts_the_nights_that_end_a_fixed_rate_of_as_many_messages():
    one = {"devices.sensors.count": 1, "devices.sensors.battery.capacitance": "0.8 F"}
    paced = netsim.run("energy-neutral", overrides=one).summary
    period = {
        "model": "periodic",
        "period": f"{paced['simulated_s'] / paced['generated']} s",
        "payload": "20 B",
    }
    fixed = {
        "devices.sensors.traffic": period,
        "devices.sensors.protocol": "slotted_aloha",
        "devices.sensors.protocol_options": None,
    }
    assert paced["age_peak_s"] < 4000
    assert paced["outages"] == 0 < netsim.run("energy-neutral", overrides=one | fixed).summary["outages"]


def test_energy_neutral_sends_the_groups_traffic_if_there_is_any():
    powered = {"battery": {"capacity": "2 J"}, "harvester": {"model": "constant", "power": "1 mW"}}
    summary = netsim.run(
        lorawan(a=device(every("5 min", "3 B"), protocol="energy_neutral", hardware=BENCH_RADIO, **powered))
    ).summary
    assert (summary["generated"], summary["delivered_bytes"]) == (12, 36)


@pytest.mark.slow
def test_the_acceptance_scenario_of_tdma():
    path = reference("acceptance/tdma.toml")
    summary = netsim.run(path).summary
    assert (summary["lost"]["interference"], summary["delivery_ratio"]) == (0, 1)
    assert summary["delivered"] == pytest.approx(20 * 720, rel=0.03)
    short = {"gateways.mast.protocol_options.guard_s": 0.005, "duration": "20 min"}
    assert netsim.run(path, overrides=short).summary["lost"]["interference"] > 50


@pytest.mark.slow
def test_the_acceptance_scenario_of_flood():
    path = reference("acceptance/flood.toml")
    result = netsim.run(path, trace=True)
    assert (result.summary["delivered_share"], set(result.messages.hops)) == (1, {3})
    assert result.devices.energy_j[:2].tolist() == pytest.approx([820, 820], rel=0.02)
    alone = netsim.run(path, overrides={"devices.relays.exclude": ["relays-0", "relays-1"]})
    assert alone.summary["delivered"] == 0
