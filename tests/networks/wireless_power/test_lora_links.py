"""Whole runs on real LoRa links, against published thresholds and airtimes, hand calculations and enumeration."""

import functools
import math

import numpy as np
import pytest

import netsim
from netsim.controllers.wireless_power import POWER_POLICIES, Decision
from netsim.controllers.wireless_power.mdp import expected_total, finite_horizon
from netsim.rl import NetworkEnv
from netsim.scenarios.errors import InputError
from support import assert_balances, at
from support.wireless_power import IDEAL_RADIO, PLANNED, SIMULATED, cell, on_mains, random_cell, sensor, sent

SLOT_BYTES = dict(zip(range(7, 13), (7 * 242, 3 * 242 + 233, 4 * 115, 4 * 51, 51 + 36, 51), strict=True))
"""In 2.8 s, from the full frames' airtimes of 399.6, 707.1, 676.9, 698.4, 1560.6 and 2793.5 ms."""


def lora_cell(duration="2.8 s", network=None, controller=None, propagation=None, **devices):
    band = {"links": "lora", "channel_bandwidth": "125 kHz", "slot": "2.8 s", "data_slots": 1}
    return cell(duration, band | (network or {}), controller, propagation, **devices)


def arriving_at(level_dbm):
    """The distance from which 100 mW arrive at a level."""
    return 10 ** ((20 - 40 - level_dbm) / 30)


class Fixed:
    def __init__(self, *factors):
        self.factors = factors

    def decide(self, observation):
        return Decision(0, spreading_factor=self.factors)


@pytest.mark.parametrize(
    ("factor", "sensitivity_dbm"),
    [(7, -126.5), (8, -129), (9, -131.5), (10, -134), (11, -136.5), (12, -139.5)],
)
def test_each_factor_carries_its_payload_down_to_its_sensitivity(factor, sensitivity_dbm):
    def summary(level_dbm):
        device = on_mains(arriving_at(level_dbm), traffic={"model": "saturated", "payload": "1 B"})
        return netsim.run(lora_cell(one=device), controller=Fixed(factor)).summary

    above, below = summary(sensitivity_dbm + 0.01), summary(sensitivity_dbm - 0.01)
    assert (above["delivered_bytes"], above["mean_served"]) == (SLOT_BYTES[factor], 1)
    assert above["mean_lowest_rate_bps"] == pytest.approx(8 * SLOT_BYTES[factor] / 2.8)
    assert (below["transmissions"], below["mean_lowest_rate_bps"]) == (0, 0)
    assert below["out_of_reach"] == (factor == 12)


def test_a_links_margin_is_over_the_best_sensitivity():
    result = netsim.run(lora_cell(one=on_mains(arriving_at(-130))))
    assert result.links.margin_db.item() == pytest.approx(9.5)


def test_a_wider_channel_is_faster_and_less_sensitive():
    def factor_and_bytes(level_dbm):
        device = on_mains(arriving_at(level_dbm), traffic={"model": "saturated", "payload": "1 B"})
        result = netsim.run(lora_cell(network={"channel_bandwidth": "250 kHz"}, one=device), trace=True)
        return 7 + result.packets.layer.item(), result.summary["delivered_bytes"]

    assert factor_and_bytes(-123.4) == (7, 14 * 242)
    assert factor_and_bytes(-123.6)[0] == 8


@pytest.mark.parametrize(
    ("rule", "weak", "strong", "threshold_db"),
    [("goursaud", 7, 8, -16), ("goursaud", 12, 7, -36), ("croce", 7, 8, -8), ("croce", 9, 12, -15)],
)
def test_a_frame_is_drowned_beyond_the_published_threshold(rule, weak, strong, threshold_db):
    def packet(gap_db):
        devices = {"weak": on_mains(arriving_at(-120)), "strong": on_mains(arriving_at(-120 - gap_db))}
        scenario = lora_cell(network={"interference": rule}, **devices)
        return netsim.run(scenario, controller=Fixed(weak, strong), trace=True).packets.set_index("device")

    assert packet(threshold_db + 0.05).outcome.tolist() == ["received"] * 2
    drowned = packet(threshold_db - 0.05).loc["weak-0"]
    assert drowned.outcome == "interference"
    noise_mw = 1e-16 * 125e3
    sinr = 1e-12 / (noise_mw + 10 ** (-12 - (threshold_db - 0.05) / 10))
    assert drowned.sinr_db == pytest.approx(10 * math.log10(sinr))


def test_a_short_frame_disturbs_a_long_one_only_by_its_share_of_the_airtime():
    # 61.696 ms of 2793.472 ms is 16.56 dB less than the threshold of 36 dB allows for.
    def outcomes(gap_db):
        short = on_mains(arriving_at(-120 + gap_db), traffic=at(0, payload="10 B"))
        scenario = lora_cell(weak=on_mains(arriving_at(-120)), short=short)
        return set(netsim.run(scenario, controller=Fixed(12, 7), trace=True).packets.outcome)

    assert (outcomes(52.5), outcomes(52.6)) == ({"received"}, {"received", "interference"})


def test_a_message_costs_its_airtime_and_the_rest_of_the_slot_is_harvested():
    store = {"battery": {"capacity": "1 J", "initial_charge": 0.5}, "min_tx_power": "100 mW"}
    device = sensor(traffic=at(0, payload="10 B"), **store)
    summary = netsim.run(lora_cell(controller={"power_step": "100 mW"}, one=device)).summary
    assert summary["delivered"] == 1
    assert summary["energy_j"] == pytest.approx(0.1 * 0.061696)
    assert summary["mean_power_w"] == pytest.approx(0.1 * 0.061696 / 2.8)
    assert summary["harvested_j"] == pytest.approx(0.004 * (2.8 - 0.061696))


def test_the_medium_judges_by_the_true_channel_and_a_margin_guards_against_it():
    def summary(margin):
        knows = {"knowledge": "path_loss", "margin": margin}
        fading = {"fading": "rayleigh", "coherence_time": "0.1 s"}
        device = on_mains(arriving_at(-126))
        return netsim.run(lora_cell("1400 s", {"data_slots": 10}, knows, fading, one=device)).summary

    # Under Rayleigh fading a frame is too weak with the odds 1 - exp(-sensitivity / mean power).
    bare = summary("0 dB")
    assert bare["lost"]["too_weak"] > 0.3 * bare["transmissions"] > 0
    guarded = summary("10 dB")
    assert guarded["lost"]["too_weak"] / guarded["transmissions"] == pytest.approx(
        1 - math.exp(-(10**-1.05)), abs=0.05
    )


@pytest.mark.slow
def test_the_medium_gives_the_rates_that_the_controller_was_shown():
    expected = []

    class Recorder:
        def decide(self, observation):
            channel = observation.rng.permutation(observation.places())[:12]
            expected.append(observation.rates_bps(channel))
            return Decision(channel)

    spread = np.random.default_rng(0).uniform(-9000, 9000, (12, 2)) * np.linspace(0.02, 1, 12)[:, None]
    network, fading = {"channels": 2, "interference": "croce"}, {"fading": "rayleigh"}
    scenario = lora_cell("112 s", network, None, fading, all=on_mains(positions_m=spread.tolist()))
    scenario["gateways"]["east"] = {"positions_m": [[2000, 0]]}
    result = netsim.run(scenario, controller=Recorder())
    assert result.summary["lost"]["interference"] > 20
    assert result.devices.mean_rate_bps.tolist() == pytest.approx(np.mean(expected, axis=0))


def test_a_plan_uses_the_least_power_that_is_decoded():
    # 2.5 mW just reach SF7's sensitivity, and a slot's harvest pays for 6 mW.
    device = sensor(
        arriving_at(-126.5 + 10 * math.log10(40)), harvester={"model": "constant", "power": "6 mW"}
    )
    for policy in "mdp", "greedy":
        scenario = lora_cell("8.4 s", {"data_slots": 3}, {"power": policy}, one=device)
        result = netsim.run(scenario, trace=True)
        assert sent(result) == {2: 3, 5: 3}
        assert [result.summary[SIMULATED], result.summary[PLANNED]] == pytest.approx([2 * 4840 / 125e3] * 2)


CHAIN = {"levels": [0.3, 1.0], "transitions": [[0.6, 0.4], [0.5, 0.5]]}


@pytest.mark.slow
def test_no_causal_policy_beats_the_mdp_over_a_short_frame(monkeypatch):
    # The tree is made from the scenario's own numbers: 1 mW and 3 mW are decoded in the good and the bad state.
    rate_bps_hz, needed, harvest_odds = 4840 / 125e3, (3, 1), [[0.7, 0.3], [0.4, 0.6]]

    @functools.cache
    def best(slots, last, gain, stored):
        def after(harvests, left):
            return sum(
                harvest_odds[last][now]
                * CHAIN["transitions"][gain][later]
                * best(slots - 1, now, later, min(left + 2 * now * harvests, 4))
                for now in range(2)
                for later in range(2)
            )

        if not slots:
            return 0.0
        sending = [rate_bps_hz * (mw >= needed[gain]) + after(0, stored - mw) for mw in range(1, stored + 1)]
        return max([after(1, stored), *sending])

    problems = []
    monkeypatch.setattr(
        "netsim.controllers.wireless_power.policies.finite_horizon",
        lambda mdp, slots: problems.append(mdp) or finite_horizon(mdp, slots),
    )
    harvester = {"model": "markov", "step": "2.8 s", "levels": ["0 W", "2 mW"], "transitions": harvest_odds}
    store = {"battery": {"capacity": "11.2 mJ", "initial_charge": 0.0}, "harvester": harvester}
    device = sensor(arriving_at(-126.5 + 20 + 0.6), **store)
    netsim.run(lora_cell("16.8 s", {"data_slots": 6, "gain_chain": CHAIN}, one=device))
    (problem,) = problems
    value = expected_total(problem, finite_horizon(problem, 6), 6)
    for state in np.ndindex(2, 2, 5):
        assert value[state] == pytest.approx(best(6, *state))


def test_reports_and_grants_are_lora_frames_with_their_sensitivity():
    def result(level_dbm, **network):
        device = on_mains(arriving_at(level_dbm), hardware=IDEAL_RADIO | {"rx_current": "1 mA"})
        return netsim.run(lora_cell("8.4 s", {"signalling": "over_the_air"} | network, one=device))

    # A report of 21 bytes takes 1482.752 ms at SF12, and the device listens for one slot.
    heard = result(-139.4)
    assert (heard.summary["reports_heard"], heard.summary["received"]) == (1, 1)
    assert heard.summary["energy_j"] == pytest.approx(0.1 * (1.482752 + 2.793472) + 0.003 * 2.8)
    assert result(-139.6).summary["reports_heard"] == 0
    assert [
        result(level, control_spreading_factor=9).summary["reports_heard"] for level in (-131.4, -131.6)
    ] == [1, 0]


def test_a_controller_may_name_spreading_factors_on_the_papers_links_too():
    result = netsim.run(cell(one=on_mains()), controller=Fixed(11), trace=True)
    assert set(result.packets.layer) == {4}
    assert result.devices.mean_rate_bps.item() == pytest.approx(1e5 * math.log2(1001))


def test_an_agent_sees_the_strength_of_each_link():
    features, _ = NetworkEnv(lora_cell(one=on_mains(arriving_at(-130)))).reset(seed=1)
    assert features["rate_bps"].item() == pytest.approx(8 * SLOT_BYTES[9] / 2.8)
    assert features["snr_db"].item() == pytest.approx(-130 + 160 - 10 * math.log10(125e3))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_messages_frames_and_joules_balance(seed):
    rng = np.random.default_rng(seed)
    scenario = random_cell(rng)
    scenario["network"] |= {"links": "lora", "channel_bandwidth": "250 kHz", "interference": "croce"}
    scenario["network"] |= {"reports": rng.choice(["every_frame", "on_demand"])}
    scenario["controller"] |= {"power": rng.choice(list(POWER_POLICIES))}
    for group in scenario["devices"].values():
        group["traffic"] |= {"payload": rng.choice(["7 B", "300 B"])}
        group["outages"] = [{"start": f"{rng.uniform(5, 25)} s", "stop": "27 s"}]
    result = netsim.run(scenario, trace=True)
    summary, devices, packets = result.summary, result.devices, result.packets
    assert summary["complete"]
    assert_balances(result)
    assert not packets.duplicated(["start_ns", "channel", "layer"]).any()
    assert 8 * summary["delivered_bytes"] <= packets.rate_bps[packets.outcome == "received"].sum() + 1e-6
    stores = devices[devices.capacity_j.notna()]
    gone_j = stores.energy_j + stores.leaked_j + stores.spilled_j + stores.remaining_j
    assert gone_j.tolist() == pytest.approx((stores.initial_j + stores.harvested_j).tolist(), rel=1e-9)
    radiated_j = summary["mean_power_w"] * summary["frames"] * scenario["network"]["data_slots"]
    assert -1e-12 <= radiated_j <= devices.energy_transmit_j.sum() * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("wireless-power", {"network.links": "lora"}, r'network.slot: .* SF12, .* "1.155072 s"'),
        ("wireless-power", {"network.interference": "croce"}, "interference: it has no effect"),
        ("wireless-power-lora", {"network.slot": "400 ms"}, "lower max_per_channel to 4"),
        ("wireless-power-lora", {"network.control_rate": "0.1 bit/s/Hz"}, "control_rate: it has no effect"),
        (
            "wireless-power-lora",
            {"network.channel_bandwidth": "100 kHz"},
            "channel_bandwidth: LoRa links need",
        ),
        ("wireless-power-lora", {"network.report_size": "243 B"}, "report_size: a LoRa frame holds 242 B"),
    ],
)
def test_bad_input_names_its_key(name, change, words):
    with pytest.raises(InputError, match=words):
        netsim.load(name, change)
