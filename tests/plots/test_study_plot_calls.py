"""The `plot_*` calls of comparisons, sweeps and studies."""

import io

import numpy as np
import pandas as pd
import pytest

import netsim
from support import ROOT, device, every, lorawan
from support.drawn_logs import drawn_log, written

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]
PERIOD, PAYLOAD, COPIES = (f"devices.a.{key}" for key in ("traffic.period", "traffic.payload", "nb_trans"))


def stored(name):
    return netsim.load_result(ROOT / "tests/stored/format-1" / name)


def keys(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture(scope="module")
def grid():
    vary = {PERIOD: ["10 min", "20 min"], COPIES: [1, 2, 3], PAYLOAD: ["8 B", "9 B", "10 B"]}
    return netsim.sweep(lorawan(a=device(every("1 h"))), vary, 2, baseline={COPIES: 1}, jobs=1)


def curves(figure):
    return [line.get_ydata().tolist() for line in figure.axes[0].lines if line.get_marker() in "os^"]


def test_a_sweep_draws_a_curve_for_each_value_that_is_not_held(grid):
    figure = grid.plot_metric("transmissions", where={PAYLOAD: "9 B"})
    assert (curves(figure), keys(figure)) == ([[6, 3], [12, 6], [18, 9]], ["1", "2", "3"])
    held = {PERIOD: "20 min", PAYLOAD: "8 B"}
    assert curves(grid.plot_metric("transmissions", where=held)) == [[3, 6, 9]]
    assert curves(grid.plot_metric("transmissions", differences=True, where=held)) == [[0, 3, 6]]


@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("transmissions", {}, f"where={{'{PAYLOAD}': '8 B'}}"),
        ("transmission", {}, 'Did you mean "transmissions"?'),
        ("generated", {"where": {"devices.a.nb_tran": 1}}, f'Did you mean "{COPIES}"?'),
        ("generated", {"where": {COPIES: 4}}, "Use one of: 1, 2, 3."),
        ("generated", {"where": [COPIES]}, "where is not a dict"),
        ("generated", {"where": {COPIES: 1, PERIOD: "10 min", PAYLOAD: "8 B"}}, "Leave one out"),
        ("generated", {"where": {COPIES: 1}, "differences": True}, "other values under where"),
    ],
)
def test_a_sweep_refuses_with_a_remedy(grid, name, options, remedy):
    with pytest.raises(netsim.InputError) as raised:
        grid.plot_metric(name, **options)
    assert remedy in str(raised.value)


def test_experiments_of_the_first_release_draw_the_means_of_their_runs():
    comparison, sweep = stored("compare"), stored("sweep")
    means = comparison.runs.groupby("controller", sort=False).generated.mean().tolist()
    dots = [line for line in comparison.plot_metric("generated").axes[0].lines if line.get_marker() == "o"]
    assert [dot.get_xdata()[0] for dot in dots] == means
    assert "points" in comparison.plot_metric("delivery_ratio", differences=True).axes[0].get_xlabel()
    assert curves(sweep.plot_metric("generated")) == [
        sweep.runs.groupby("devices.meters.count").generated.mean().tolist()
    ]
    with pytest.raises(netsim.InputError, match="Compare two controllers"):
        sweep.plot_metric("generated", differences=True)
    with pytest.raises(netsim.InputError, match="Leave where out"):
        comparison.plot_metric("generated", where={"seed": 1})


def test_a_lifetime_study_of_the_first_release_draws():
    study = stored("lifetime")
    assert keys(study.plot_map())[0] == "reach 10 years (4)"
    assert keys(study.plot_map("group"))[0] == "meters (4)"
    curve = study.plot_survival().axes[0].lines[0]
    assert curve.get_xdata()[1:5].tolist() == pytest.approx(sorted(study.devices.years))
    assert curve.get_ydata()[:5].tolist() == [100, 75, 50, 25, 0]
    with pytest.raises(netsim.InputError, match="no access point has a battery"):
        study.plot_survival("access_points")


def test_a_plan_draws_its_sites_and_its_curve():
    sites = {"positions_m": [[-5000, 0], [5000, 0], [0, 9000]]}
    meters = device(every("10 min"), positions_m=[[-5100, 0], [-4900, 0], [5100, 0]])
    plan = netsim.plan(lorawan(gateway=sites, a=meters), "mast", jobs=1)
    assert keys(plan.plot_map()) == ["covered (3)", "chosen site (2)", "unused site (1)"]
    assert keys(plan.plot_map("heard_by")) == ["1 (3)", "chosen site (2)"]
    plan.devices["share"] = [0.1, 0.5, 0.7]
    assert plan.plot_map("share").axes[1].get_ylim() == (0.1, 0.7)
    assert plan.plot_coverage().axes[0].lines[0].get_ydata().tolist() == pytest.approx([0, 200 / 3, 100])


def test_a_risk_study_draws_who_misses_the_target():
    near, far = device(every("10 min")), device(every("10 min", phase="9 s"), 30_000)
    risk = netsim.risk(lorawan(a=near, b=far), 2, jobs=1)
    assert keys(risk.plot_map())[:2] == ["never missed (1)", "over 90% (1)"]
    assert keys(risk.plot_map("main_cause"))[:2] == ["none (1)", "too_weak (1)"]
    assert risk.plot_risk().axes[0].patches[1].get_data().values.tolist() == [100, 0]
    with pytest.raises(netsim.InputError, match="no device ever missed the target"):
        netsim.risk(lorawan(a=near), 2, jobs=1).plot_risk()


def test_a_calibration_draws_its_check_and_needs_positions_for_its_path_loss(tmp_path):
    distances_m = np.geomspace(200, 2000, 30)
    log = written(drawn_log((120 + 30 * np.log10(distances_m / 1e3))[:, None], 100), tmp_path)
    unplaced = netsim.calibrate(log)
    assert unplaced.plot_check().axes[0].get_xlabel() == "Heard in the log, %"
    with pytest.raises(netsim.InputError, match="under --devices and --gateways"):
        unplaced.plot_path_loss()
    lists = {"devices": ([f"d{one}" for one in range(30)], distances_m), "gateways": (["g0"], 0)}
    for name, (ids, x_m) in lists.items():
        pd.DataFrame({"id": ids, "x_m": x_m, "y_m": 0}).to_csv(tmp_path / f"{name}.csv", index=False)
    placed = netsim.calibrate(log, **{name: tmp_path / f"{name}.csv" for name in lists})
    law = placed.plot_path_loss().axes[0].lines[0]
    np.testing.assert_allclose(law.get_ydata(), 120 + 30 * np.log10(law.get_xdata()), atol=1.5)
