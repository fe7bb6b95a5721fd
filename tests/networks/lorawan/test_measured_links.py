"""Measured links and gateways' thresholds, against the closed forms of what they stand for."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, multivariate_normal, norm

import netsim
from netsim.protocols import Frame
from support import assert_balances, at, device, every, lorawan, traced

FREE = {"duty_cycle": "none"}
FLOOR = {"noise_floor": "-117 dBm"}
"""SF7 then needs -124.5 dBm, which is a loss of 138.5 dB from 14 dBm."""


@pytest.fixture
def measured(tmp_path):
    def scenario(rows, keys=None, duration="10 h", network=FREE, gateway=FLOOR, propagation=None, **devices):
        (path := tmp_path / "links.csv").write_text(rows)
        devices = devices or {"a": device(every("10 s"))}
        links = {"file": str(path)} | (keys or {})
        return lorawan(duration, network, gateway, propagation, **devices) | {"measured_links": links}

    return scenario


def assert_share(hits, share):
    low, high = binom.interval(0.9999, len(hits), share)
    assert low <= np.sum(hits) <= high, (np.mean(hits), share)


@pytest.mark.parametrize("engine", ["process", "fleet"])
def test_a_frame_is_heard_with_the_chance_that_spread_threshold_and_erasure_give(measured, engine):
    rows = "device,gateway,loss_db,spread_db,erasure_rate,868.1 MHz,868.3 MHz\na-0,mast-0,136,3,0.2,5,-4\n"
    gateway = FLOOR | {"threshold_offset": "-1 dB", "threshold_spread": "4 dB"}
    result, up, _ = traced(measured(rows, gateway=gateway, propagation={"fading": "rayleigh"}), engine=engine)
    assert_balances(result)
    for frequency_hz, term_db in (868_100_000, 5), (868_300_000, -4), (868_500_000, 0):
        frames = up[up.frequency_hz == frequency_hz]
        assert frames.rx_power_dbm.mean() == pytest.approx(14 - 136 - term_db, abs=0.35)
        assert frames.rx_power_dbm.std() == pytest.approx(3, abs=0.25)
        strong = norm.cdf((139.5 - 136 - term_db) / 5)
        assert_share(frames.outcome == "received", 0.8 * strong)
        assert_share(frames.outcome == "erased", 0.2 * strong)
    np.testing.assert_allclose(up.snr_db, up.rx_power_dbm + 117)
    assert result.summary["dropped"]["erased"] == result.summary["lost"]["erased"] > 0
    assert "erasure_rate" in result.explain(up[up.outcome == "erased"].iloc[0])


def test_a_channels_erasure_rate_replaces_the_links(measured):
    header = "device,gateway,loss_db,erasure_rate,erasure_rate 868.1 MHz,erasure_rate 868.3 MHz,868.3 MHz"
    _, up, _ = traced(measured(f"{header}\na-0,mast-0,100,0.2,0.7,,3\n"))
    for frequency_hz, rate in (868_100_000, 0.7), (868_300_000, 0.2), (868_500_000, 0.2):
        assert_share(up.outcome[up.frequency_hz == frequency_hz] == "erased", rate)


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
@pytest.mark.parametrize("link", ["100,0,0.3085", "136.5,4,0"], ids=["erased", "weak"])
def test_correlation_keeps_each_links_share_and_gives_the_bivariate_normal_for_both(
    measured, link, correlation
):
    rows = f"device,gateway,loss_db,spread_db,erasure_rate\na-0,mast-0,{link}\na-0,mast-1,{link}\n"
    gateways = FLOOR | {"positions_m": [[0, 0], [50, 0]]}
    simulation = netsim.Simulation(measured(rows, {"correlation": correlation}, gateway=gateways))
    result, frames = simulation.run(), np.arange(3600)
    for received in result.access_points.received:
        assert_share(frames < received, norm.cdf(0.5))
    both_lost = multivariate_normal.cdf(
        [-0.5, -0.5], cov=[[1, correlation], [correlation, 1]], allow_singular=True
    )
    assert_share(frames < result.summary["received"], 1 - both_lost)
    twice = result.access_points.received.sum() - result.summary["received"]
    assert simulation._run.network.link_counts().shared.tolist() == [twice, twice]


def test_a_blank_spread_keeps_the_fading_and_zero_has_none(measured):
    rows = "device,gateway,loss_db,spread_db\na-0,mast-0,135,\nb-0,mast-0,135,0\n"
    groups = {"a": device(every("10 s")), "b": device(every("10 s", phase="5 s"))}
    _, up, _ = traced(measured(rows, propagation={"fading": "rayleigh"}, **groups))
    assert_share(up.outcome[up.device == "a-0"] == "received", np.exp(-(10**-0.35)))
    np.testing.assert_allclose(up.rx_power_dbm[up.device == "b-0"], -121)


@pytest.mark.parametrize("sf", range(7, 13))
def test_the_sensitivity_is_the_floor_plus_the_required_snr_plus_the_offset(measured, sf):
    edge_db = 14 + 110 + 7.5 + 2.5 * (sf - 7) - 2
    rows = f"device,gateway,loss_db\na-0,mast-0,{edge_db - 0.01}\nb-0,mast-0,{edge_db + 0.01}\n"
    groups = {name: device(at(time), spreading_factor=sf) for name, time in (("a", 1), ("b", 10))}
    gateway = {"noise_floor": "-110 dBm", "threshold_offset": "2 dB"}
    _, up, _ = traced(measured(rows, duration="1 min", gateway=gateway, **groups))
    assert up.outcome.tolist() == ["received", "too_weak"]
    assert up.snr_db[0] == pytest.approx(-7.5 - 2.5 * (sf - 7) + 2.01)


def test_a_floor_and_a_sensitivity_do_not_go_together_and_a_floor_survives_storing(tmp_path):
    scenario = lorawan(gateway=FLOOR, a=device(at(1)))
    with pytest.raises(netsim.InputError, match="noise_floor already gives"):
        netsim.load(scenario, {"gateways.mast.sensitivity_dbm": [-130] * 6})
    assert netsim.load(netsim.load(scenario).resolved()).settings.gateways["mast"].noise_floor_dbm == -117


def test_an_erased_frame_still_interferes(measured):
    rows = "device,gateway,loss_db,erasure_rate\na-0,mast-0,100,1\nb-0,mast-0,120,0\n"
    network = FREE | {"channels": ["868.1 MHz"]}
    _, up, _ = traced(measured(rows, duration="1 min", network=network, a=device(at(1)), b=device(at(1))))
    assert dict(zip(up.device, up.outcome, strict=True)) == {"a-0": "erased", "b-0": "interference"}


def test_downlinks_take_the_loss_the_spread_and_their_frequencys_term_but_are_not_erased(measured):
    rows = "device,gateway,loss_db,spread_db,erasure_rate,868.1 MHz\na-0,mast-0,110,2,0.5,6\n"
    _, _, down = traced(measured(rows, a=device(every("10 s"), confirmed=True)))
    loss_db = (down.tx_power_dbm - down.rx_power_dbm).groupby(down.frequency_hz)
    np.testing.assert_allclose(loss_db.mean(), [116, 110, 110], atol=0.35)
    np.testing.assert_allclose(loss_db.std(), 2, atol=0.25)
    assert set(down.outcome) == {"received"}


@pytest.mark.parametrize(
    ("columns", "gateway", "share"),
    [
        ("spread_db\na-0,mast-0,176,25", {}, norm.cdf(-37.5 / 25)),
        ("868.1 MHz\na-0,mast-0,190,-60", {}, 1 / 3),
        ("spread_db\na-0,mast-0,176,0", {"threshold_spread": "20 dB"}, norm.cdf(-37.5 / 20)),
    ],
)
def test_a_link_far_below_the_sensitivity_stays_within_earshot_if_some_frames_cross_it(
    measured, columns, gateway, share
):
    gateways = FLOOR | gateway | {"positions_m": [[0, 0], [50, 0]]}
    result = netsim.run(measured(f"device,gateway,loss_db,{columns}\n", gateway=gateways))
    assert_share(np.arange(3600) < result.access_points.received[0], share)


def test_the_first_sf_and_the_margin_follow_the_mean_over_the_channels(measured):
    rows = "device,gateway,loss_db,868.1 MHz,868.3 MHz,868.5 MHz\na-0,mast-0,136,3,6,9\n"
    result = netsim.run(measured(rows, duration="1 min", a=device(at(1), spreading_factor="auto")))
    assert result.devices.spreading_factor[0] == 9
    assert result.links.margin_db[0] == pytest.approx(14 - 142 + 137)


def test_a_protocols_frames_cross_measured_links(measured):
    class Beacon:
        def run(self, radio):
            while True:
                yield radio.sleep(10)
                yield radio.transmit(Frame(10), 868_100_000)

    powers_dbm = []

    class Listener:
        def run(self, radio):
            while True:
                if frame := (yield radio.receive(868_100_000, 100)):
                    powers_dbm.append(frame.rx_power_dbm)

    rows = "device,gateway,loss_db,spread_db,868.1 MHz\nb-0,mast-0,90,0,0\na-0,mast-0,200,2,-90\n"
    scenario = measured(
        rows,
        duration="2 h",
        network=FREE | {"channels": ["868.1 MHz"]},
        gateway={"protocol": Beacon, "tx_power": "14 dBm"},
        b=device([]),
        a=device([], protocol=Listener),
    )
    netsim.run(scenario)
    assert len(powers_dbm) > 700
    assert (np.mean(powers_dbm), np.std(powers_dbm)) == pytest.approx((-96, 2), abs=0.3)


@pytest.mark.parametrize("engine", ["process", "fleet"])
def test_link_counts_set_what_an_idle_network_would_decode_against_what_was(measured, engine):
    rows = "device,gateway,loss_db,spread_db,erasure_rate\na-0,mast-0,137,3,0.2\na-0,mast-1,130,1,0\n"
    gateway = FLOOR | {"positions_m": [[0, 0], [500, 0]], "outages": [{"start": "1 h", "stop": "2 h"}]}
    crowd = device({"model": "poisson", "period": "1 s", "payload": "40 B"})
    idle = measured(rows, duration="3 h", gateway=gateway, a=device(every("10 s")))
    busy = netsim.Simulation(idle, overrides={"devices.crowd": crowd}, engine=engine)
    busy.devices["crowd-0"].move_to(90, 0)
    result, counts = busy.run(), busy._run.network.link_counts().sort_values("gateway")
    assert counts.device.tolist() == [0, 0]
    assert counts.detectable.tolist() == netsim.run(idle).access_points.received.tolist()
    assert (counts.received < counts.detectable).all()
    assert counts.received.max() <= result.devices.received[0] <= counts.received.sum()


def test_a_runs_own_links_give_that_run_again(tmp_path):
    meters = {"count": 40, "placement": {"shape": "disc", "radius": "3 km"}, "traffic": every("1 min")}
    gateway = {"positions_m": [[0, 0], [900, 0], [0, 2500]], "antenna_gain": "3 dB"}
    propagation = {"shadowing": "7 dB", "fading": "rayleigh"}
    scenario = lorawan("1 h", FREE, gateway, propagation, meters=meters | {"indoor_loss": "8 dB"})
    first = netsim.run(scenario, out=tmp_path / "first", report=False)
    changes = {"measured_links.file": tmp_path / "first" / "links.csv", "propagation.exponent": 6}
    second = netsim.run(scenario, overrides=changes)
    pd.testing.assert_frame_equal(first.devices, second.devices)
    assert "indoor_loss will change only the other links" in " ".join(second.summary["notes"])
