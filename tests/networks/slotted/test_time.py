"""What changes as a slotted network runs, and what its controller knows of it."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import netsim
from netsim.controllers import multi_ap
from netsim.models.channel import placement
from netsim.models.channel.correlated_fading import Fading, doppler_hz, power
from netsim.models.channel.mobility import RandomWaypoint, churn_changes
from netsim.models.randomness import node_keys
from support import every, slotted, station, traced

KEYS = node_keys(5, 40_000)
RAYLEIGH = {"fading": "rayleigh"}


class Watcher:
    def __init__(self):
        self.seen = []

    def decide(self, seen):
        self.seen.append(seen)
        count = len(seen.device_index)
        return multi_ap.Decision(seen.gain.argmax(axis=0), np.full(count, 0.1 / count))


def known_gains(**controller):
    watcher = Watcher()
    crowd = station(positions_m=[[100, 0]] * 200)
    netsim.run(
        slotted("500 ms", propagation=RAYLEIGH, controller=controller, crowd=crowd), controller=watcher
    )
    return np.array([seen.gain[0] for seen in watcher.seen]) / 1e-10


@pytest.mark.parametrize("k_factor", [0.0, 4.0])
@pytest.mark.parametrize("shift_hz", [None, 10.0])
def test_fading_is_rician_at_any_time(k_factor, shift_hz):
    rice = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    fading = Fading(KEYS, k_factor, 10**7, shift_hz)
    for time_ns in -7_123_456, 10**17:
        assert stats.kstest(np.abs(fading.amplitudes(time_ns)), rice.cdf).pvalue > 0.005


def test_correlation_follows_clarkes_at_short_lags_and_halves_in_the_coherence_time():
    def correlation(shift_hz, lag_s):
        fading = Fading(KEYS, 0.0, 1, shift_hz)
        return np.mean(fading.amplitudes(1234 + round(lag_s * 1e9)) * fading.amplitudes(1234).conj()).real

    for lag_s in 0.002, 0.008, 0.016:
        assert correlation(10, lag_s) == pytest.approx(special.j0(2 * np.pi * 10 * lag_s), abs=0.03)
    assert correlation(doppler_hz(0.2), 0.2) == pytest.approx(0.5, abs=0.015)
    assert correlation(10, 1.0) == pytest.approx(0, abs=0.015)


def test_fading_does_not_depend_on_the_order_of_reading():
    forward, backward = Fading(KEYS[:9], 0.0, 1, 50.0), Fading(KEYS[:9], 0.0, 1, 50.0)
    times_ns = range(0, 10**9, 10**7)
    assert np.array_equal(
        [power(forward.amplitudes(t)) for t in times_ns],
        [power(backward.amplitudes(t)) for t in times_ns[::-1]][::-1],
    )


def test_speed_sets_the_doppler_shift():
    watcher, crowd = Watcher(), station(positions_m=[[100, 0]] * 2000)
    netsim.run(
        slotted("200 ms", propagation=RAYLEIGH | {"speed": "18 km/h", "frequency": "900 MHz"}, crowd=crowd),
        controller=watcher,
    )
    gains = np.array([seen.gain[0] for seen in watcher.seen])
    # 5 m/s shifts 900 MHz by 15 Hz. Powers correlate as the square of amplitudes.
    assert np.corrcoef(gains[1:].ravel(), gains[:-1].ravel())[0, 1] == pytest.approx(
        np.exp(-2 * (np.pi * 0.15) ** 2), abs=0.02
    )


def test_each_kind_of_knowledge():
    true = known_gains(knowledge="perfect")
    np.testing.assert_allclose(known_gains(knowledge="path_loss"), 1)
    assert np.array_equal(known_gains(age_frames=3)[3:], true[:-3])
    np.testing.assert_allclose(known_gains(knowledge="noisy", rho=1.0), true)
    noisy = known_gains(knowledge="noisy", rho=0.8)
    assert np.corrcoef(noisy.ravel(), true.ravel())[0, 1] == pytest.approx(0.64, abs=0.02)
    assert noisy.mean() == pytest.approx(1, abs=0.03)


class Exact:
    """Just the power that the known gain calls for."""

    def decide(self, seen):
        return multi_ap.Decision(
            [0], np.minimum((2**seen.min_rate_bps_hz - 1) * seen.noise_w / seen.gain[0], 0.1)
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("controller", "served"),
    [
        ({}, 1),
        # A fresh Rayleigh draw exceeds 1/m of an old one with probability m / (m + 1).
        ({"age_frames": 1}, 0.5),
        ({"delay_frames": 2}, 0.5),
        ({"age_frames": 1, "margin": "6 dB"}, 0.8),
        ({"knowledge": "path_loss", "margin": "3 dB"}, np.exp(-0.5)),
    ],
)
def test_old_knowledge_fails_as_often_as_it_should(controller, served):
    scenario = slotted("3 s", {"data_slots": 1}, propagation=RAYLEIGH, controller=controller, a=station(10))
    assert netsim.run(scenario, controller=Exact()).summary["mean_served"] == pytest.approx(served, abs=0.025)


def test_a_delayed_decision_starts_late():
    _, _, down = traced(slotted(controller={"delay_frames": 3}, a=station()))
    assert down.start_ns[0] == 30e6


def test_waypoint_walkers_keep_their_speed_and_their_area():
    def draw(keys):
        return placement.disc(keys, 100)

    walk = RandomWaypoint(KEYS[:2000], draw(KEYS[2000:4000]), draw, 2.0, 10.0)
    path_m = np.array([walk.positions_m(time_s) for time_s in np.arange(1000, 1100, 0.1)])
    speeds = np.linalg.norm(np.diff(path_m, axis=0), axis=2) / 0.1
    assert speeds.max() == pytest.approx(2)
    assert np.linalg.norm(path_m, axis=2).max() <= 100
    # Two points in a disc are 128 r / (45 pi) apart on average.
    walking_s = 128 * 100 / (45 * np.pi) / 2
    assert speeds.mean() == pytest.approx(2 * walking_s / (walking_s + 10), rel=0.01)
    jumper = RandomWaypoint(KEYS[:2000], draw(KEYS[2000:4000]), draw, 2.0, 10.0)
    np.testing.assert_allclose(jumper.positions_m(1099.9), path_m[-1], atol=1e-6)


def test_movement_changes_the_true_channel():
    walker = station(
        positions_m=None,
        count=1,
        placement={"shape": "disc", "radius": "50 m", "centre_m": [500, 0]},
        mobility={"speed": "30 m/s"},
    )
    watcher = Watcher()
    _, _, down = traced(slotted("10 s", a=walker), controller=watcher)
    distance_m = np.array([seen.distance_m[0, 0] for seen in watcher.seen])
    assert 450 <= distance_m.min() < distance_m.max() - 30 <= 520
    np.testing.assert_allclose(down.rate_bps, 1e5 * np.log2(1 + (1000 / distance_m) ** 3))


def test_churn_is_a_two_state_markov_chain():
    def present(key, at_s):
        return [
            here for _, here in itertools.takewhile(lambda one: one[0] <= at_s, churn_changes(key, 3.0, 1.0))
        ][-1]

    first, later = (np.array([present(key, at_s) for key in KEYS.tolist()]) for at_s in (0.0, 0.5))
    assert (first.mean(), later.mean()) == pytest.approx((0.75, 0.75), abs=0.01)
    assert later[first].mean() == pytest.approx(0.75 + 0.25 * np.exp(-0.5 * (1 / 3 + 1)), abs=0.01)


def test_a_device_has_traffic_only_between_joining_and_leaving():
    visitor = station(1e5, traffic=every("10 ms"), queue_limit=99, joins_at="200 ms", leaves_at="500 ms")
    summary = netsim.run(slotted(a=visitor)).summary
    assert (summary["generated"], summary["dropped"]["device_left"], summary["decisions"]) == (30, 30, 30)


def test_devices_move_to_another_access_point_and_back():
    access_points = {
        "positions_m": [[0, 0], [300, 0]],
        "idle_power": "1 W",
        "outages": [{"start": "300 ms", "stop": "600 ms", "nodes": [0]}],
    }
    result, _, down = traced(
        slotted(access_point=access_points, controller={"delay_frames": 2}, a=station()), controller=Watcher()
    )
    frames = down.assign(frame=down.start_ns // 10**7).groupby("access_point").frame
    assert list(frames.get_group("mast-1")) == list(range(32, 62))
    assert list(frames.get_group("mast-0")) == [*range(2, 30), *range(62, 100)]
    assert list(result.access_points.down_s) == pytest.approx([0.3, 0])
    assert result.access_points.energy_j[0] == pytest.approx(0.7 + 66 * 0.001)


def test_the_bundled_rankings_flip_as_reports_age():
    def served(controller, age):
        changes = {"controller.age_frames": age, "duration": "500 ms"}
        return netsim.run("ageing-reports", controller=controller, overrides=changes).summary["mean_served"]

    assert served("sda", 0) > served("sco_ca", 0) + 2
    assert served("sda", 16) < served("sco_ca", 16) - 2


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("multi-ap", {"duration": "5 ms"}, "duration: it is shorter than one frame"),
        ("multi-ap", {"controller.rho": 0.9}, "controller.rho: it has no effect"),
        ("multi-ap", {"propagation.speed": "1 m/s", "propagation.coherence_time": "1 s"}, "Keep one"),
        ("multi-ap", {"access_points.aps.outages": [{"start": "0 s", "nodes": [5]}]}, "from 0 to 4"),
        ("multi-ap", {"network.report_slots": 1, "network.report_size": "99 B"}, "Use at least 5"),
        ("multi-ap", {"devices.sensors.min_rate": "90 kbit/s"}, "0.5 bit/s/Hz"),
        ("noma", {"access_points.base_station.positions_m": [[0, 0], [9, 9]]}, "one base station"),
        ("town", {"propagation.speed": "1 m/s"}, "afresh for each frame"),
    ],
)
def test_bad_settings_are_refused(name, changes, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.run(name, overrides=changes)
