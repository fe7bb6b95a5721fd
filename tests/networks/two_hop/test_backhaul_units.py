"""A limited backhaul against values worked out by hand. `support.two_hop.two_hop` gives the numbers."""

import numpy as np
import pytest

import netsim
from netsim.controllers.two_hop import CONTROLLERS
from support import assert_balances, traced
from support.two_hop import Fixed, sender, two_hop

RELAYS_M = [[1000, 0], [0, 1000], [-1000, 0]]


def three_relays(duration="30 ms", rate="100 kbit/s", **network):
    """Five devices at a base station with five channels, and one behind each of three aggregators."""
    near = sender(positions_m=[[100, 0]] * 5, min_rate=rate)
    far = sender(positions_m=[[1100, 0], [0, 1100], [-1100, 0]], min_rate=rate)
    return two_hop(duration, {"direct_channels": 5} | network, {"positions_m": RELAYS_M}, near=near, far=far)


def first_observation(scenario):
    controller = Fixed([-1] * 8)
    netsim.run(scenario, controller=controller)
    return controller.seen[0]


@pytest.mark.parametrize(
    ("network", "direct_channels", "backhaul_kbps"),
    [
        ({}, 5, [200, 200, 200]),
        ({"backhaul_units": 2}, 3, [200, 200, 0]),
        ({"backhaul_units": 4}, 2, [200, 200, 200]),
        ({"backhaul_units": 2, "backhaul_band": "own"}, 5, [200, 200, 0]),
        ({"backhaul_units": 2, "backhaul_division": "equal"}, 3, [400 / 3] * 3),
        ({"backhaul_units": 4, "backhaul_division": "equal"}, 2, [200, 200, 200]),
        ({"backhaul_units": 1, "backhaul_bandwidth": "110 kHz"}, 3, [220, 0, 0]),
    ],
)
def test_the_controller_sees_how_the_band_is_divided(network, direct_channels, backhaul_kbps):
    seen = first_observation(three_relays(**network))
    assert seen.channels.tolist() == [direct_channels, 3, 3, 3]
    assert seen.backhaul_bps[1:] / 1e3 == pytest.approx(backhaul_kbps)
    assert seen.lacks_unit.tolist() == [False, *(one == 0 for one in backhaul_kbps)]


@pytest.mark.parametrize("name", CONTROLLERS)
@pytest.mark.parametrize(
    ("division", "units", "relayed"), [("whole", 1, 1), ("equal", 1, 0), ("equal", 2, 3)]
)
def test_every_controller_and_the_bound_keep_to_the_units(name, division, units, relayed):
    """A third of one unit carries 67 kbit/s, which is too little, and a third of two carries 133."""
    scenario = three_relays("10 ms", backhaul_units=units, backhaul_division=division)
    summary = netsim.run(scenario, controller=name).summary
    assert summary["mean_scheduled"] == summary["mean_served_bound"] == 5 - units + relayed
    if name != "max_rss":
        assert (summary["mean_served"], summary["mean_served_relayed"]) == (5 - units + relayed, relayed)


@pytest.mark.parametrize(
    ("plan", "message"),
    [(Fixed([-1] * 7 + [3]), "no backhaul unit"), (Fixed([0] + [-1] * 7, 3), "no such channel")],
)
def test_a_decision_may_use_neither_an_idle_aggregator_nor_the_backhauls_band(plan, message):
    assert netsim.run(three_relays(), controller=plan).summary["mean_served"] == 1
    with pytest.raises(netsim.RunError, match=message):
        netsim.run(three_relays(backhaul_units=2), controller=plan)


@pytest.mark.slow
def test_divided_units_are_slower_on_the_air_and_need_less_power():
    _, up, _ = traced(three_relays(backhaul_units=2, backhaul_division="equal"))
    backhaul = up[up.device.str.startswith("relay")]
    assert backhaul.channel.nunique() == 3
    assert backhaul.rate_bps.to_numpy() == pytest.approx(400e3 / 3)
    # An SNR of 3 through 130 dB takes 0.3 W in a whole unit.
    assert 10 ** (backhaul.tx_power_dbm.to_numpy() / 10 - 3) == pytest.approx(0.3 * 2 / 3)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "while_down"), [(1, 1), (2, 2)])
def test_an_aggregator_that_loses_its_base_station_gets_only_a_free_unit(units, while_down):
    """The decision of the first frame stays in force, so it is the medium that must stop the aggregator."""
    network = {"backhaul_units": units, "backhaul_band": "own", "backhaul_snr": "20 dB"}
    relays = {"positions_m": [[1000, 0], [4000, 0]], "tx_power": "90 dBm"}
    scenario = two_hop("100 ms", network, relays, a=sender(positions_m=[[1100, 0], [3900, 0]]))
    down = [{"start": "50 ms", "nodes": [0]}]
    scenario["access_points"]["mast"] |= {"positions_m": [[0, 0], [5000, 0]], "outages": down}
    plan = Fixed([2, 3], [0, 1])
    plan.decides_once = True
    result, up, _ = traced(scenario, controller=plan)
    assert_balances(result)
    assert result.summary["mean_served"] == result.summary["mean_served_bound"] == (2 + while_down) / 2
    late = up[(up.start_ns >= 50e6) & up.device.str.startswith("relay")]
    assert sorted(set(late.device)) == ["relay-0", "relay-1"][2 - while_down :]
    assert not late.duplicated(["start_ns", "channel"]).any()


def test_check_names_the_idle_aggregators_and_the_band(cli):
    status, printed, errors = cli("check", "two-hop", "--set", "network.backhaul_units=3")
    text = " ".join((printed + errors).split())
    assert status == 0
    assert "10 of 16 get no backhaul unit" in text
    assert "3 150 kHz 11" in text


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"backhaul_units": 5}, "backhaul_units.*take 5 of the 5 direct channels"),
        ({"backhaul_units": 0}, "backhaul_units"),
        ({"backhaul_division": "equal"}, "backhaul_division.*Set backhaul_units"),
    ],
)
def test_units_that_make_no_sense_are_refused(network, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.load(three_relays(**network))


def test_units_take_nothing_where_there_is_no_aggregator():
    scenario = three_relays(backhaul_units=2, backhaul_division="equal")
    del scenario["access_points"]["relay"]
    assert np.array_equal(first_observation(scenario).channels, [5])
