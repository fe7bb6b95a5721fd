"""Laws that hold in every two-hop scenario, tried on random ones, and the bundled scenarios' figures."""

import random

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.controllers.two_hop import CONTROLLERS
from support import assert_balances, traced
from support.two_hop import two_hop


def random_scenario(seed):
    pick = random.Random(seed).choice
    network = {
        "backhaul": pick(["shared", "unshared"]),
        "backhaul_snr": pick(["20 dB", "3 dB"]),
        "signalling": pick(["ideal", "over_the_air"]),
    } | pick([{}, {"report_slots": 1, "grant_slots": 1}, {"idle_slots": 3}])
    network |= pick([{"data_slots": 6}, {"data_slots": 1, "slot": "6 ms"}])
    outages = [[], [{"start": "40 ms", "stop": "90 ms", "nodes": [0]}], [{"start": "120 ms"}]]
    relays = {
        "positions_m": [[600, 0], [700, 100], [600, 0]][: pick([3, 2, 1])],
        "coverage": pick(["500 m", "200 m"]),
        "outages": pick(outages),
        "header": pick(["0 B", "20 B"]),
        "timeout": pick(["0 s", "25 ms"]),
    } | pick([{}, {"buffer": "120 B", "packet_size": "70 B"}])
    fading = pick([{"fading": "rayleigh"}, {}, {"fading": "rayleigh", "speed": "9 m/s", "shadowing": "6 dB"}])
    controller = {"name": pick(list(CONTROLLERS)), "delay_frames": pick([0, 1])}
    controller |= pick([{}, {"knowledge": "noisy", "rho": 0.95}, {"margin": "3 dB", "age_frames": 2}])

    def group():
        sources = [{"model": "poisson", "period": "9 ms", "payload": "30 B"}, {"model": "saturated"}]
        coming = [{}, {"churn": {"present": "80 ms", "absent": "30 ms"}}, {"mobility": {"speed": "999 m/s"}}]
        return (
            {
                "count": pick([5, 3, 1]),
                "placement": {"shape": "disc", "radius": pick(["700 m", "1 mm"]), "centre_m": [600, 0]},
                "traffic": pick(sources),
                "queue_limit": 4,
                "min_rate": pick(["30 kbit/s", "100 kbit/s"]),
            }
            | pick([{}, {"battery": {"capacity": "3 mJ"}}])
            | pick(coming)
        )

    scenario = two_hop("153.7 ms", network, relays, fading, controller, a=group(), b=group())
    bases = {"positions_m": [[0, 0], [1300, 0]], "coverage": "500 m", "outages": pick(outages)}
    scenario["access_points"]["mast"] |= bases
    if seed % 10 == 9:
        del scenario["access_points"]["relay"]
    if seed >= 30:
        scenario["network"] |= {
            "direct_channels": 4,
            "channels_per_device": pick([2, 3]),
            "backhaul_units": pick([1, 2]),
            "backhaul_band": pick(["direct", "own"]),
            "backhaul_division": pick(["whole", "equal"]),
        }
    return scenario | {"seed": seed}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(42))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_laws(seed):
    scenario = random_scenario(seed)
    result, up, _ = traced(scenario)
    summary, devices, access_points = result.summary, result.devices, result.access_points
    first, second, dropped = summary["first_hop"], summary["second_hop"], summary["dropped"]
    assert_balances(result)
    assert access_points.dropped.sum() == dropped["buffer_full"] + dropped["aggregator_down"]
    assert access_points.forwarded.sum() == second["delivered"] <= summary["delivered"]
    assert (result.timeline.held_bytes <= 120 * 3).all() or "buffer" not in scenario["access_points"].get(
        "relay", {}
    )
    # Messages have 30 or 100 B, and a device holds at most five.
    assert (
        access_points.held_bytes.sum() / 100
        <= summary["pending"]
        <= access_points.held_bytes.sum() / 30 + 5 * len(devices)
    )

    # A data frame has a row for each of its channels.
    data_frames = up.drop_duplicates(["start_ns", "device"])
    finished = data_frames[data_frames.outcome != "device_dead"]
    assert summary["transmissions"] == len(finished)
    assert summary["transmissions"] == first["transmissions"] + second["transmissions"]
    assert summary["received"] == access_points.received.sum()
    assert finished.device.str.startswith("relay").sum() == second["transmissions"]
    assert not up.duplicated(["start_ns", "access_point", "channel"]).any()
    got = data_frames[data_frames.outcome == "received"]
    at_base = got[got.access_point.str.startswith("mast")]
    header_bytes = int(scenario["access_points"].get("relay", {}).get("header", "0 B")[:-2])
    sent_bits = 8 * (summary["delivered_bytes"] + header_bytes * second["packets"])
    assert sent_bits <= (at_base.rate_bps * at_base.airtime_ns).sum() / 1e9 * (1 + 1e-6)

    assert summary["mean_served"] <= summary["mean_scheduled"] <= summary["mean_waiting"]
    assert summary["mean_served"] * summary["frames"] <= first["received"] + 1e-9
    often = netsim.run(scenario | {"timeline_step": "5.3 ms"})
    frames = often.timeline.dropna(subset="mean_served")
    assert (frames.mean_served <= frames.mean_served_bound).all()
    assert (frames.mean_served_bound <= frames.mean_waiting).all()
    pd.testing.assert_frame_equal(often.devices, devices, rtol=1e-7)
    pd.testing.assert_frame_equal(often.access_points, access_points)

    states_j = devices.filter(regex="energy_.+_j").sum(axis=1)
    np.testing.assert_allclose(states_j, devices.energy_j, rtol=1e-9, equal_nan=False)
    stored = devices.dropna(subset="initial_j")
    np.testing.assert_allclose(states_j[stored.index] + stored.remaining_j, stored.initial_j, rtol=1e-9)
    died_ns = devices.set_index("id").died_at_s.reindex(got.device).to_numpy() * 1e9
    assert not (got.end_ns.to_numpy() > died_ns + 1).any()
    if scenario["network"]["signalling"] == "ideal":
        radiated_j = (10 ** (up.tx_power_dbm / 10 - 3) * up.airtime_ns / 1e9).groupby(up.device).sum()
        # A frame that the end of the run cut off is in no trace. It lasted under 6 ms, at 10 W or less.
        unseen_j = (
            access_points.radiated_j.to_numpy()
            - radiated_j.reindex(access_points.id, fill_value=0).to_numpy()
        )
        assert ((unseen_j > -1e-12) & (unseen_j < 0.06)).all()


@pytest.mark.slow
def test_the_bundled_scenario_ranks_the_controllers():
    names = ["max_rss", "random", "max_rss_optimised", "pause", "min_cost_matching"]
    runs = netsim.compare("two-hop", names, seeds=12, overrides={"duration": "10 ms"}, jobs=1).runs
    means = runs.groupby("controller").mean(numeric_only=True)
    served, power_w = means.mean_served, means.served_power_w
    assert (runs.groupby("seed").mean_served_bound.nunique() == 1).all()
    assert served.pause >= served.max_rss_optimised > served.max_rss
    assert served.min_cost_matching > served.random > served.max_rss
    assert served.max_rss_optimised == pytest.approx(130, abs=6)
    assert served.min_cost_matching >= 0.99 * means.mean_served_bound.pause
    assert power_w.min_cost_matching < power_w.random < power_w.max_rss


def test_a_longer_timeout_trades_latency_for_energy():
    summaries = [
        netsim.run(
            "two-hop-timeout", overrides={"duration": "8 s", "access_points.aggregators.timeout": wait}
        ).summary
        for wait in ("0 s", "500 ms", "2 s")
    ]
    latency_s, energy_j = (
        np.array([one[name] for one in summaries]) for name in ("latency_mean_s", "access_point_energy_j")
    )
    assert (np.diff(latency_s) > 0).all()
    assert (np.diff(energy_j / [one["second_hop"]["delivered"] for one in summaries]) < 0).all()
