"""Both hops against values worked out by hand. `relayed.two_hop` gives the numbers."""

import numpy as np
import pytest

import netsim
from netsim.controllers.two_hop import CONTROLLERS
from support import at, every, traced
from support.two_hop import Fixed, sender, two_hop

BASE, RELAY = 0, 1
OPTIMISERS = [name for name in CONTROLLERS if name != "max_rss"]


def three(**keys):
    return sender(positions_m=[[1100, 0], [900, 0], [1000, 100]], **keys)


@pytest.mark.slow
def test_a_message_takes_two_hops_and_is_delivered_at_the_base_station():
    relay = {"header": "25 B", "amplifier_efficiency": 0.5}
    scenario = two_hop(aggregator=relay, a=sender(traffic=at(0, payload="125 B")))
    result, up, _ = traced(scenario, controller=Fixed(RELAY))
    summary, access_points = result.summary, result.access_points
    assert (summary["delivered"], summary["transmissions"], summary["received"]) == (1, 2, 2)
    assert summary["first_hop"]["latency_mean_s"] == pytest.approx(0.010)
    assert summary["second_hop"]["latency_mean_s"] == pytest.approx(150 * 8 / 200e3)
    assert summary["latency_mean_s"] == pytest.approx(0.016)
    assert up[["device", "access_point", "channel"]].to_numpy().tolist() == [
        ["a-0", "relay-0", 2],
        ["relay-0", "mast-0", 5],
    ]
    assert up.rate_bps.tolist() == pytest.approx([100e3, 200e3])
    # An SNR of 3 through 130 dB takes 0.3 W.
    assert access_points.energy_j.tolist() == pytest.approx([0, 0.3 * 0.006 / 0.5])
    assert (access_points.received.tolist(), access_points.forwarded.tolist()) == ([1, 1], [0, 1])
    assert result.devices.energy_transmit_j[0] == pytest.approx(3.3 * 0.028 * 0.010)

    halfway = netsim.run(scenario | {"duration": "15 ms"}, controller=Fixed(RELAY)).summary
    assert (halfway["delivered"], halfway["pending"], halfway["transmissions"]) == (0, 1, 1)


def test_a_stalled_buffer_holds_two_packets_and_drops_three():
    scenario = two_hop(aggregator={"buffer": "1000 B"}, a=sender(traffic=at(0, 0, 0, 0, 0, payload="500 B")))
    scenario["access_points"]["mast"]["outages"] = [{"start": "0 s", "stop": "1 s"}]
    stalled = netsim.run(scenario, controller=Fixed(RELAY))
    summary, relay = stalled.summary, stalled.access_points.iloc[RELAY]
    assert (summary["pending"], summary["dropped"]["buffer_full"], summary["delivered"]) == (2, 3, 0)
    assert (relay.held_bytes, relay.dropped, summary["mean_served"]) == (1000, 3, 0)
    freed = netsim.run(scenario | {"duration": "2 s"}, controller=Fixed(RELAY)).summary
    assert (freed["pending"], freed["dropped"]["buffer_full"], freed["delivered"]) == (0, 3, 2)


@pytest.mark.parametrize(
    ("packing", "packets", "airtime_ms", "latency_ms"),
    [
        # Each 25 B message reaches the aggregator 2 ms into its frame. 25 B take 1 ms on the backhaul.
        ({"timeout": "0 s"}, 4, 4 * 3, 13),
        ({"timeout": "1 h", "packet_size": "100 B"}, 1, 6, 150 + 16),
        ({"timeout": "1 h", "packet_size": "50 B"}, 2, 2 * 4, 50 + 14),
        ({"timeout": "150 ms"}, 2, 2 * 4, 160 - 50 + 4),
        ({"timeout": "1 h", "packet_size": "10 B"}, 4, 4 * 3, 13),
    ],
)
def test_packets_close_by_size_or_timeout(packing, packets, airtime_ms, latency_ms):
    meter = sender(traffic=at(0, 0.1, 0.2, 0.3, payload="25 B"))
    result = netsim.run(two_hop(aggregator={"header": "50 B"} | packing, a=meter), controller=Fixed(RELAY))
    assert (result.summary["delivered"], result.summary["second_hop"]["packets"]) == (4, packets)
    assert result.summary["latency_mean_s"] == pytest.approx(latency_ms / 1e3)
    assert result.access_points.radiated_j[RELAY] == pytest.approx(0.3 * airtime_ms / 1e3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backhaul", "senders", "header_bytes", "served", "messages", "bound"),
    [
        ("shared", 2, 0, 2, 2, 2),
        ("shared", 3, 0, 0, 2, 2),
        ("shared", 2, 125, 0, 1, 1),
        ("unshared", 3, 0, 3, 3, 3),
    ],
)
def test_both_hops_must_carry_the_rate(backhaul, senders, header_bytes, served, messages, bound):
    relay = {"packet_size": "125 B", "header": f"{header_bytes} B"}
    scenario = two_hop(network={"backhaul": backhaul}, aggregator=relay, a=three())
    plan = Fixed([RELAY] * senders + [-1] * (3 - senders), [0, 1, 2])
    summary = netsim.run(scenario, controller=plan).summary
    assert summary["first_hop"]["received"] == 100 * senders
    assert (summary["mean_served"], summary["mean_served_bound"]) == (served, bound)
    assert summary["delivered"] == 99 * messages
    assert summary["mean_sum_rate_bps"] == pytest.approx(messages * 100e3)
    for name in OPTIMISERS:
        summary = netsim.run(scenario | {"duration": "30 ms"}, controller=name).summary
        assert summary["mean_served"] == bound
        assert summary["served_power_relayed_w"] == pytest.approx(1e-4)


def two_cells(backhaul, **devices):
    """A second base station at 2.2 km, whose aggregator at 1.2 km shares a backhaul channel with the first."""
    relays = {"positions_m": [[1000, 0], [1200, 0]]}
    scenario = two_hop(network={"backhaul": backhaul}, aggregator=relays, **devices)
    scenario["access_points"]["mast"]["positions_m"] = [[0, 0], [2200, 0]]
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backhaul", "other", "disturbed"), [("shared", 3, 1), ("shared", -1, 0), ("unshared", -1, 1)]
)
def test_backhauls_of_different_base_stations_interfere(backhaul, other, disturbed):
    scenario = two_cells(backhaul, a=sender(900), b=sender(1300))
    plan = Fixed([2, other], [0, 1])
    _, up, _ = traced(scenario, controller=plan)
    crowded_bps = 1e5 * np.log2(1 + 3 / (1 + 3 / 1.2**3))
    assert up[up.device == "relay-0"].rate_bps.to_numpy() == pytest.approx(
        crowded_bps if disturbed else 200e3
    )
    assert plan.seen[0].backhaul_bps == pytest.approx([np.inf, np.inf, crowded_bps, crowded_bps])


def test_devices_interfere_only_within_a_sub_band():
    scenario = two_cells("unshared", a=sender(900), b=sender(1300), c=sender(100))
    result, up, _ = traced(scenario, controller=Fixed([2, 3, BASE]))
    rates_bps = up.groupby("device").rate_bps.mean()
    assert rates_bps[["a-0", "b-0", "c-0"]].tolist() == pytest.approx(
        1e5 * np.log2(1 + np.array([27 / 28, 27 / 28, 1]))
    )
    assert result.summary["first_hop"]["lost"]["interference"] == 200
    assert result.summary["mean_served"] == 1


def test_a_weak_backhaul_loses_its_frames_and_keeps_its_packets():
    scenario = two_hop(aggregator={"tx_power": "90 mW"}, a=sender(traffic=at(0)))
    summary = netsim.run(scenario, controller=Fixed(RELAY)).summary
    assert summary["second_hop"]["lost"] == {"too_weak": 99, "interference": 0}
    assert (summary["lost"]["too_weak"], summary["pending"], summary["mean_served"]) == (99, 1, 0)
    assert "too slow" in summary["warnings"][0]


@pytest.mark.parametrize("name", OPTIMISERS)
def test_controllers_route_around_a_failed_aggregator(name):
    relays = {"positions_m": [[1000, 0], [1000, 200]], "outages": [{"start": "100 ms", "nodes": [0]}]}
    result, up, _ = traced(two_hop("200 ms", aggregator=relays, a=sender()), controller=name)
    assert result.summary["mean_served"] == 1
    assert set(up[(up.device == "a-0") & (up.start_ns >= 1e8)].access_point) == {"relay-1"}
    last_before = up[(up.device == "a-0") & (up.start_ns < 1e8)].access_point.iloc[-1]
    assert result.summary["dropped"]["aggregator_down"] == (last_before == "relay-0")
    assert result.devices.next_hop[0] == 2


def test_an_aggregator_turns_to_another_base_station():
    scenario = two_cells("shared", a=sender(900))
    scenario["access_points"]["mast"]["outages"] = [{"start": "500 ms", "nodes": [0]}]
    result = netsim.run(scenario, controller=Fixed(2))
    assert (result.summary["delivered"], result.access_points.received[:2].tolist()) == (99, [49, 50])
    assert result.access_points.radiated_j[2] == pytest.approx(0.3 * 0.005 * (49 + 50 * 1.2**3))


@pytest.mark.parametrize("fate", [{"leaves_at": "15 ms"}, {"battery": {"capacity": "1.2 mJ"}}])
def test_a_relayed_message_outlives_its_device(fate):
    meter = sender(traffic=at(0, 0, 0, payload="125 B"), **fate)
    summary = netsim.run(two_hop(aggregator={"timeout": "500 ms"}, a=meter), controller=Fixed(RELAY)).summary
    # A frame costs 0.924 mJ, so the battery cuts the second one off. Leaving waits for the frame's end.
    sent, cause = (1, "device_dead") if "battery" in fate else (2, "device_left")
    assert (summary["delivered"], summary["dropped"][cause]) == (sent, 3 - sent)
    assert summary["first_hop"]["transmissions"] == sent


def test_a_part_sent_message_starts_again_at_another_receiver():
    relays = {
        "positions_m": [[1000, 0], [1200, 0]],
        "outages": [{"start": "20 ms", "stop": "50 ms", "nodes": [1]}],
    }

    class Fickle(Fixed):
        def decide(self, seen):
            return Fixed(2 if seen.frame < 2 else 1).decide(seen)

    scenario = two_hop(aggregator=relays, a=sender(traffic=at(0, payload="500 B")))
    for plan, frames in (Fixed(1), 4), (Fickle(0), 2 + 4), (Fixed(2), 2 + 3 + 4):
        summary = netsim.run(scenario, controller=plan).summary
        assert summary["first_hop"]["latency_mean_s"] == pytest.approx(frames * 0.01)


def test_signalling_over_the_air_costs_an_uplink_slots_and_energy():
    meter = sender(100, traffic=every("12 ms", payload="50 B"))
    scenario = two_hop("120 ms", {"signalling": "over_the_air"}, a=meter)
    result = netsim.run(scenario, controller=Fixed(BASE))
    assert (result.summary["frame_s"], result.summary["delivered"]) == (0.012, 10)
    assert result.summary["latency_mean_s"] == pytest.approx(0.002 + 0.004)
    # A report is 64 bits at 200 kbit/s.
    assert result.devices.energy_transmit_j[0] == pytest.approx(10 * 3.3 * 0.028 * (0.00032 + 0.004))
    assert result.devices.energy_receive_j[0] == pytest.approx(10 * 3.3 * 0.0112 * 0.001)

    scenario["access_points"]["mast"]["tx_power"] = "-30 dBm"
    deaf = netsim.run(scenario, controller=Fixed(BASE)).summary
    assert (deaf["grants_missed"], deaf["transmissions"], deaf["pending"]) == (10, 0, 10)


def test_the_backhaul_is_known_like_any_other_channel():
    def told(duration, **controller):
        plan = Fixed(RELAY)
        scenario = two_hop(duration, propagation={"fading": "rayleigh"}, controller=controller, a=sender())
        netsim.run(scenario, controller=plan)
        return np.array([seen.backhaul_bps[RELAY] for seen in plan.seen])

    now = told("3 s")
    assert np.mean(now >= 100e3) == pytest.approx(np.exp(-1 / 3), abs=0.07)
    assert told("100 ms", age_frames=2)[2:] == pytest.approx(now[:8])
    assert told("30 ms", knowledge="path_loss", margin="10 dB") == pytest.approx(1e5 * np.log2(1.3))
