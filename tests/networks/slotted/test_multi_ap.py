"""The CSI error and the priorities of `multi_ap` in whole runs, against values worked out by hand."""

import json

import numpy as np
import pytest

import netsim
from netsim.controllers import multi_ap
from netsim.rl import NetworkEnv
from support import slotted, station

# In `slotted` the noise is 1e-14 W, and the gain 1e-10 at 100 m and 1.25e-11 at 200 m.
ERROR = {"csi_error": 0.2, "csi_error_power": "10 mW"}
NEAR_ERROR_W, FAR_ERROR_W = 2e-13, 2.5e-14


class Fixed:
    def __init__(self, *power_w):
        self.power_w, self.seen = np.array(power_w), []

    def decide(self, seen):
        self.seen.append(seen)
        return multi_ap.Decision(0, self.power_w[seen.device_index])


@pytest.mark.parametrize("signalling", ["ideal", "over_the_air"])
def test_the_medium_and_the_observation_follow_the_formula_of_figure_8(signalling):
    low = {"min_rate": "0.1 bit/s/Hz"}
    network, fixed = ERROR | {"signalling": signalling}, Fixed(0.06, 0.03)
    result = netsim.run(
        slotted(network=network, near=station(**low), far=station(200, **low)), controller=fixed
    )
    sinr = [0.8 * 6e-12 / (3e-12 + NEAR_ERROR_W + 1e-14), 0.8 * 3.75e-13 / (7.5e-13 + FAR_ERROR_W + 1e-14)]
    assert result.devices.mean_rate_bps.tolist() == pytest.approx(1e5 * np.log2(1 + np.array(sinr)))
    assert fixed.seen[-1].csi_error == 0.2
    assert fixed.seen[-1].csi_error_w[0] / [NEAR_ERROR_W, FAR_ERROR_W] == pytest.approx([1, 1])


def test_the_error_follows_the_mean_gain_and_not_the_fade():
    fixed = Fixed(0.1)
    scenario = slotted("50 ms", ERROR, propagation={"fading": "rayleigh"}, one=station())
    result = netsim.run(scenario, controller=fixed)
    gain = np.array([seen.gain.item() for seen in fixed.seen])
    assert gain.std() > 1e-11
    assert [seen.csi_error_w.item() / NEAR_ERROR_W for seen in fixed.seen] == pytest.approx([1] * 5)
    rate_bps = 1e5 * np.log2(1 + 0.8 * 0.1 * gain / (NEAR_ERROR_W + 1e-14)).mean()
    assert result.summary["mean_sum_rate_bps"] == pytest.approx(rate_bps)


@pytest.mark.parametrize("name", ["modified_bb", "max_served", "max_weight", "robust"])
def test_what_a_controller_plans_under_the_error_is_served_as_devices_move_and_access_points_fail(name):
    moving = {"model": "random_waypoint", "speed": "30 m/s"}
    changes = {"network.csi_error": 0.05, "devices.sensors.mobility": moving, "controller.name": name}
    changes["access_points.spare"] = {
        "positions_m": [[0, 0]],
        "outages": [{"start": "30 ms", "stop": "60 ms"}],
    }
    summary = netsim.run(netsim.load("multi-ap", changes)).summary
    assert summary["mean_served"] == summary["mean_scheduled"] > 3


def test_the_link_budget_allows_for_the_error():
    # The SNR is 0.8 * 1e-11 / 2.1e-13, which carries 5.29 bit/s/Hz. Without the error it would carry 9.97.
    result = netsim.run(slotted("10 ms", ERROR, one=station(), hasty=station(min_rate="5.4 bit/s/Hz")))
    assert result.summary["out_of_reach"] == 1
    assert result.devices.best_margin_db[0] == pytest.approx(10 * np.log10(0.8e-11 / 2.1e-13))


def test_a_group_of_higher_priority_takes_the_only_place():
    scenario = slotted("50 ms", near=station(), far=station(200, priority=2))
    result = netsim.run(scenario)
    assert (result.devices.served_ratio.tolist(), result.summary["warnings"]) == ([0, 1], [])
    (warning,) = netsim.run(scenario, controller="dif_nearest").summary["warnings"]
    assert '"dif_nearest" ignores priority' in warning


def test_gymnasium_shows_priorities_and_the_error_only_where_a_scenario_has_them():
    assert {"priority", "csi_error_db"}.isdisjoint(NetworkEnv(slotted(one=station())).observation_space)
    features, _ = NetworkEnv(slotted(network=ERROR, near=station(), far=station(200, priority=7))).reset(
        seed=1
    )
    assert features["priority"].tolist() == [1, 7]
    assert features["csi_error_db"][0] == pytest.approx(10 * np.log10([20, 2.5]))
    assert features["needed_sinr_db"] == pytest.approx([10 * np.log10(1 / 0.8)] * 2)


def test_solve_takes_priorities_and_the_error(cli, tmp_path):
    instance = {
        "problem": "multi_ap",
        "gain": [[10, 5]],
        "noise_w": 1,
        "ap_budget_w": 1,
        "min_rate_bps_hz": 1,
    }
    instance |= {"priority": [1, 2], "csi_error": 0.2, "csi_error_w": [[0, 2]]}
    (tmp_path / "a.json").write_text(json.dumps(instance))
    answer = json.loads(cli("solve", "a.json", "--controller", "modified_bb")[1])
    assert answer["power_w"] == pytest.approx([0, 3 / (0.8 * 5)])
    assert answer["rate_bps_hz"] == pytest.approx([0, 1])


@pytest.mark.parametrize(("key", "value"), [("network.csi_error", 1.0), ("devices.sensors.priority", 0)])
def test_a_value_out_of_range_is_refused(key, value):
    with pytest.raises(netsim.InputError, match=key):
        netsim.load("multi-ap", {key: value})
