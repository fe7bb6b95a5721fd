"""Whole runs against hand calculations, the planned values, and the laws of conservation."""

import math

import numpy as np
import pytest

import netsim
from netsim.controllers.wireless_power import Decision
from netsim.models.channel.correlated_fading import Fading, power
from netsim.models.channel.fading import NO_FADING
from netsim.models.channel.markov_fading import ChainedFading
from netsim.models.randomness import node_keys
from netsim.scenarios.errors import InputError
from support import assert_balances, every
from support.wireless_power import (
    BATTERIES,
    GAIN_ODDS,
    IDEAL_RADIO,
    PLANNED,
    SIMULATED,
    cell,
    on_mains,
    random_cell,
    sensor,
    sent,
)


def test_a_frame_worked_by_hand():
    # Harvesting once and sending twice gives 2 log2(21) = 8.8; harvesting twice gives log2(81) = 6.3.
    result = netsim.run(cell(one=sensor()), trace=True)
    summary = result.summary
    assert sent(result) == {1: 2, 2: 2}
    assert [summary[SIMULATED], summary[PLANNED]] == pytest.approx([2 * math.log2(21)] * 2)
    assert [summary["harvested_j"], summary["energy_j"]] == pytest.approx([0.004, 0.004])
    assert summary["delivered"] == int(2 * math.log2(21) * 100_000 / 8000)
    assert (summary["transmissions"], summary["mean_served"], summary["outages"]) == (2, 1, 0)
    assert summary["mean_lowest_rate_bps"] == pytest.approx(100_000 * math.log2(1001))


def test_the_threshold_forbids_spreading_thin():
    assert sent(netsim.run(cell(one=sensor(min_tx_power="3 mW")), trace=True)) == {2: 8}


def test_greedy_sends_at_the_least_power_as_soon_as_it_can():
    scenario = cell("6 s", {"data_slots": 6}, {"power": "greedy"}, one=sensor(min_tx_power="3 mW"))
    assert sent(netsim.run(scenario, trace=True)) == {1: 3, 3: 3, 5: 3}


def test_a_full_duplex_harvester_goes_on_while_the_device_sends():
    harvester = {"model": "constant", "power": "4 mW", "half_duplex": False}
    assert sent(netsim.run(cell(one=sensor(harvester=harvester)), trace=True)) == {1: 4, 2: 4}


def test_offline_harvests_first_and_so_overfills_a_small_battery():
    def run(scheme):
        small = sensor(battery={"capacity": "4 mJ", "initial_charge": 0.0}, min_tx_power="2 mW")
        return netsim.run(cell("6 s", {"data_slots": 6}, {"power": scheme}, one=small), trace=True)

    assert sent(run("mdp")) == {1: 2, 2: 2, 4: 2, 5: 2}
    offline = run("offline")
    assert sent(offline) == {2: 2, 3: 2}
    assert offline.summary[PLANNED] is None


def test_offline_keeps_its_threshold_off_the_grid():
    # On steps of 1 mW the least power is 2 mW, and the table harvests twice.
    device = sensor(min_tx_power="1.3 mW", battery={"capacity": "4 mJ", "initial_charge": 0.0})
    result = netsim.run(cell("5 s", {"data_slots": 5}, {"power": "offline"}, one=device), trace=True)
    assert sent(result) == pytest.approx({2: 4 / 3, 3: 4 / 3, 4: 4 / 3}, rel=0.005)


def test_the_circuit_and_the_amplifier_are_paid_before_anything_is_radiated():
    hardware = IDEAL_RADIO | {"voltage": "1 V", "tx_current": "1 mA", "amplifier_efficiency": 0.5}
    result = netsim.run(cell("2 s", {"data_slots": 2}, one=sensor(hardware=hardware)), trace=True)
    assert sent(result) == {1: 1.5}
    assert result.summary["energy_j"] == pytest.approx(0.004)


def test_devices_on_one_channel_do_not_interfere_and_the_strongest_has_the_lowest_factor():
    result = netsim.run(cell(far=on_mains(1000), near=on_mains(100)), trace=True)
    assert result.devices.mean_rate_bps.tolist() == pytest.approx([1e5, 1e5 * math.log2(1001)])
    assert dict(zip(result.packets.device, result.packets.layer, strict=True)) == {"near-0": 0, "far-0": 1}


def test_a_device_is_received_by_its_best_working_gateway():
    scenario = cell("6 s", one=on_mains(900))
    scenario["gateways"]["east"] = {"positions_m": [[1000, 0]], "outages": [{"start": "3 s"}]}
    packets = netsim.run(scenario, trace=True).packets
    assert packets.access_point.tolist() == ["east-0"] * 3 + ["mast-0"] * 3


def test_more_devices_than_places_take_turns():
    crowd = on_mains(positions_m=[[100, 0]] * 3)
    result = netsim.run(cell("18 s", {"max_per_channel": 2}, crowd=crowd))
    assert result.devices.frames_scheduled.tolist() == [4, 4, 4]
    assert "take turns" in result.summary["warnings"][0]


def test_a_link_just_above_its_minimum_rate_is_used_and_one_just_below_is_not():
    # The SNR is 1 at 1 km. Both links round to the same decibel.
    pair = on_mains(positions_m=[[999, 0], [1001, 0]], min_rate="100 kbit/s")
    assert netsim.run(cell(pair=pair)).devices.received.tolist() == [3, 0]


def test_a_device_with_nothing_to_send_keeps_harvesting():
    result = netsim.run(cell("9 s", one=sensor(traffic=every("1 h"))))
    assert (result.summary["delivered"], result.summary["transmissions"]) == (1, 1)
    assert result.summary["harvested_j"] == pytest.approx(8 * 0.004)


def test_a_device_left_out_by_the_controller_makes_the_lowest_rate_zero():
    class OnlyFirst:
        def decide(self, observation):
            return Decision([0, None])

    summary = netsim.run(cell(a=on_mains(), b=on_mains()), controller=OnlyFirst()).summary
    assert (summary["mean_lowest_rate_bps"], summary["mean_served"]) == (0, 1)


def test_the_gain_chain_moves_by_its_odds_and_can_be_read_late():
    def chain():
        keys = node_keys(7, 20_000)
        return ChainedFading(Fading(keys, NO_FADING, 1), keys, np.arange(1.0, 4), np.array(GAIN_ODDS), 10)

    def states(fading, slot):
        return power(fading.amplitudes(10 * slot)).round().astype(int) - 1

    fading = chain()
    first, second = states(fading, 0), states(fading, 1)
    pairs = np.bincount(3 * first + second, minlength=9).reshape(3, 3) / len(first)
    assert pairs == pytest.approx(np.array([[5], [14], [5]]) / 24 * GAIN_ODDS, abs=0.01)
    assert fading.path(3, 10, 9).tolist() == [states(fading, slot)[3] for slot in range(1, 10)]
    assert (states(fading, 1) == second).all()


@pytest.mark.parametrize(
    "odds",
    [GAIN_ODDS, [[0.995, 0.005, 0], [0, 0.995, 0.005], [0.005, 0, 0.995]], [[0, 1, 0], [0, 0, 1], [1, 0, 0]]],
)
def test_a_gain_chain_that_is_read_after_a_gap_is_where_slot_after_slot_takes_it(odds):
    def chain():
        keys = node_keys(7, 30)
        return ChainedFading(Fading(keys, NO_FADING, 1), keys, np.arange(1.0, 4), np.array(odds, float), 1)

    paths, jumping, some = (
        np.array([chain().path(link, 0, 20_001) for link in range(30)]),
        chain(),
        np.arange(0, 30, 2),
    )
    for slot in 100, 7001, 20_000:
        assert (power(jumping.only(some).amplitudes(slot)).round() - 1).tolist() == paths[some, slot].tolist()


def bundled(scheme, slots, duration):
    changes = {"controller.power": scheme, "network.data_slots": slots, "duration": duration}
    return netsim.run(netsim.load("wireless-power", changes)).summary


def test_the_papers_mdp_earns_what_it_plans_and_beats_offline():
    summary = bundled("mdp", 30, "15 s")
    # 815.0 is from a separate implementation of the same grid.
    assert summary[PLANNED] == pytest.approx(815.0, rel=0.003)
    assert summary[SIMULATED] == pytest.approx(summary[PLANNED], rel=0.01)
    assert summary[SIMULATED] > 1.02 * bundled("offline", 30, "15 s")[SIMULATED]
    assert summary["outages"] == 0


def test_a_stationary_table_gains_over_short_repeated_frames():
    assert bundled("stationary", 10, "6 s")[SIMULATED] > 1.1 * bundled("mdp", 10, "6 s")[SIMULATED]


@pytest.mark.parametrize("battery", BATTERIES)
@pytest.mark.parametrize("signalling", ["ideal", "over_the_air"])
def test_spending_all_that_is_spendable_browns_no_store_out(battery, signalling):
    hardware = IDEAL_RADIO | {"tx_current": "1 mA", "sleep_current": "5 uA", "rx_current": "0.1 mA"}
    device = sensor(battery=battery, hardware=hardware, tx_power="10 mW")
    summary = netsim.run(cell("100 s", {"signalling": signalling}, one=device)).summary
    assert summary["outages"] == 0
    assert summary["energy_j"] > 0.7 * summary["harvested_j"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_messages_frames_and_joules_balance(seed):
    result = netsim.run(random_cell(np.random.default_rng(seed)), trace=True)
    summary, devices, packets = result.summary, result.devices, result.packets
    assert summary["complete"]
    assert all(math.isfinite(value) for value in summary.values() if isinstance(value, float))
    assert_balances(result)
    assert summary["transmissions"] == (packets.outcome != "device_dead").sum()
    assert summary["mean_served"] <= summary["mean_scheduled"] <= summary["mean_waiting"]
    assert not packets.duplicated(["start_ns", "channel", "layer"]).any()
    assert packets.tx_power_dbm.between(-1e-4, 10 + 1e-9).all()
    assert 8 * summary["delivered_bytes"] <= packets.rate_bps[packets.outcome == "received"].sum() * (
        1 + 1e-9
    )
    stores = devices[devices.capacity_j.notna()]
    gone_j = stores.energy_j + stores.leaked_j + stores.spilled_j + stores.remaining_j
    assert gone_j.tolist() == pytest.approx((stores.initial_j + stores.harvested_j).tolist(), rel=1e-9)
    whole = packets[packets.outcome != "device_dead"]
    assert devices.energy_transmit_j.sum() >= (10 ** (whole.tx_power_dbm / 10 - 3)).sum() * (1 - 1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"devices.sensors.battery.capacity": "0.1 mJ"}, r"devices.sensors.battery: it can spare 0.0001 J"),
        ({"devices.sensors.tx_power": "10 dBm"}, "min_tx_power: 12 dBm exceeds tx_power"),
        ({"network.slot": "20 ms"}, r'harvester.step: .* "20 ms"'),
        ({"network.max_per_channel": 7}, "network.max_per_channel"),
        ({"network.gain_chain.levels": [1.0]}, "gain_chain.transitions: .* 1 by 1"),
        ({"controller.power_step": "1 uW"}, "controller.power_step: .* too large"),
        ({"controller.power_step": "2 W"}, "controller.power_step: .* smaller"),
        ({"controller.margin": "3 dB"}, "controller.margin"),
    ],
)
def test_bad_input_names_its_key(change, words):
    with pytest.raises(InputError, match=words):
        netsim.run(netsim.load("wireless-power", change))
