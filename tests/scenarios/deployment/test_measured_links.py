"""The file of measured links: how it is read, matched with the nodes, stored and refused."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.scenarios.readers.positions import link_tables
from support import at, device, every, lorawan, slotted, station

HEADER = "device,gateway,loss_db"


def scenario(folder, text, devices=3, gateways=3, **keys):
    (folder / "links.csv").write_text(text)
    masts = {"positions_m": [[0, 50 * n] for n in range(gateways)]}
    meters = device(every("1 min"), positions_m=[[100 * (n + 1), 0] for n in range(devices)])
    return lorawan(gateway=masts, a=meters) | {"measured_links": {"file": str(folder / "links.csv")} | keys}


def loss_db(table, overrides=None):
    return -netsim.load(table, overrides).layout.gain_db()


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3)), min_size=1, unique=True),
    st.sets(st.integers(0, 4), max_size=3),
    st.sets(st.integers(0, 3), max_size=2),
    st.sampled_from(["path_loss", "out_of_reach"]),
)
def test_every_pair_has_its_measured_loss_or_none_or_the_models(
    tmp_path_factory, pairs, gone, down, unlisted
):
    rows = "".join(f"\na-{one},mast-{other},{50 + 10 * one + other}" for one, other in pairs)
    table = scenario(tmp_path_factory.mktemp("links"), HEADER + rows, 5, 4, unlisted_pairs=unlisted)
    expected = loss_db(table, {"measured_links": None})
    modelled = np.ones((5, 4), bool)
    if unlisted == "out_of_reach":
        closed = np.ix_(*map(list, zip(*pairs, strict=True)))
        expected[closed], modelled[closed] = 1000, False
    for one, other in pairs:
        expected[one, other], modelled[one, other] = 50 + 10 * one + other - 2, False
    expected, modelled = (np.delete(np.delete(one, [*gone], 0), [*down], 1) for one in (expected, modelled))
    changes = {
        "devices.a.exclude": [f"a-{n}" for n in gone],
        "gateways.mast.exclude": [f"mast-{n}" for n in down],
        "measured_links.extra_loss": "-2 dB",
    }
    loaded = netsim.load(table, changes)
    layout, rows = loaded.layout, np.array([1, 0])
    np.testing.assert_array_equal(-layout.gain_db(), expected)
    np.testing.assert_array_equal(-layout.gain_db(rows), expected[rows])
    assert [one.tolist() for one in layout.measured_links.modelled()] == [
        modelled.any(n).tolist() for n in (1, 0)
    ]
    assert not loaded.warnings


def test_drift_is_normal_fixed_by_the_seed_and_blind_to_the_order_of_rows(tmp_path):
    rows = [f"a-{one},mast-{other},120" for one in range(100) for other in range(20)]
    table = scenario(tmp_path, "\n".join([HEADER, *rows]), 100, 20, shadowing="3 dB")
    drawn = loss_db(table)
    assert (drawn.mean(), drawn.std()) == pytest.approx((120, 3), abs=0.2)
    assert abs(np.corrcoef(drawn.ravel(), loss_db(table, {"seed": 2}).ravel())[0, 1]) < 0.1
    (tmp_path / "links.csv").write_text("\n".join([HEADER, *rows[::-1]]))
    np.testing.assert_array_equal(loss_db(table, {"devices.a.exclude": "a-0"}), drawn[1:])


@pytest.mark.parametrize(
    "text",
    [
        "Device;Access point;Loss (dB);868,1 MHz\na-0;mast-1;120,5;1,250\n",
        "# fitted\nloss_db\tgateway_id\tdevice_id\t868100 kHz\n120.5\tmast-1\ta-0\t1.250\n",
        "device,gateway,loss_db,margin_db,868.1\na-0,mast-1,120.500,3,1.25\n",
    ],
)
def test_other_spellings_read_alike(tmp_path, text):
    loaded = netsim.load(scenario(tmp_path, text))
    links = loaded.layout.measured_links
    assert (links.access_points[0], links.gain_db[0]) == (1, -120.5)
    assert (links.channels_hz[0], links.channel_loss_db[0, 0]) == (868_100_000, 1.25)
    assert not loaded.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("device,loss_db\na-0,100", "columns device, gateway and loss_db"),
        (HEADER, "holds no links"),
        (f"{HEADER}\na-0,mast-0,100\na-1,mast-0,9\na-0,mast-0,101", "line 4: .* is on line 2 too"),
        (f"{HEADER}\na-0,mast-0,-110", "line 2: .* is not a loss"),
        (f"{HEADER}\na-0,mast-0,\na-1,mast-0,3", "line 2: .* is no loss"),
        (f"{HEADER}\n,mast-0,100", 'line 2: "device" is blank'),
        (f"{HEADER},erasure_rate\na-0,mast-0,100,5", "Write 5% as 0.05"),
        (f"{HEADER},spread_db\na-0,mast-0,100,-1", "standard deviation"),
        (f"{HEADER},868.1 MHz,868100 kHz\na-0,mast-0,100,1,1", "mean the same"),
        (f"{HEADER}\nA-0,mast-0,100", 'none of its links .* "A-0" on line 2. .* like "a-0"'),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, message):
    with pytest.raises(netsim.InputError, match=f"measured_links.file: .*links.csv: .*{message}"):
        netsim.load(scenario(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            f"{HEADER}\na-0,mast-0,100\na-0,roof,100",
            '1 of 2 links were left out, since none of the gateways has their id, such as "roof" on line 3',
        ),
        (f"{HEADER},867.1 MHz,869.525 MHz\na-0,mast-0,100,1,1", "sends nothing on 867.1 MHz, so"),
        (f"{HEADER},erasures\na-0,mast-0,100,0.1", '"erasures" went unread'),
    ],
)
def test_what_has_no_effect_draws_a_warning(tmp_path, text, warning):
    (given,) = netsim.load(scenario(tmp_path, text)).warnings
    assert warning in given


def test_an_id_that_two_nodes_bear_is_refused(tmp_path):
    (tmp_path / "more.csv").write_text("id,x,y\nmast-0,5,5\n")
    table = scenario(tmp_path, f"{HEADER}\na-0,mast-0,100")
    with pytest.raises(netsim.InputError, match='"mast-0" on line 2 is the id of 2 gateways'):
        netsim.load(table, {"gateways.more.file": tmp_path / "more.csv"})


def test_a_device_with_measured_links_cannot_move(tmp_path):
    table = scenario(tmp_path, f"{HEADER}\na-0,mast-0,100")
    walker = device(at(1), positions_m=None, count=2, placement={"shape": "disc", "radius": "1 km"})
    changes = {"devices.a": walker | {"mobility": {"speed": "1 m/s"}}}
    with pytest.raises(netsim.InputError, match=r"devices\.a\.mobility: links.csv has links"):
        netsim.load(table, changes)
    netsim.load(table, changes | {"devices.a.exclude": "a-0"})
    simulation = netsim.Simulation(table)
    simulation.devices["a-1"].move_to(5, 5)
    with pytest.raises(netsim.InputError, match="move_to: the device has measured links"):
        simulation.devices["a-0"].move_to(5, 5)


def test_a_pair_out_of_reach_has_no_link_in_the_results(tmp_path):
    rows = f"{HEADER}\na-0,mast-0,100\na-1,mast-1,100"
    table = scenario(tmp_path, rows, 2, 2, unlisted_pairs="out_of_reach")
    result = netsim.run(table, overrides={"gateways.mast.exclude": "mast-1"}, out=tmp_path / "out")
    assert result.devices.delivery_ratio.tolist() == [1, 0]
    assert result.devices.heard_by.tolist() == [1, 0]
    assert result.devices.best_access_point.tolist() == ["mast-0", ""]
    assert netsim.load_result(tmp_path / "out").devices.heard_by.tolist() == [1, 0]
    assert result.links.device.tolist() == ["a-0"]


def test_only_links_that_are_not_measured_are_extrapolated(tmp_path):
    table = scenario(tmp_path, f"{HEADER}\na-0,mast-0,100\na-1,mast-0,100", 2, 1)
    table["propagation"] = {"model": "okumura_hata"}
    assert not netsim.load(table).layout.warnings
    more = {"gateways.new.positions_m": [[9, 9]]}
    assert "not measured is extrapolated" in netsim.load(table, more).layout.warnings[0]


def test_another_kind_takes_the_mean_loss_and_warns_of_the_rest(tmp_path):
    (path := tmp_path / "links.csv").write_text(f"{HEADER},spread_db\na-0,mast-0,130,3")
    result = netsim.run(slotted(a=station(100)) | {"measured_links": {"file": path}})
    assert result.summary["delivered"] == netsim.run(slotted(a=station(1000))).summary["delivered"]
    assert "multi_ap takes only loss_db, and leaves out spread_db" in result.summary["warnings"][0]


def test_the_file_is_stored_with_the_results_and_read_once(tmp_path, monkeypatch):
    table = scenario(tmp_path, "")
    (path := tmp_path / "links.csv.gz").write_bytes(gzip.compress(f"{HEADER}\na-0,mast-0,77".encode()))
    netsim.run(table, overrides={"measured_links.file": path}, out=tmp_path / "out", report=False)
    path.unlink()
    stored = netsim.load(tmp_path / "out" / "scenario.toml")
    monkeypatch.setattr(link_tables, "read_data", None)
    assert loss_db(stored, {"measured_links.extra_loss": "1 dB"})[0, 0] == 78


@pytest.mark.slow
def test_a_sweep_does_not_reuse_runs_once_the_file_has_changed(tmp_path):
    table = scenario(tmp_path, f"{HEADER}\na-0,mast-0,100", 1, 1)
    options = {"seeds": 1, "jobs": 2, "out": tmp_path / "out", "report": False}
    vary = {"measured_links.extra_loss": ["0 dB", "60 dB"]}
    assert netsim.sweep(table, vary, **options).runs.delivery_ratio.tolist() == [1, 0]
    (tmp_path / "links.csv").write_text(f"{HEADER}\na-0,mast-0,50")
    with pytest.raises(netsim.InputError, match=r"links\.csv"):
        netsim.sweep(table, vary, **options)
