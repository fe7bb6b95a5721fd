"""NB-IoT when base stations fail, and when devices move."""

import pytest

import netsim
from support import at
from support.nbiot import RX_W, cell, meter, traced


def two_cells(second_loss_db, outages, **keys):
    """A meter at 130 dB from the first base station, and at another loss from the second."""
    scenario = cell("10 min", a=meter(130, **keys))
    second_m = scenario["devices"]["a"]["positions_m"][0][0] + 100 * 10 ** ((second_loss_db - 100) / 30)
    scenario["base_stations"]["mast"] |= {"positions_m": [[0, 0], [second_m, 0]], "outages": outages}
    return scenario


FIRST_DOWN = [{"start": "100 s", "stop": "300 s", "nodes": [0]}]


def test_a_device_takes_another_cell_at_its_own_level_and_comes_back():
    summary, rows = traced(two_cells(150, FIRST_DOWN, traffic=at(10, 200, 400)))
    data = rows[rows.kind == "msg5"]
    assert data.access_point.tolist() == ["mast-0", "mast-1", "mast-0"]
    assert data.coverage_level.tolist() == [0, 1, 0]
    assert (summary["delivered"], summary["reselections"]) == (3, 2)


def test_without_a_cell_in_reach_a_device_searches_sends_nothing_and_drops_its_message():
    scenario = two_cells(170, FIRST_DOWN, traffic=at(200))
    summary, rows = traced(scenario)
    assert (len(rows), summary["dropped"]["receiver_down"]) == (0, 1)
    # It synchronises as usual, for 300 ms, and then searches for as long as the deepest level would need.
    assert summary["energy_by_state_j"]["receive"] == pytest.approx((0.3 + 1.5) * RX_W)


def test_random_access_goes_on_in_another_cell_when_its_own_fails():
    _, usual = traced(two_cells(140, [], traffic=at(10)))
    fails_s = (usual.start[0] + 1) / 1000
    summary, rows = traced(two_cells(140, [{"start": f"{fails_s} s", "nodes": [0]}], traffic=at(10)))
    preambles = rows[rows.kind == "msg1"]
    assert preambles.access_point.tolist() == ["mast-0", "mast-1"]
    assert preambles.outcome.tolist() == ["receiver_down", "received"]
    assert summary["delivered"] == 1


def test_a_block_under_way_is_lost_with_its_base_station():
    _, usual = traced(two_cells(170, [], traffic=at(10)))
    fails_s = (usual.end[usual.kind == "msg5"].iloc[0] - 0.5) / 1000
    summary, rows = traced(two_cells(170, [{"start": f"{fails_s} s", "nodes": [0]}], traffic=at(10)))
    assert (rows.kind.iloc[-1], rows.outcome.iloc[-1]) == ("msg5", "receiver_down")
    assert summary["lost"]["receiver_down"] == summary["dropped"]["receiver_down"] == 1


def test_a_downlink_is_dropped_after_pages_that_no_cell_could_send():
    summary, _ = traced(two_cells(170, FIRST_DOWN, traffic=[], psm=False, downlink=at(150, 400)))
    downlinks = summary["downlink_messages"]
    assert (downlinks["dropped"]["sender_down"], downlinks["delivered"]) == (1, 1)


def test_a_device_on_a_track_camps_on_the_nearest_cell_whenever_it_wakes(tmp_path):
    (tmp_path / "road.csv").write_text("time_s,x_m,y_m\n0,500,0\n600,5500,0\n")
    van = meter(traffic=at(0, 250, 350, 590), mobility={"model": "track", "file": str(tmp_path / "road.csv")})
    del van["positions_m"]
    scenario = cell("10 min", a=van)
    scenario["base_stations"]["mast"]["positions_m"] = [[0, 0], [6000, 0]]
    result = netsim.run(scenario, trace=True)
    data = result.packets[result.packets.kind == "msg5"]
    assert data.access_point.tolist() == ["mast-0", "mast-0", "mast-1", "mast-1"]
    assert (result.devices.cell[0], result.summary["reselections"]) == (1, 1)


def test_a_message_handed_to_a_connected_device_uses_its_connection():
    sim = netsim.Simulation(cell(a=meter(release_assistance=False)))
    sim.run(until=5)
    sim.devices["a-0"].enqueue(10)
    summary = sim.run().summary
    assert (summary["delivered"], summary["connections"], summary["accesses"]) == (2, 1, 2)


def test_a_modem_that_sleeps_through_the_boards_work_synchronises_again():
    def receive_j(second_s):
        board = {"profile": "generic", "after_send": [{"current": "1 mA", "duration": "10 s"}]}
        return traced(cell(a=meter(traffic=at(0, second_s), hardware=board)))[0]["energy_by_state_j"][
            "receive"
        ]

    assert receive_j(5) == pytest.approx(receive_j(30), abs=0.1 * RX_W)
