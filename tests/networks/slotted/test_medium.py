"""Rates, queues, signalling and energy in slotted frames, against values worked out from the rules."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import netsim
from netsim.controllers import multi_ap, noma
from netsim.controllers.noma.connection import expected_served
from netsim.models.slotted.receivers import interference_as_noise
from netsim.models.slotted.state import make_streams
from support import at, every, slotted, station, traced

OVER_THE_AIR = {"signalling": "over_the_air"}
RAYLEIGH = {"fading": "rayleigh"}
NOMA = {"kind": "noma", "bandwidth": None, "subcarriers": 1, "subcarrier_bandwidth": "100 kHz"}


class Fixed:
    """Gives each device, by its place in the scenario, an access point and a power."""

    def __init__(self, power_w, access_point=0):
        self.power_w, self.access_point = np.array(power_w), np.broadcast_to(access_point, len(power_w))
        self.seen = []

    def decide(self, seen):
        self.seen.append(seen)
        return multi_ap.Decision(self.access_point[seen.device_index], self.power_w[seen.device_index])


@pytest.mark.parametrize("downlink", [True, False])
def test_receiver_rule_equals_a_sum_over_pairs(downlink):
    rng = np.random.default_rng(1)
    gain, noise_w = 10 ** rng.uniform(-16, 0, (30, 4, 3)), np.array([1e-15, 2e-15, 3e-15])
    streams = make_streams(
        rng.integers(0, 30, 40), rng.integers(0, 4, 40), rng.integers(0, 3, 40), rng.random(40)
    )
    power_w = streams["power_w"] * (rng.random(40) < 0.7)
    found = interference_as_noise(streams, power_w, gain, noise_w, downlink)[0]
    rows = list(pd.DataFrame(streams).itertuples())
    for i, mine in enumerate(rows):
        heard_w = [
            power_w[j]
            * gain[(mine.device, other.access_point) if downlink else (other.device, mine.access_point)][
                mine.channel
            ]
            for j, other in enumerate(rows)
            if j != i and other.channel == mine.channel
        ]
        sinr = (
            power_w[i]
            * gain[mine.device, mine.access_point, mine.channel]
            / (sum(heard_w) + noise_w[mine.channel])
        )
        assert found[i] == pytest.approx(np.log1p(sinr) / np.log(2), rel=1e-12)


def test_a_lone_link_carries_shannons_rate_and_pays_for_it():
    access_point = {"idle_power": "2 W", "amplifier_efficiency": 0.25}
    result = netsim.run(slotted(access_point=access_point, a=station()), controller=Fixed([0.1]))
    summary, rate_bps = result.summary, 1e5 * np.log2(1001)
    assert (summary["frames"], summary["transmissions"], summary["mean_served"]) == (100, 100, 1)
    assert summary["mean_sum_rate_bps"] == pytest.approx(rate_bps)
    assert summary["delivered"] == int(rate_bps / 800)
    assert summary["energy_j"] == pytest.approx(3.3 * 0.0112)
    assert (summary["mean_power_w"], summary["access_point_energy_j"]) == pytest.approx((0.1, 2.4))


@pytest.mark.parametrize(("shortfall", "served"), [(0, 1), (1e-10, 1), (1e-8, 0)])
def test_a_rate_counts_to_a_relative_1e_9(shortfall, served):
    summary = netsim.run(slotted(a=station()), controller=Fixed([1e-4 * (1 - shortfall)])).summary
    assert summary["mean_served"] == served
    assert summary["lost"]["too_weak"] == 100 - 100 * served
    assert summary["delivered"] == 125 * served


def test_a_long_message_spans_frames_and_the_last_ends_early():
    # 100 bits a slot: 300 B take 24 slots from the first boundary after they arise.
    result, _, down = traced(
        slotted(a=station(traffic=at(0.0055, payload="300 B"))), controller=Fixed([1e-4])
    )
    assert list(down.airtime_ns) == [10e6, 10e6, 4e6]
    assert result.summary["latency_mean_s"] == pytest.approx(0.034 - 0.0055)
    assert result.summary["energy_by_state_j"]["receive"] == pytest.approx(3.3 * 0.0112 * 0.024)
    assert result.summary["decisions"] == 3


def test_only_those_who_really_send_interfere():
    # Equal shares give each an SINR just under 1. The short message is through after two slots.
    devices = {
        "long": station(min_rate="0.5 bit/s/Hz"),
        "short": station(traffic=at(0, payload="20 B"), min_rate="0.5 bit/s/Hz"),
    }
    _, _, down = traced(slotted("10 ms", **devices), controller=Fixed([0.05, 0.05]))
    shared, alone = 1e5 * np.log2(1 + 500 / 501), 1e5 * np.log2(501)
    assert dict(zip(down.device, down.rate_bps, strict=True)) == pytest.approx(
        {"short-0": shared, "long-0": 0.2 * shared + 0.8 * alone}
    )


def test_an_overloaded_queue_drops_the_rest():
    summary = netsim.run(
        slotted(a=station(traffic=every("1 ms", "25 B"), queue_limit=12)), controller=Fixed([1e-4])
    ).summary
    # Five messages fit a frame, but the first frame finds only one.
    assert (summary["generated"], summary["delivered"]) == (1000, 496)
    assert summary["dropped"]["queue_full"] == 504 - summary["pending"] > 480


@pytest.mark.slow
def test_rayleigh_outage_and_blocks():
    scenario = slotted("40 s", {"data_slots": 5}, propagation=RAYLEIGH | {"block_frames": 2}, a=station())
    result, _, down = traced(scenario, controller=Fixed([2e-4]))
    assert result.summary["mean_served"] == pytest.approx(np.exp(-0.5), abs=0.025)
    assert (down.rate_bps[::2].to_numpy() == down.rate_bps[1::2].to_numpy()).all()


def test_fast_fading_averages_to_the_ergodic_rate():
    scenario = slotted("5 s", propagation=RAYLEIGH | {"coherence_time": "0.1 ms"}, a=station())
    _, _, down = traced(scenario, controller=Fixed([0.1]))
    ergodic = integrate.quad(lambda x: np.log2(1 + 1000 * x) * np.exp(-x), 0, 50)[0]
    assert down.rate_bps.mean() == pytest.approx(1e5 * ergodic, rel=0.01)
    # One Rayleigh draw spreads the rate by 1.8 bit/s/Hz.
    assert down.rate_bps.std() == pytest.approx(1.8e5 / np.sqrt(10), rel=0.15)


def test_signalling_costs_slots_and_energy():
    # A report of 64 bits takes 0.64 ms and a grant 0.32 ms, so two devices need two slots and one.
    scenario = slotted("1.3 s", OVER_THE_AIR, a=station(), b=station(traffic=[]))
    result = netsim.run(scenario, controller=Fixed([0.1, 0]))
    summary = result.summary
    assert (summary["frame_s"], summary["frames"], summary["mean_served"]) == (0.013, 100, 1)
    assert (summary["reports"], summary["reports_heard"], summary["grants"]) == (200, 200, 100)
    assert list(result.devices.energy_transmit_j) == pytest.approx([100 * 3.3 * 0.028 * 0.00064] * 2)
    assert list(result.devices.energy_receive_j) == pytest.approx(
        [100 * 3.3 * 0.0112 * t for t in (0.011, 0.001)]
    )
    assert summary["access_point_energy_j"] == pytest.approx(100 * 0.1 * (0.010 + 0.00032))


def test_a_device_wakes_once_for_each_activity_that_follows_sleep():
    sleeper = station(hardware={"profile": "sx1276", "sleep_current": "0 A"})
    summary = netsim.run(slotted(network={"idle_slots": 90}, a=sleeper), controller=Fixed([0.1])).summary
    assert summary["energy_by_state_j"]["standby"] == pytest.approx(9 * 3.3 * 0.0016 * 0.001)


def test_an_unheard_report_hides_a_device_and_an_unheard_grant_loses_its_frame():
    # At 900 m the SNR is 1.4 dB at 20 dBm, and the control frames need 0 dB.
    quiet = slotted("120 ms", OVER_THE_AIR, a=station(900, tx_power="18 dBm"))
    assert netsim.run(quiet).summary["decisions"] == 0
    deaf = slotted(
        "120 ms",
        OVER_THE_AIR,
        {"tx_power": "18 dBm"},
        a=station(900, tx_power="20 dBm", min_rate="0.1 bit/s/Hz"),
    )
    summary = netsim.run(deaf).summary
    assert (summary["grants_missed"], summary["lost"]["not_listening"], summary["delivered"]) == (10, 10, 0)


def test_scarce_control_slots_are_taken_in_turn():
    crowd = station(min_rate="0.01 bit/s/Hz", positions_m=[[100, 0]] * 6)
    controller = Fixed([0.01] * 6)
    scenario = slotted(
        "1.2 s", OVER_THE_AIR | {"report_slots": 1, "grant_slots": 1}, propagation=RAYLEIGH, crowd=crowd
    )
    result = netsim.run(scenario, controller=controller)
    assert [len(seen.device_index) for seen in controller.seen[:7]] == [1, 2, 3, 4, 5, 6, 6]
    fresh = np.diff([seen.gain[0] for seen in controller.seen[6:]], axis=0) != 0
    assert fresh.sum(axis=1).max() == 1
    assert result.summary["mean_scheduled"] == pytest.approx(2.97)
    assert np.ptp(result.devices.frames_scheduled) <= 3


def test_a_battery_runs_out_within_a_frame():
    result = netsim.run(
        slotted(a=station(battery={"capacity": f"{3.3 * 0.0112 * 0.0255} J"})), controller=Fixed([0.1])
    )
    assert result.devices.died_at_s[0] == pytest.approx(0.0255, abs=1e-8)
    summary = result.summary
    assert (summary["transmissions"], summary["lost"]["device_dead"], summary["pending"]) == (3, 1, 0)


def test_none_keeps_the_last_decision_in_force():
    class Once(Fixed):
        def decide(self, seen):
            return None if seen.frame else super().decide(seen)

    assert netsim.run(slotted(a=station()), controller=Once([0.1])).summary["mean_served"] == 1


def test_a_budget_is_enforced():
    with pytest.raises(netsim.RunError, match=r"frame 0 .* access point 0 sends 0.2 W, but its budget"):
        netsim.run(slotted(a=station()), controller=Fixed([0.2]))


class Stack:
    def __init__(self, *power_w):
        self.power_w = power_w

    def decide(self, seen):
        return noma.Decision([0, 0], self.power_w, layer=[0, 1])


@pytest.mark.parametrize(
    ("distances_m", "powers_w", "outcomes"),
    [
        # SNRs per watt: 10,000 at 100 m and 80 at 500 m. Both need an SINR of 1.
        ((100, 500), (1e-4, 0.0126), ["received", "received"]),
        ((100, 500), (1e-4, 0.01255), ["received", "interference"]),
        ((100, 500), (0.01, 0.005), ["cancellation_failed", "too_weak"]),
        ((500, 100), (0.0125, 0.0126), ["cancellation_failed", "received"]),
        ((500, 100), (0.0125, 0.025), ["received", "received"]),
    ],
)
def test_cancellation_needs_every_higher_layer(distances_m, powers_w, outcomes):
    lower, upper = (station(x_m, min_rate="100 kbit/s") for x_m in distances_m)
    result, _, down = traced(slotted("10 ms", NOMA, lower=lower, upper=upper), controller=Stack(*powers_w))
    assert list(down.sort_values("layer").outcome) == outcomes
    assert result.summary["delivered"] == outcomes.count("received")


def test_sampled_service_matches_the_closed_form_under_path_loss_knowledge():
    class Recording:
        assumes, decides_once = "path_loss", True

        def decide(self, seen):
            decision = netsim.load("noma").make_controller("sco_ca").decide(seen)
            self.expected = expected_served(seen, decision)
            return decision

    controller = Recording()
    summary = netsim.run(
        "noma", controller=controller, overrides={"duration": "2 s", "network.data_slots": 1}
    ).summary
    assert (summary["knowledge"], summary["decisions"]) == ("path_loss", 1)
    assert summary["mean_served"] == pytest.approx(controller.expected, abs=0.15)


@pytest.mark.parametrize("classes", ["as_given", "by_gain"])
def test_resource_blocks_share_out_devices_and_classes_and_have_a_budget_each(classes):
    rates = ["25 kbit/s", "50 kbit/s", "100 kbit/s"]
    changes = {
        "network.prbs": 3,
        "network.rate_classes": classes,
        "devices.meters.count": 108,
        "devices.meters.min_rate": rates,
    }
    result = netsim.run("noma", controller="sco_ca", overrides=changes)
    devices = result.devices.assign(distance_m=np.hypot(result.devices.x_m, result.devices.y_m))
    assert set(devices.groupby(["prb", "min_rate_bps"]).size()) == {12}
    assert result.summary["mean_power_w"] == pytest.approx(3 * 10**-0.7, rel=1e-6)
    by_distance = devices.sort_values("distance_m").groupby("prb").min_rate_bps
    assert by_distance.is_monotonic_decreasing.all() == (classes == "by_gain")
