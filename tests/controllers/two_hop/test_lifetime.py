import numpy as np
import pytest

import netsim
from netsim.controllers.two_hop.lifetime import Lifetime
from support.two_hop import Fixed, sender, two_hop

RADIO = {
    "voltage": "1 V",
    "tx_current": "0 A",
    "rx_current": "0 A",
    "sleep_current": "0 A",
    "amplifier_efficiency": 0.5,
}


def test_reports_carry_the_battery_level():
    controller = Fixed([1, 0], [0, 1])
    netsim.run(
        two_hop("30 ms", a=sender(hardware=RADIO, battery={"capacity": "1 mJ"}), b=sender(100)),
        controller=controller,
    )
    assert [seen.remaining_j[0] for seen in controller.seen] == pytest.approx([1e-3, 0.998e-3, 0.996e-3])
    assert controller.seen[0].remaining_j[1] == np.inf


@pytest.mark.parametrize(("controller", "route"), [("min_cost_matching", 0), ("lifetime", 1)])
def test_the_weak_battery_gets_the_cheap_link(controller, route):
    # The aggregator has one channel. It saves the strong device more power, but the weak one needs it more.
    scenario = two_hop(
        "200 ms",
        {"relay_channels": 1},
        weak=sender(800, hardware=RADIO, battery={"capacity": "1 J"}, tx_power="30 dBm"),
        strong=sender(900, hardware=RADIO, battery={"capacity": "1 kJ"}, tx_power="30 dBm"),
    )
    del scenario["access_points"]["mast"]["coverage"]
    result = netsim.run(scenario, controller=controller)
    assert (result.devices.next_hop[0], result.summary["mean_served"]) == (route, 2)


@pytest.mark.slow
def test_sitting_out_fades_keeps_the_target_and_delivers_everything_later():
    crowd = sender(
        positions_m=[[1100, 0], [1000, 150], [120, 0]],
        traffic={"model": "poisson", "period": "50 ms", "payload": "100 B"},
        hardware=RADIO,
        battery={"capacity": "1 J"},
        tx_power="30 dBm",
    )
    scenario = two_hop(
        "30 s",
        {"direct_channels": 1, "relay_channels": 2, "backhaul_snr": "50 dB"},
        propagation={"fading": "rayleigh"},
        crowd=crowd,
    )
    always, thrifty = (
        netsim.run(scenario, controller=one).summary for one in ("min_cost_matching", Lifetime(0.9))
    )
    assert thrifty["mean_scheduled"] / thrifty["mean_waiting"] == pytest.approx(0.9, abs=0.02)
    assert thrifty["delivery_ratio"] == always["delivery_ratio"] == 1
    assert thrifty["energy_j"] < 0.6 * always["energy_j"]


def test_where_channels_are_scarce_nobody_waits_for_ever():
    crowd = sender(positions_m=[[1010, 0], [1100, 0], [1250, 0]], hardware=RADIO, battery={"capacity": "1 J"})
    devices = netsim.run(two_hop("1 s", {"relay_channels": 1}, crowd=crowd), controller="lifetime").devices
    assert devices.served_ratio.min() >= 1 / 8
