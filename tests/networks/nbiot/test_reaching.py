"""Downlinks, power-saving timers, cells and traffic."""

import numpy as np
import pytest

import netsim
from support import at, every
from support.nbiot import cell, meter, summary, traced


def arrival_s(at_s, duration="10 min", network=None, **keys):
    run = summary(cell(duration, network, one=meter(downlink=at(at_s), **keys)))
    latency_s = run["downlink_messages"]["latency_mean_s"]
    return None if latency_s is None else at_s + latency_s, run


def test_a_downlink_waits_until_its_device_can_be_reached():
    time_s, run = arrival_s(5, release_assistance=False)
    assert 5 < time_s < 5.05
    assert (run["pages"], run["connections"]) == (0, 1)
    time_s, _ = arrival_s(5, network={"connected_drx": "2048 ms"}, release_assistance=False)
    assert 6.144 < time_s < 6.2
    time_s, _ = arrival_s(6, network={"connected_drx": "10.24 s"}, release_assistance=False)
    assert 10.24 < time_s < 10.3
    time_s, run = arrival_s(5, t3324="20 s")
    assert 5 < time_s < 5 + 2.56 + 0.5
    assert (run["pages"], run["connections"]) == (1, 2)
    time_s, run = arrival_s(25, t3324="20 s")
    assert (time_s, run["downlink_messages"]["pending"]) == (None, 1)
    time_s, run = arrival_s(25, t3324="20 s", traffic=at(0, 100))
    assert 100.3 < time_s < 101
    time_s, run = arrival_s(25, t3324="20 s", t3412="4 min")
    assert 240.517 + 0.3 < time_s < 241.5
    assert (run["pages"], run["tracking_updates"]) == (0, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "mean_s"),
    [({}, 2.56 / 2), ({"edrx": "81.92 s", "paging_window": "20.48 s"}, (7 * 2.56**2 + 64**2) / 2 / 81.92)],
)
def test_the_wait_for_a_page_follows_the_cycle(keys, mean_s):
    """The mean of the residual time to the next occasion, and about 0.45 s to connect."""
    group = meter(
        120, 100, traffic=[], downlink={"model": "poisson", "period": "2 h", "payload": "8 B"}, psm=False
    )
    flow = summary(cell("40 h", valves=group | keys))["downlink_messages"]
    assert flow["latency_mean_s"] - 0.45 == pytest.approx(mean_s, rel=0.06)


def test_a_downlink_to_a_device_beyond_reach_is_given_up():
    _, run = arrival_s(5, "1 h", traffic=[], psm=False, tx_power="-20 dBm")
    assert (run["pages"], run["downlink_messages"]["dropped"]["access_failed"]) == (4, 1)


def test_reports_restart_t3412_and_first_updates_are_spread():
    assert summary(cell("1 d", one=meter(traffic=every("50 min"), t3412="1 h")))["tracking_updates"] == 0
    assert summary(cell("1 d", one=meter(traffic=every("6 h"), t3412="150 min")))["tracking_updates"] == 8
    run, rows = traced(cell("1 h", silent=meter(120, 200, traffic=[], t3412="1 h")))
    assert run["tracking_updates"] >= 199
    assert np.histogram(rows[rows.kind == "update"].start, 4)[0].min() > 30


@pytest.mark.parametrize("minutes", [54, 186])
def test_t3412_counts_in_its_plain_form_too(minutes):
    """Only steps of 6 min give these. 54 min is the usual default."""
    run = summary(cell("1 d", one=meter(t3412=f"{minutes} min")))
    assert run["tracking_updates"] == 24 * 60 // minutes


def test_a_message_during_the_inactivity_timer_keeps_the_connection():
    run, rows = traced(cell(one=meter(traffic=at(0, 10), release_assistance=False)))
    assert (run["delivered"], run["connections"], run["preambles"]) == (2, 1, 2)
    assert rows[rows.kind == "release"].start.item() - rows[rows.kind == "uplink"].end.item() in range(
        20_000, 20_050
    )


def test_devices_camp_on_the_cell_they_hear_best_and_cells_do_not_share():
    scenario = cell(
        **{
            name: meter() | {"positions_m": [[x_m, 0]]}
            for name, x_m in zip("abc", (100, 900, 1900), strict=True)
        }
    )
    scenario["base_stations"]["far"] = {"positions_m": [[2000, 0]], "height": "1.5 m"}
    result = netsim.run(scenario)
    assert list(result.devices.cell) == [0, 0, 1]
    assert list(result.access_points.received) == list(result.access_points.devices) == [2, 1]
    # 30 log10(1100 / 900) is 2.6 dB.
    louder = netsim.run(scenario, overrides={"base_stations.far.tx_power": "46 dBm"}).devices
    assert list(louder.cell) == [0, 1, 1]
    assert louder.link_loss_db[1] == pytest.approx(100 + 30 * np.log10(11))
    assert louder.latency_mean_s[0] == result.devices.latency_mean_s[2]


@pytest.mark.slow
def test_the_traffic_mix_has_the_published_means():
    result = netsim.run("nbiot-meters")
    meters = result.devices[result.devices.group != "valves"]
    assert meters.generated.mean() == pytest.approx(11.2)
    valve_bytes = 20 * 50
    # The mean of min(200, 20 U^(-1 / 2.5)).
    mean_bytes = 20 + 20 / 1.5 * (1 - 0.1**1.5)
    assert (result.summary["delivered_bytes"] - valve_bytes) / meters.delivered.sum() == pytest.approx(
        mean_bytes, rel=0.03
    )
    assert result.summary["acknowledged"] / meters.delivered.sum() == pytest.approx(0.5, abs=0.02)
