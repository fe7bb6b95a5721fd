"""The predicted coverage of a run, against the closed form and against the links of devices put on its points."""

import numpy as np
import pytest

import netsim
from support import at, device, lorawan, slotted, station

PICKY = """
import numpy as np
from netsim.scenarios.extend import PathLossModel

class Picky(PathLossModel):
    def median_loss_db(self, ground_m, mast_m, device_m, frequency_hz):
        if ground_m.size > 1:
            raise LookupError("off the raster")
        return np.full(ground_m.shape, 100.0)
"""


def test_the_margin_follows_the_path_loss_of_the_largest_groups_devices_without_shadowing():
    indoors = station(positions_m=[[500, 0], [0, -800]], indoor_loss="7 dB")
    result = netsim.run(slotted("10 ms", propagation={"shadowing": "8 dB"}, few=station(), many=indoors))
    grid = result.coverage
    # The SNR that the rate needs, 0 dB, is reached at 1 km.
    assert grid.margin_db.to_numpy() == pytest.approx(
        -30 * np.log10(np.hypot(grid.x_m, grid.y_m) / 1e3) - 7, abs=0.01
    )
    assert set(grid.device) == {"many-1"}
    assert grid.x_m.min() < 0 < 500 < grid.x_m.max()
    assert grid.y_m.min() < -800 < 0 < grid.y_m.max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "group"),
    [
        ("gateway-outage", "meters"),
        ("nbiot-meters", "daily"),
        ("multi-ap", "sensors"),
        ("noma", "meters"),
        ("two-hop", "sensors"),
        ("wireless-power-lora", "sensors"),
        ("random-access", "sensors"),
    ],
)
def test_a_device_on_a_point_of_the_grid_has_that_points_margin(name, group):
    def at_the_start(changes):
        return netsim.Simulation(name, overrides={"propagation.shadowing": "0 dB"} | changes).result()

    points = at_the_start({}).coverage.iloc[::331]
    moved = {"count": None, "placement": None, "positions_m": points[["x_m", "y_m"]].to_numpy().tolist()}
    devices = at_the_start({f"devices.{group}.{key}": value for key, value in moved.items()}).devices
    margins_db = devices.best_margin_db[devices.group == group].to_numpy()
    assert margins_db == pytest.approx(points.margin_db.to_numpy(), abs=0.006, nan_ok=True)
    assert points.margin_db.nunique() > 3


def test_a_pairs_coverage_is_that_of_the_nearest_receiver():
    result = netsim.Simulation("multi-access").result()
    grid, receivers, pair = result.coverage, result.access_points, result.devices.iloc[0]
    offsets_m = grid[["x_m", "y_m"]].to_numpy()[:, None] - receivers[["x_m", "y_m"]].to_numpy()
    nearest_m = np.linalg.norm(offsets_m, axis=2).min(axis=1)
    own_m, order = np.hypot(pair.x_m - receivers.x_m[0], pair.y_m - receivers.y_m[0]), nearest_m.argsort()
    assert np.interp(own_m, nearest_m[order], grid.margin_db[order]) == pytest.approx(
        pair.best_margin_db, abs=0.02
    )


def test_measured_links_leave_the_grid_as_it_was(tmp_path):
    (tmp_path / "links.csv").write_text("device,gateway,loss_db\none-0,mast-0,60\n")
    scenario = lorawan(one=device(at(1)))
    measured = netsim.run(scenario | {"measured_links": {"file": str(tmp_path / "links.csv")}})
    assert measured.coverage.equals(netsim.run(scenario).coverage)


@pytest.mark.slow
def test_a_model_that_refuses_a_point_costs_the_run_only_its_coverage(tmp_path):
    (tmp_path / "picky.py").write_text(PICKY)
    scenario = lorawan(one=device(at(1))) | {"propagation": {"model": f"{tmp_path}/picky.py:Picky"}}
    result = netsim.run(scenario, out=tmp_path / "out")
    assert (result.summary["delivered"], result.coverage) == (1, None)
    assert netsim.load_result(tmp_path / "out").coverage is None


def test_coverage_is_stored_and_read_back(tmp_path):
    result = netsim.run(lorawan(one=device(at(1))), out=tmp_path, report=False)
    assert netsim.load_result(tmp_path).coverage.equals(result.coverage)
