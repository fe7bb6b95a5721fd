"""A controller's optional attributes and its random numbers, and draws that follow ids."""

import pandas as pd
import pytest

import netsim
from netsim.controllers.nbiot import Decision
from support import at
from support.nbiot import cell, meter, summary


class Once:
    decides_once = True

    def __init__(self, **decision):
        self.decision, self.seen = Decision(**decision), []

    def decide(self, observation):
        self.seen.append((observation.time_s, observation.cell, observation.requests))
        return self.decision


def test_one_decision_at_time_zero_sets_up_the_cell_as_the_scenario_would():
    crowd, controller = meter(120, 60), Once(order=[], preambles=[48, 12, 12], backoff_s=1.024)
    decided = netsim.run(cell(crowd=crowd), controller=controller)
    assert (decided.summary["decisions"], controller.seen) == (1, [(0, 0, ())])
    written = cell(network={"level0": {"preambles": 48, "backoff": "1024 ms"}}, crowd=crowd)
    pd.testing.assert_frame_equal(decided.devices, netsim.run(written, controller="round_robin").devices)
    assert decided.summary["delivered"] == 60


def test_each_cell_is_asked_once_and_its_barring_stays():
    scenario, controller = cell("5 min", crowd=meter(120, 100)), Once(barred=range(5))
    scenario["base_stations"]["far"] = {"positions_m": [[90_000, 0]]}
    run = summary(scenario, controller=controller)
    assert controller.seen == [(0, 0, ()), (0, 1, ())]
    assert run["pending"] == 100 - run["delivered"] == pytest.approx(50, abs=15)


def test_a_bad_decision_at_time_zero_stops_the_run():
    with pytest.raises(netsim.RunError, match=r"in frame 0 \(0 s\), broke a limit: preambles"):
        netsim.run(cell(one=meter()), controller=Once(preambles=13))


class Lottery:
    def __init__(self):
        self.draws = []

    def decide(self, observation):
        self.draws.append(observation.rng.random())
        return Decision(order=observation.rng.permutation(len(observation.requests)))


def test_no_two_decisions_share_their_random_numbers():
    scenario, controller = cell(west=meter(120, 20), east=meter(120, 20)), Lottery()
    scenario["base_stations"]["far"] = {"positions_m": [[90_000, 0]], "height": "1.5 m"}
    scenario["devices"]["east"]["positions_m"] = [[90_400, 0]] * 20
    netsim.run(scenario, controller=controller)
    assert len(set(controller.draws)) == len(controller.draws) > 50


@pytest.mark.parametrize("shadowing", ["0 dB", "6 dB"])
def test_a_busy_network_is_the_same_whatever_the_rows_of_its_lists(tmp_path, shadowing):
    """Without shadowing, the devices at x = 2000 m hear both masts equally well."""
    masts = ["west,0,0", "east,4000,0"]
    meters = [f"m{i},{500 * (i % 9)},{100 + 10 * i}" for i in range(90)]

    def devices(masts, meters):
        group = meter(traffic=at(0, 20), downlink=at(40), psm=False, early_data=True)
        del group["positions_m"]
        scenario = cell("2 min", None, {"fading": "rayleigh", "shadowing": shadowing}, meters=group)
        scenario["base_stations"] = {"masts": {}}
        for name, rows in ("masts", masts), ("meters", meters):
            (path := tmp_path / f"{name}.csv").write_text("\n".join(["id,x_m,y_m", *rows]))
            scenario["devices" if name == "meters" else "base_stations"][name]["file"] = str(path)
        result = netsim.run(scenario, controller=Lottery())
        table = result.devices.assign(cell=result.access_points.id[result.devices.cell].to_numpy())
        return table.set_index("id").sort_index()

    listed = devices(masts, meters)
    assert listed.preambles.sum() > 4 * len(listed)
    pd.testing.assert_frame_equal(listed, devices(["away,900000,0", *masts[::-1]], meters[::-1]))
