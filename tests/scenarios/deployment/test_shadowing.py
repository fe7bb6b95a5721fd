"""Shadowing that is correlated in space or shared on a site, indoor loss with a spread, and losses by place."""

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.models.channel.shadow_field import ShadowField
from netsim.scenarios.extend import PathLossModel
from support import at, device, every, lorawan

FIELD = {"shadowing": "8 dB", "shadowing_distance": "100 m"}
DISC = {"positions_m": None, "count": 3000, "placement": {"shape": "disc", "radius": "20 km"}}


def shadow_db(scenario, overrides=None):
    with_it = netsim.load(scenario, overrides).layout.gain_db()
    return (
        netsim.load(scenario, (overrides or {}) | {"propagation.shadowing": "0 dB"}).layout.gain_db()
        - with_it
    )


@pytest.mark.parametrize("shared", [0.0, 0.4])
@pytest.mark.parametrize(
    ("moved_m", "apart_m"), [(0, 0), (10, 0), (50, 0), (100, 0), (300, 0), (0, 30), (0, 1e4), (70, 70)]
)
def test_the_correlation_falls_exponentially_as_either_end_moves(shared, moved_m, apart_m):
    rng, products = np.random.default_rng(1), []
    for key in range(12):
        field = ShadowField(key, np.array([[500.0, 0], [500, apart_m]]), 8.0, shared, 100.0)
        here_m, angle = rng.uniform(-3e4, 3e4, (1000, 2)), rng.uniform(0, 2 * np.pi)
        there_m = here_m + moved_m * np.array([np.cos(angle), np.sin(angle)])
        products.append(np.mean(field.at(here_m)[:, 0] * field.at(there_m)[:, 1]) / 64)
    expected = np.exp(-moved_m / 100) * (shared + (1 - shared) * np.exp(-apart_m / 100))
    assert np.mean(products) == pytest.approx(expected, abs=0.045)
    assert np.std(products) < 0.1


def test_one_runs_field_is_normal_and_another_seeds_is_another():
    scenario = lorawan(propagation=FIELD, a=device(at(1), **DISC)) | {"placement_seed": 1}
    first, second = (shadow_db(scenario, {"seed": seed})[:, 0] for seed in (1, 2))
    assert stats.kstest(first, stats.norm(0, 8).cdf).pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1


@pytest.mark.parametrize(
    "keys", [FIELD, FIELD | {"site_radius": "20 m"}, {"shadowing": "8 dB", "site_radius": "20 m"}]
)
def test_adding_or_excluding_nodes_changes_no_other_link_by_a_bit(keys):
    masts = {"positions_m": [[0, 0], [5, 0], [900, 0]]}
    scenario = lorawan(gateway=masts, propagation=keys, a=device(at(1), **DISC | {"count": 40}))
    before = netsim.load(scenario).layout.gain_db()
    changes = {
        "devices.a.count": 57,
        "gateways.new.positions_m": [[900, 3]] * 9,
        "gateways.mast.exclude": "mast-0",
    }
    np.testing.assert_array_equal(netsim.load(scenario, changes).layout.gain_db()[:40, :2], before[:, 1:])


def test_gateways_on_one_site_share_their_shadowing_and_others_keep_theirs():
    masts = {"positions_m": [[0, 0], [15, 0], [30, 0], [900, 0]]}
    scenario = lorawan(gateway=masts, propagation={"shadowing": "8 dB"}, a=device(at(1), **DISC))
    alone, shared = shadow_db(scenario), shadow_db(scenario, {"propagation.site_radius": "20 m"})
    np.testing.assert_allclose(shared, alone[:, [0, 0, 2, 3]], atol=1e-9)
    by_field = np.corrcoef(shadow_db(scenario, {"propagation.shadowing_distance": "100 m"}).T)[0]
    np.testing.assert_allclose(by_field, np.exp(-np.array([0, 15, 30, 900]) / 100), atol=0.1)


@pytest.mark.parametrize("engine", ["process", "fleet"])
def test_a_moving_device_meets_the_shadowing_of_each_place(tmp_path, engine):
    (tmp_path / "way.csv").write_text("x,y\n100,0\n700,0\n")
    walker = device(
        every("1 min"), positions_m=None, mobility={"file": tmp_path / "way.csv", "speed": "1 m/s"}
    )
    frames = netsim.run(lorawan("10 min", propagation=FIELD, a=walker), trace=True, engine=engine).packets
    posts = device(at(1), positions_m=[[100 + time_ns / 1e9, 0] for time_ns in frames.start_ns])
    standing = lorawan(propagation=FIELD, posts=posts)
    np.testing.assert_allclose(frames.rx_power_dbm, 14 + netsim.load(standing).layout.gain_db()[:, 0])
    assert shadow_db(standing).std() > 2


@pytest.mark.slow
def test_the_backhaul_lies_in_the_same_field():
    changes = {"propagation.shadowing": "8 dB", "propagation.shadowing_distance": "10000 km"}
    plain, shadowed = (
        netsim.Simulation("two-hop", overrides=one)._run.network._links.mean_gain
        for one in ({"propagation.shadowing": "0 dB"}, changes)
    )
    np.testing.assert_allclose(
        10 * np.log10(plain / shadowed), shadow_db("two-hop", changes).mean(), atol=0.5
    )


def test_indoor_loss_is_normal_for_those_indoors_and_never_negative():
    walls = {"indoor_loss": "6 dB", "indoor_loss_spread": "5 dB", "indoor_fraction": 0.5}
    scenario = lorawan(a=device(at(1), **DISC, **walls))
    loss_db = -netsim.load(scenario).layout.devices.gains_db
    indoors = netsim.load(scenario, {"devices.a.indoor_loss_spread": "0 dB"}).layout.devices.gains_db < 0
    assert not loss_db[~indoors].any()
    assert np.mean(loss_db[indoors] == 0) == pytest.approx(stats.norm.cdf(-6 / 5), abs=0.025)
    assert stats.kstest(loss_db[loss_db > 0], stats.truncnorm(-6 / 5, np.inf, 6, 5).cdf).pvalue > 0.01
    assert loss_db.min() == 0


class Flat(PathLossModel):
    def median_loss_db(self, ground_m, mast_m, device_m, frequency_hz):
        return np.full(ground_m.shape, 60.0)


class Wall(Flat):
    def local_loss_db(self, device, mast, frequency_hz):
        return 20.0 * ((device.x_m > 50) != (mast.x_m > 50))


class ByDegrees(Flat):
    def local_loss_db(self, device, mast, frequency_hz):
        return device.latitude + 2 * mast.longitude + mast.height_m


class Amplifier(Flat):
    def local_loss_db(self, device, mast, frequency_hz):
        return -device.x_m


def under(model, scenario):
    return scenario | {"propagation": {"model": f"{__name__}:{model.__name__}"}}


def test_a_users_model_is_told_both_ends_in_metres_and_degrees():
    scenario = lorawan(
        gateway={"positions_m": [[0, 0], [99, 0], [0, 1]]}, a=device(at(1), positions_m=[[0, 0], [70, 0]])
    )
    assert (-netsim.load(under(Wall, scenario)).layout.gain_db()).tolist() == [[60, 80, 60], [80, 60, 80]]
    placed = under(ByDegrees, scenario) | {"origin": {"latitude": 47, "longitude": 8}}
    assert netsim.load(placed).layout.gain_db()[0, 0] == pytest.approx(-(60 + 47 + 16 + 15))
    with pytest.raises(netsim.InputError, match=r"ByDegrees\.local_loss_db .* Set the key origin"):
        netsim.load(under(ByDegrees, scenario))
    with pytest.raises(netsim.InputError, match=r"the loss -10 dB between \(70, 0\) and \(0, 0\)"):
        netsim.load(under(Amplifier, scenario))


def test_a_wall_also_stands_between_devices_and_before_beacons():
    heard_dbm = {}

    class Listener:
        def run(self, radio):
            frame = yield radio.receive(868_100_000, 10)
            heard_dbm[radio.id] = frame.rx_power_dbm

    listeners = device([], positions_m=[[10, 0], [70, 0]], protocol=Listener)
    scenario = lorawan("1 min", {"channels": ["868.1 MHz"]}, a=device(at(1), 20), b=listeners)
    netsim.run(under(Wall, scenario))
    assert heard_dbm == pytest.approx({"b-0": -46, "b-1": -66})
    group = netsim.load(under(Wall, scenario)).harvesting_group("b")
    assert group.gain_from([60, 0], 2) == pytest.approx([1e-8, 1e-6])
