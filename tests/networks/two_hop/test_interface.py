"""What a user meets: result files, the report, `netsim solve` and the messages for bad input."""

import json
import subprocess
import sys

import networkx as nx
import pytest

import netsim
from netsim.controllers.two_hop import CONTROLLERS
from netsim.plots.figures.maps import route_map
from support.two_hop import sender, two_hop

INSTANCE = {
    "problem": "two_hop",
    "direct_gain": [[[10], [4], [0], [0]]],
    "relay_gain": [[[0, 0], [30, 60], [20, 1], [40, 40]]],
    "direct_bandwidth_hz": 1,
    "relay_bandwidth_hz": 2,
    "backhaul_bps": 3,
    "noise_w_per_hz": 1,
    "max_power_w": 0.5,
    "min_rate_bps": 2,
}


@pytest.mark.slow
def test_the_graph_and_the_routes_are_stored_and_drawn(tmp_path):
    scenario = two_hop("50 ms", a=sender(), b=sender(100), c=sender(500))
    result = netsim.run(scenario, out=tmp_path / "first")
    netsim.load_result(tmp_path / "first").save(tmp_path / "copy", report=False)
    graph = nx.read_graphml(tmp_path / "copy" / "network.graphml")
    name = dict(graph.nodes(data="name"))
    assert {(name[one], name[other], frames) for one, other, frames in graph.edges(data="frames")} == {
        ("a-0", "relay-0", 5),
        ("b-0", "mast-0", 5),
        ("relay-0", "mast-0", 4),
    }
    assert graph.nodes["a1"] == {"name": "relay-0", "role": "aggregator", "x_m": 1000, "y_m": 0}
    assert result.summary["out_of_reach"] == 1

    lines = route_map(result.devices, result.access_points).axes[0].collections[1:]
    ends_m = [[segment[:, 0].tolist() for segment in one.get_segments()] for one in lines]
    assert ends_m == [[[100, 0]], [[1100, 1000]], [[1000, 0]]]
    html = (tmp_path / "first" / "report.html").read_text()
    assert all(text in html for text in ("Routes", "By hop", "at most 2 could be"))


def test_a_users_own_graph_is_not_overwritten(tmp_path):
    (tmp_path / "network.graphml").write_text("mine")
    with pytest.raises(netsim.InputError, match="not netsim's"):
        netsim.run(two_hop(a=sender()), out=tmp_path)


@pytest.mark.slow
def test_a_network_that_serves_nobody_still_reports(tmp_path):
    scenario = two_hop("20 ms", a=sender(5000))
    del scenario["access_points"]["relay"]
    summary = netsim.run(scenario, out=tmp_path).summary
    assert (summary["mean_served"], summary["mean_served_bound"], summary["served_power_w"]) == (0, 0, None)
    assert "outside the coverage" in summary["warnings"][0]


def solve(cli, tmp_path, controller="min_cost_matching", **changes):
    (tmp_path / "one.json").write_text(json.dumps(INSTANCE | changes))
    return cli("solve", "one.json", "--controller", controller)


def test_solve_gives_the_allocation_worked_out_by_hand(cli, tmp_path):
    shared = json.loads(solve(cli, tmp_path)[1])
    assert (shared["access_point"], shared["channel"]) == ([0, 1, None, None], [0, 1, None, None])
    assert shared["power_w"] == pytest.approx([3 / 10, 2 / 60, 0, 0])
    assert shared["rate_bps"] == pytest.approx([2, 2, 0, 0])
    assert (shared["served"], shared["served_bound"]) == ([True, True, False, False], 2)
    unshared = json.loads(solve(cli, tmp_path, backhaul="unshared")[1])
    assert (unshared["access_point"], unshared["served_bound"]) == ([0, 1, None, 1], 3)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_solve_needs_no_aggregator(cli, tmp_path, name):
    status, out, _ = solve(cli, tmp_path, name, relay_gain=[], backhaul_bps=[], relay_bandwidth_hz=None)
    assert (status, json.loads(out)["access_point"]) == (0, [0, None, None, None])


@pytest.mark.parametrize(
    "change",
    [
        {"relay_gain": [[[1, 1]]]},
        {"direct_gain": [[[1], [1, 2], [1], [1]]]},
        {"direct_gain": [[]]},
        {"relay_bandwidth_hz": None},
        {"backhaul_bps": []},
        {"in_range": [[True] * 4]},
        {"min_rate_bps": 0},
    ],
)
def test_a_bad_instance_names_its_key(cli, tmp_path, change):
    status, _, error = solve(cli, tmp_path, **change)
    assert status == 2
    assert next(iter(change)) in error


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"access_points.mast": None}, "only a base station"),
        ({"access_points.relay.role": None}, "relay.role.*base_station, aggregator"),
        ({"access_points.mast.timeout": "1 s"}, "mast.timeout: unknown key"),
        ({"access_points.relay.buffer": "500 B"}, "packet_size.*raise buffer"),
        ({"controller.options.pause.epsilon": 2}, "epsilon is 2"),
        ({"controller.options.pause.solver": "exact"}, "pause.solver"),
    ],
)
def test_a_bad_scenario_names_its_key(overrides, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.load(two_hop(a=sender()), overrides)


@pytest.mark.slow
def test_pause_does_not_load_cvxpy_unasked():
    script = "import sys, netsim; netsim.load('two-hop').make_controller('pause'); sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_solve_gives_a_row_of_channels_where_several_are_allowed(cli, tmp_path):
    """4 bit/s on two channels of 2 Hz need an SINR of 1 on each, which is less than 3 on one."""
    alone = {"direct_gain": [[[0]]], "relay_gain": [[[10, 10]]], "min_rate_bps": 4, "backhaul_bps": 4}
    assert json.loads(solve(cli, tmp_path, **alone)[1])["served_bound"] == 0
    answer = json.loads(solve(cli, tmp_path, **alone, channels_per_device=2)[1])
    assert (answer["channel"], answer["served"], answer["served_bound"]) == ([[0, 1]], [True], 1)
    assert (answer["power_w"][0], answer["rate_bps"]) == (pytest.approx([0.2, 0.2]), pytest.approx([4]))
