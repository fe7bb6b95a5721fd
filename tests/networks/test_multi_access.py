"""Pairs on the slotted medium: cases worked by hand, and laws tried on random scenarios."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.controllers.multi_access import Decision
from support import assert_balances, assert_joules_balance, at, traced
from support.multi_access import decide, rates

pick = st.sampled_from
RADIO = {
    "voltage": "3 V",
    "rx_current": "10 mA",
    "tx_current": "10 mA",
    "sleep_current": "0 A",
    "wake_time": "0 s",
    "amplifier_efficiency": 0.5,
}


def pairs(duration="100 ms", network=None, **groups):
    """Two channels of 100 kHz with a noise of 1 mW, and a gain of 1 / d^2. A group is (x, receiver's x, keys)."""
    band = {
        "channels": 2,
        "channel_bandwidth": "100 kHz",
        "noise_density": "-50 dBm/Hz",
        "signalling": "ideal",
    }
    usual = {
        "traffic": {"model": "saturated"},
        "min_rate": "2 bit/s/Hz",
        "tx_power": "1 W",
        "hardware": RADIO,
    }
    return {
        "duration": duration,
        "network": {"kind": "multi_access"} | band | (network or {}),
        "propagation": {"model": "log_distance", "reference_loss": "0 dB", "exponent": 2},
        "devices": {name: {"positions_m": [[x, 0]]} | usual | keys for name, (x, _, keys) in groups.items()},
        # In the other order, since pairs go by name.
        "receivers": {
            name: {"positions_m": [[groups[name][1], 0]], "tx_power": "1 W"} for name in reversed(groups)
        },
    }


class Fixed:
    def __init__(self, power_w, **more):
        self.decision, self.seen = Decision(power_w, **more), []

    def decide(self, seen):
        self.seen.append(seen)
        return self.decision


def test_one_pair_by_hand():
    # An SNR of 1 on each channel takes 0.1 W at 10 m, and carries 200 kbit/s.
    result = netsim.run(pairs(a=(0, 10, {})))
    summary = result.summary
    assert (summary["mean_served"], summary["infeasible_frames"], summary["mean_gap_w"]) == (1, 0, None)
    assert summary["mean_power_w"] == pytest.approx(0.2)
    assert summary["delivered_bytes"] == 2500
    assert summary["energy_j"] == pytest.approx((0.03 + 0.2 / 0.5) * 0.1)
    assert result.access_points.radiated_j.tolist() == [0]


def test_interference_is_heard_at_each_receiver_on_each_channel():
    controller = Fixed([[0.1, 0.2], [0.3, 0.0]])
    scenario = pairs(network={"channel_gains": [1, 0.5]}, a=(0, 2, {}), b=(10, 5, {}))
    result = netsim.run(scenario, controller=controller)
    gain = np.array([[1 / 4, 1 / 64], [1 / 25, 1 / 25]])
    np.testing.assert_allclose(controller.seen[0].gain, [gain, gain / 2])
    expected = [np.log2(1 + 25 / (1 + 200 / 64)) + np.log2(1 + 300 / 8), np.log2(1 + 8 / (1 + 4))]
    np.testing.assert_allclose(result.devices.mean_rate_bps, 1e5 * np.array(expected))
    assert result.access_points.received.tolist() == [10, 0]
    assert (result.summary["lost"]["interference"], result.summary["infeasible_frames"]) == (10, 10)


def test_a_finished_frame_stops_interfering_and_drawing():
    # 50 B take a slot, in which b has an SINR of 10 / 11 on each channel. Then it has 10.
    scenario = pairs("10 ms", a=(0, 1, {"traffic": at(0, payload="50 B")}), b=(20, 10, {}))
    result, up, _ = traced(scenario, controller=Fixed(1.0))
    assert up.groupby("device", observed=True).airtime_ns.max().tolist() == [1e6, 1e7]
    assert result.devices.mean_rate_bps[1] == pytest.approx(
        2e5 * (0.1 * np.log2(21 / 11) + 0.9 * np.log2(11))
    )
    np.testing.assert_allclose(result.devices.energy_j, [4.03e-3, 4.03e-2])
    assert result.summary["latency_mean_s"] < 0.01


def test_a_battery_empties_within_a_frame():
    result = netsim.run(pairs(a=(0, 10, {"battery": {"capacity": "10.75 mJ"}})))
    assert result.devices.died_at_s[0] == pytest.approx(10.75e-3 / 0.43)
    assert (result.summary["transmissions"], result.summary["delivered"]) == (2, 5)


def test_signalling_costs_slots_and_energy_and_a_missed_grant_sends_nothing():
    # Two reports of 0.64 ms take two slots, and two grants of 0.32 ms one: a frame is 13 ms.
    scenario = pairs("130 ms", {"signalling": "over_the_air"}, a=(0, 10, {}), b=(1e4, 1e4 + 10, {}))
    scenario["receivers"]["b"]["tx_power"] = "50 mW"
    result = netsim.run(scenario)
    assert (result.summary["reports_heard"], result.summary["grants_missed"]) == (20, 10)
    assert result.devices.transmissions.tolist() == [10, 0]
    control_j = 10 * (2.03 * 0.64e-3 + 0.03 * 1e-3)
    np.testing.assert_allclose(result.devices.energy_j, [control_j + 0.043, control_j], rtol=1e-4)
    np.testing.assert_allclose(result.access_points.radiated_j, [3.2e-3, 1.6e-4])


def test_a_pair_whose_receiver_is_down_is_left_out():
    scenario = pairs(a=(0, 2, {}), b=(30, 32, {}))
    scenario["receivers"]["a"]["outages"] = [{"start": "30 ms", "stop": "70 ms"}]
    result = netsim.run(scenario)
    assert result.devices.received.tolist() == result.devices.transmissions.tolist() == [6, 10]


def test_a_margin_raises_every_sinr():
    result = netsim.run(pairs(a=(0, 10, {})) | {"controller": {"margin": "3 dB"}})
    assert result.summary["mean_sum_rate_bps"] == pytest.approx(2e5 * np.log2(1 + 10**0.3))


def test_a_failed_method_is_counted_in_whole_frames_although_its_fallback_serves():
    # At 40 m the cap gives an SNR of 0.625, and the approximation insists on 1.
    scenario = pairs("35 ms", a=(0, 40, {"min_rate": "1 bit/s/Hz"})) | {"controller": {"name": "high_sinr"}}
    result = netsim.run(scenario)
    assert result.summary["infeasible_frames"] == result.timeline.infeasible_frames.sum() == 3
    assert result.summary["mean_served"] == 1
    assert result.summary["mean_power_w"] == pytest.approx(2 * 1.6 * (2**0.5 - 1))


def test_reach_is_judged_on_the_own_link_and_all_channels():
    # At 30 m two channels carry 2.16 bit/s/Hz. Device b stands beside the wrong receiver.
    summary = netsim.run(pairs(a=(0, 30, {}), b=(31, 64, {}))).summary
    assert (summary["out_of_reach"], summary["mean_served"], summary["infeasible_frames"]) == (1, 1, 10)


def test_the_gap_is_averaged():
    summary = netsim.run(pairs(a=(0, 10, {})), controller=Fixed(0.1, bounds_w=[[0, 1], [0.15, 0.2]])).summary
    assert summary["mean_gap_w"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (Fixed(1.001), "exceed max_power_w"),
        (Fixed(-1), "negative"),
        (Fixed(np.nan), "finite"),
        (Fixed([0.1, 0.1]), "shape"),
        (Fixed(0.1, solved="yes"), "True or False"),
        (Fixed(0.1, bounds_w=[[2, 1]]), "lower bound"),
    ],
)
def test_a_broken_limit_stops_the_run(controller, message):
    with pytest.raises(netsim.RunError, match=message):
        netsim.run(pairs(a=(0, 10, {})), controller=controller)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receivers.users": None}, r"devices.users: the group has no receivers"),
        ({"receivers.other.positions_m": [[0, 0]]}, "receivers.other: no group of devices"),
        ({"receivers.users": {"positions_m": [[0, 0]]}}, "it holds 1, but devices.users holds 4"),
        ({"receivers.users.positions_m": [[0, 0]]}, "Keep only one"),
        ({"receivers.users.count": 4}, "Remove count"),
        ({"receivers.users.offset.min_spacing": "1 m"}, "inner_radius"),
        ({"devices.users.min_rate": "1 kbit/s"}, "0.6 nat/s/Hz"),
    ],
)
def test_bad_scenarios_name_their_fault(changes, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.run(netsim.load("multi-access", changes))


def test_receivers_stand_about_their_transmitters_and_stay_when_more_are_added():
    few, many = (netsim.load("multi-access", {"devices.users.count": count}).layout for count in (4, 400))
    distance_m = np.diagonal(many.ground_m())
    assert 2 <= distance_m.min() < 2.1 < 4.9 < distance_m.max() <= 5
    np.testing.assert_array_equal(many.access_points.positions_m[:4], few.access_points.positions_m)


def test_the_bundled_scenario_serves_what_its_controller_computes(tmp_path):
    class Spy(Fixed):
        def decide(self, seen):
            self.seen.append((seen, decide("priced_water_filling", seen)))
            return self.seen[-1][1]

    spy = Spy(None)
    result = netsim.run("multi-access", controller=spy)
    assert len(np.unique([seen.gain for seen, _ in spy.seen])) == 10 * 3 * 4 * 4
    np.testing.assert_allclose([rates(seen, found.power_w) for seen, found in spy.seen], 0.6, rtol=1e-10)
    assert result.summary["mean_served"] == 4
    assert result.summary["mean_power_w"] == pytest.approx(
        np.mean([one.power_w.sum() for _, one in spy.seen])
    )
    (tmp_path / "again.toml").write_text(netsim.load("multi-access").to_toml())
    pd.testing.assert_frame_equal(netsim.run(tmp_path / "again.toml").devices, result.devices)


@pytest.mark.slow
def test_cvxpy_is_not_imported_until_it_is_used():
    code = "import sys, netsim; netsim.run('multi-access'); sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@st.composite
def scenarios(draw):
    network = {"signalling": draw(pick(["ideal", "over_the_air"])), "channels": draw(pick([1, 3]))}
    network |= draw(pick([{}, {"report_slots": 2, "grant_slots": 1}, {"idle_slots": 3, "data_slots": 1}]))
    network |= draw(pick([{}, {"channel_gains": [0.5, 0, 2]}]))
    scenario = pairs("203.7 ms", network, a=(0, 0, {}), b=(0, 0, {})) | {"seed": draw(st.integers(0, 999))}
    fadings = [{}, {"fading": "rayleigh"}, {"fading": "rician", "k_factor": "3 dB", "speed": "9 m/s"}]
    scenario["propagation"] |= draw(pick(fadings))
    scenario["controller"] = {
        "name": draw(pick(["water_filling", "priced_water_filling", "branch_and_bound"])),
        "options": {
            "branch_and_bound": {"bounds": "tangent", "max_iterations": 5},
            "priced_water_filling": {"starts": 2},
        },
    } | draw(
        pick(
            [{}, {"delay_frames": 1, "margin": "3 dB"}, {"knowledge": "noisy", "rho": 0.95, "age_frames": 2}]
        )
    )
    sources = [{"model": "saturated"}, {"model": "poisson", "period": "9 ms", "payload": "30 B"}]
    changes = [{}, {"churn": {"present": "80 ms", "absent": "30 ms"}}, {"mobility": {"speed": "99 m/s"}}]
    for name in "ab":
        scenario["devices"][name] = {
            "count": draw(st.integers(1, 3)),
            "placement": {"shape": "disc", "radius": draw(pick(["30 m", "1 mm"]))},
            "traffic": draw(pick(sources)),
            "queue_limit": 4,
            "tx_power": "1 W",
            "min_rate": "0.6 nat/s/Hz",
            # Not 10 mJ, which 1 W drains just as a frame ends, so that rounding decides whether it arrives.
            **draw(pick([{}, {"battery": {"capacity": "10.3 mJ"}}])),
            **draw(pick(changes)),
        }
        scenario["receivers"][name] = {
            "offset": {"shape": "disc", "radius": draw(pick(["5 m", "1 mm", "60 m"]))},
            "outages": draw(pick([[], [{"start": "50 ms", "stop": "100 ms", "nodes": [0]}]])),
        }
    return scenario


@pytest.mark.slow
@settings(max_examples=50)
@given(scenarios())
def test_laws(scenario):
    result, streams, down = traced(scenario)
    summary, devices = result.summary, result.devices
    frames = streams.drop_duplicates(["start_ns", "device"])
    assert down.empty
    assert streams.device.tolist() == streams.access_point.tolist()
    assert (streams.tx_power_dbm <= 30 + 1e-8).all()
    assert_balances(result)
    assert devices.pending.between(0, 5).all()
    finished = (frames.outcome != "device_dead").sum()
    assert summary["transmissions"] == finished
    assert devices.received.tolist() == result.access_points.received.tolist()
    assert summary["mean_served"] <= summary["mean_scheduled"] <= summary["mean_waiting"]
    assert result.timeline.infeasible_frames.sum() == summary["infeasible_frames"] <= summary["frames"]
    assert np.isfinite([summary["energy_j"], summary["mean_power_w"], summary["mean_sum_rate_bps"]]).all()

    got, by_id = frames[frames.outcome == "received"], devices.set_index("id")
    assert (got.rate_bps >= 0.6e5 / np.log(2) * (1 - 2e-9)).all()
    assert not (got.end_ns.to_numpy() > by_id.died_at_s[got.device].to_numpy() * 1e9 + 1).any()
    assert 8 * summary["delivered_bytes"] <= (got.rate_bps * got.airtime_ns).sum() / 1e9 * (1 + 1e-6)
    whole = streams[streams.outcome != "device_dead"]
    radiated_j = (
        (10 ** (whole.tx_power_dbm / 10 - 12) * whole.airtime_ns).groupby(whole.device, observed=True).sum()
    )
    assert (radiated_j.to_numpy() <= by_id.energy_transmit_j[radiated_j.index].to_numpy() * (1 + 1e-9)).all()

    assert_joules_balance(devices)

    sampled_often = netsim.run(scenario | {"timeline_step": "3.3 ms"})
    pd.testing.assert_frame_equal(sampled_often.devices, devices, rtol=1e-7)


@pytest.mark.parametrize(
    ("controller", "users", "warned"),
    [("priced_water_filling", 200, True), ("priced_water_filling", 20, False), ("water_filling", 200, False)],
)
def test_the_cost_of_many_users_is_told_before_the_run(cli, controller, users, warned):
    keys = "--set", f"devices.users.count={users}", "--set", f"controller.name={controller}"
    status, _, warnings = cli("check", "multi-access", *keys)
    assert (status, "CPU second for each frame" in warnings) == (0, warned)
