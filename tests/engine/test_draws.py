"""A node's random draws follow its id, and no two decisions share theirs."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.engine.run import Run
from netsim.networks.slotted.base import SlottedBase
from netsim.scenarios.deployment.draw_numbers import draw_numbers
from netsim.scenarios.registry import KINDS
from support import device, lorawan

DEVICES = {"pump": (90, 10), "valve 2": (-60, 70), "0042": (20, -110), "d-7": (-80, -50), "tür": (140, 60)}
SITES = {"roof": (0, 0), "tower": (200, 30), "silo": (-150, 90)}
HARVESTER = {"model": "markov", "levels": ["0 W", "1 mW"], "transitions": [[0.5, 0.5]] * 2}
SLOTTED = {"signalling": "ideal"}
# By kind: the duration, the mean gap between messages, the table of access points, and further keys.
SHAPES = {
    "lorawan": ("1 h", "10 min", "gateways", {"region": "EU868"}, {"spreading_factor": 7}),
    "nbiot": ("1 h", "15 min", "base_stations", {}, {}),
    "multi_ap": ("200 ms", "20 ms", "access_points", SLOTTED, {"min_rate": "1 bit/s/Hz"}),
    "noma": ("200 ms", "20 ms", "access_points", SLOTTED, {"min_rate": "10 kbit/s"}),
    "two_hop": ("200 ms", "20 ms", "access_points", SLOTTED, {"min_rate": "10 kbit/s"}),
    "wireless_power": ("200 ms", "20 ms", "gateways", SLOTTED, {}),
    "multi_access": ("200 ms", "20 ms", "receivers", SLOTTED, {"min_rate": "0.1 nat/s/Hz"}),
    "random_access": ("200 ms", "20 ms", "access_points", SLOTTED, {}),
}


def write_list(path, places, ids):
    rows = [f"{name},{places[name][0]},{places[name][1]}" for name in ids]
    path.write_text("\n".join(["id,x_m,y_m", *rows]), encoding="utf-8")
    return str(path)


def listed(kind, folder, devices, access_points):
    """A scenario with every sort of draw, on lists of these ids, and a group without ids after them."""
    duration, period, table, network, keys = SHAPES[kind]
    group = keys | {
        "traffic": {"model": "poisson", "period": period, "payload": "10 B"},
        "indoor_loss": "10 dB",
        "indoor_fraction": 0.5,
        "battery": {"capacity": "10 kJ", "initial_charge": 0.5},
        "harvester": HARVESTER | {"step": "1 ms" if kind == "wireless_power" else period},
    }
    groups = {
        "d": group | {"file": write_list(folder / "devices.csv", DEVICES, devices)},
        "drawn": group | {"count": 2, "placement": {"shape": "disc", "radius": "100 m"}},
    }
    masts = {
        "s": {"file": write_list(folder / "sites.csv", SITES, ["roof"] if kind == "noma" else access_points)}
    }
    if kind == "two_hop":
        masts["s"]["role"] = "base_station"
    if kind == "multi_access":
        masts = {name: {"offset": {"shape": "disc", "radius": "5 m"}} for name in groups}
    propagation = {"model": "log_distance", "exponent": 3, "shadowing": "6 dB", "fading": "rayleigh"}
    return netsim.load(
        {
            "duration": duration,
            "network": {"kind": kind} | network,
            "propagation": propagation | {"shadowing_correlation": 0.3},
            table: masts,
            "devices": groups,
        }
    )


def by_link(scenario, values):
    """A value for each pair of ids. A device's own receiver goes by the device's id."""
    devices, access_points = scenario.layout.devices.ids, scenario.layout.access_points.ids
    names = devices if scenario.settings.access_points_key == "receivers" else access_points
    return {
        (one, access_point): values[i, j].tolist()
        for i, one in enumerate(devices)
        for j, access_point in enumerate(names)
    }


def draws(scenario):
    """Links with their shadowing and walls, traffic and harvest, and a slotted network's fading."""
    simulation = Run(scenario)
    found = {("mean", *link): gain for link, gain in by_link(scenario, scenario.layout.gain_db()).items()}
    if isinstance(simulation.network, SlottedBase):
        faded = by_link(scenario, simulation.network.channel.gain(0))
        found |= {("faded", *link): gain for link, gain in faded.items()}
    devices = simulation.run().devices.set_index("id")
    return found | devices[["generated", "harvested_j"]].stack().to_dict()


def some_of(places):
    return st.lists(st.sampled_from(list(places)), min_size=1, unique=True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", list(KINDS))
def test_removing_or_reordering_rows_changes_no_other_nodes_draws(kind, tmp_path):
    whole = draws(listed(kind, tmp_path, DEVICES, SITES))
    assert len({whole[name, "generated"] for name in DEVICES}) > 1

    @settings(max_examples=8)
    @given(some_of(DEVICES), some_of(SITES))
    def holds(devices, access_points):
        part = draws(listed(kind, tmp_path, devices, access_points))
        assert part == {name: pytest.approx(whole[name], rel=1e-12, abs=0) for name in part}

    holds()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["lorawan", "nbiot"])
def test_a_device_sends_the_same_frames_wherever_its_row_stands(kind, tmp_path):
    """Traffic is sparse, so that no frame meets another, and what remains is each device's own draws."""

    def frames(devices, access_points):
        packets = netsim.run(listed(kind, tmp_path, devices, access_points), trace=True).packets
        kept = packets.drop(columns=["dev_addr", "message"], errors="ignore").astype(
            {"device": str, "access_point": str}
        )
        return {name: rows.reset_index(drop=True) for name, rows in kept.groupby("device")}

    whole = frames(DEVICES, SITES)

    @settings(max_examples=8)
    @given(some_of(DEVICES), st.permutations(list(SITES)))
    def holds(devices, access_points):
        part = frames(devices, access_points)
        assert set(part) == {*devices, "drawn-0", "drawn-1"}
        for name, rows in part.items():
            pd.testing.assert_frame_equal(rows, whole[name], check_categorical=False)

    holds()


def test_the_noted_origin_holds_devices_in_place_when_a_gateway_is_removed(tmp_path):
    rows = ["id,lat,lon", "far,47.9,8.5", "north,47.41,8.5", "south,47.39,8.5"]
    (tmp_path / "three.csv").write_text("\n".join(rows))
    (tmp_path / "two.csv").write_text("\n".join([rows[0], *rows[2:]]))

    def scenario(file):
        gateways = {"positions_m": None, "file": tmp_path / file}
        return lorawan(gateway=gateways, propagation={"shadowing": "8 dB"}, d=device([], 500))

    def loss_db(file, **keys):
        return netsim.run(scenario(file) | keys).devices["link_loss_db"][0]

    (note,) = (text for text in netsim.load(scenario("three.csv")).notes if "origin" in text)
    held = tomllib.loads(note[note.index("origin =") : -1])
    assert held == {"origin": {"latitude": 47.41, "longitude": 8.5}}
    assert loss_db("two.csv", **held) == loss_db("three.csv") != loss_db("two.csv")
    assert not any("origin" in text for text in netsim.load(scenario("two.csv") | held).notes)


def test_nodes_without_ids_keep_the_draws_of_the_first_release():
    devices = {"positions_m": [[1000, 0], [0, 1000], [-1000, 0]], "traffic": []}
    scenario = {
        "duration": "1 h",
        "network": {"kind": "lorawan", "region": "EU868"},
        "propagation": {"model": "okumura_hata", "shadowing": "8 dB"},
        "gateways": {"g": {"positions_m": [[0, 0]], "height": "30 m"}},
        "devices": {"m": devices},
    }
    assert netsim.run(scenario).devices["link_loss_db"].round(1).tolist() == [138.5, 131.6, 115.9]


def test_a_runs_own_table_as_a_list_gives_that_runs_draws(tmp_path):
    scattered = {"count": 6, "placement": {"shape": "disc", "radius": "1 km"}, "positions_m": None}
    group = device({"model": "poisson", "period": "5 min", "payload": "8 B"})
    first = netsim.run(lorawan(propagation={"shadowing": "8 dB"}, d=group | scattered)).devices[::-2]
    first[["id", "x_m", "y_m"]].to_csv(tmp_path / "some.csv", index=False)
    from_list = {"file": tmp_path / "some.csv", "positions_m": None}
    again = netsim.run(lorawan(propagation={"shadowing": "8 dB"}, d=group | from_list)).devices
    for column in "link_loss_db", "generated":
        assert again[column].tolist() == pytest.approx(first[column].tolist())


@given(st.lists(st.sampled_from(["", "a", "b", "g-0", "g-1", "g-01", "g-5"]), max_size=8))
def test_no_two_nodes_share_their_draws_even_if_they_share_an_id(ids):
    assert len(set(draw_numbers("g", ids).tolist())) == len(ids)


def test_every_prb_of_a_frame_has_its_own_random_numbers():
    drawn = []

    class Dice:
        def decide(self, seen):
            drawn.append(seen.rng.random())

    netsim.run("noma", controller=Dice(), overrides={"network.prbs": 4, "duration": "2 s"})
    by_frame = np.reshape(drawn, (-1, 4))
    assert len(set(drawn)) == len(drawn) > 400
    assert np.abs(np.corrcoef(by_frame.T) - np.eye(4)).max() < 4 / np.sqrt(len(by_frame))


def test_a_placement_seed_holds_the_positions_while_the_seed_varies_the_links():
    usual, held, moved = (
        netsim.load("town", changes).layout
        for changes in ({"seed": 1}, {"seed": 2, "placement_seed": 1}, {"seed": 2})
    )
    assert np.array_equal(held.devices.positions_m, usual.devices.positions_m)
    assert not np.array_equal(moved.devices.positions_m, usual.devices.positions_m)
    assert not np.allclose(held.gain_db(), usual.gain_db())
