"""`exclude` leaves nodes out, and changes nothing else of the deployment."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import netsim
from support import assert_balances, device, every, lorawan

POISSON = {"model": "poisson", "period": "5 min", "payload": "8 B"}
DISC = {"shape": "disc", "radius": "900 m"}
KINDS = "town", "nbiot-meters", "multi-ap", "noma", "two-hop", "multi-access", "wireless-power"


def town(**walkers):
    def group(**keys):
        return device(POISSON, positions_m=None, count=6, indoor_loss="10 dB", indoor_fraction=0.5, **keys)

    return lorawan(
        gateway={"positions_m": None, "count": 4, "placement": {"shape": "grid", "spacing": "500 m"}},
        propagation={"shadowing": "8 dB", "shadowing_correlation": 0.5},
        meters=group(placement=DISC | {"min_spacing": "400 m"}),
        walkers=group(placement=DISC, **walkers),
    )


def rows(whole, part):
    return [whole.ids.index(id_) for id_ in part.ids]


@pytest.mark.parametrize("meters", [["meters-0", "meters-4"], [f"meters-{n}" for n in range(6)]])
def test_the_others_keep_their_ids_places_links_draws_and_paths(meters):
    scenario = town(mobility={"speed": "3 m/s"})
    gone = {"devices.meters.exclude": meters, "devices.walkers.exclude": "walkers-1"}
    whole, part = (
        netsim.load(scenario).layout,
        netsim.load(scenario, gone | {"gateways.mast.exclude": "mast-1"}).layout,
    )
    assert part.access_points.ids == ["mast-0", "mast-2", "mast-3"]
    assert part.devices.ids == [id_ for id_ in whole.devices.ids if id_ not in [*meters, "walkers-1"]]
    kept = rows(whole.devices, part.devices), rows(whole.access_points, part.access_points)
    np.testing.assert_array_equal(part.gain_db(), whole.gain_db()[np.ix_(*kept)])
    for table, own in zip(("devices", "access_points"), kept, strict=True):
        before, after = getattr(whole, table), getattr(part, table)
        np.testing.assert_array_equal(after.positions_m, before.positions_m[own])
        np.testing.assert_array_equal(after.keys("fading"), before.keys("fading")[own])
        np.testing.assert_array_equal(after.table_draw_numbers, before.table_draw_numbers[own])
    ((_, everyone),), ((span, rest),) = whole.movers(), part.movers()
    assert part.devices.ids[span] == [f"walkers-{n}" for n in (0, 2, 3, 4, 5)]
    np.testing.assert_array_equal(rest.positions_m(3000), np.delete(everyone.positions_m(3000), 1, axis=0))


def test_the_others_send_at_the_same_times():
    def starts_ns(overrides):
        frames = netsim.run(town(), overrides=overrides, trace=True).packets
        return {id_: sorted(own.start_ns) for id_, own in frames.groupby("device", observed=True)}

    whole = starts_ns({})
    assert len(whole.pop("meters-2")) > 3
    assert starts_ns({"devices.meters.exclude": ["meters-2"], "gateways.mast.exclude": ["mast-0"]}) == whole


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_every_kind_runs_without_a_node_and_without_a_group(name):
    table = tomllib.loads(netsim.load(name).to_toml())
    table["duration"] = "20 min" if name in KINDS[:2] else "2 s"
    group, masts = next(iter(table["devices"])), netsim.load(table).settings.access_points_key
    whole = netsim.run(table)
    sites = next(iter(table[masts]))
    table["devices"] = {"extra": table["devices"][group] | {"count": 1, "exclude": "extra-0"}} | table[
        "devices"
    ]
    table[masts]["extra"] = table[masts][sites] | {"exclude": []}
    table[masts]["extra"]["exclude"] = [
        id_ for id_ in netsim.load(table).layout.access_points.ids if id_.startswith("extra-")
    ]
    same = netsim.run(table)
    pd.testing.assert_frame_equal(same.devices, whole.devices)
    part = netsim.run(table, overrides={f"devices.{group}.exclude": [f"{group}-1"]})
    assert_balances(part)
    columns = ["id", "x_m", "y_m"]
    if all(one["model"] != "saturated" for one in table["devices"][group]["traffic"]):
        columns.append("generated")
    wanted = whole.devices[whole.devices.id != f"{group}-1"].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.devices[columns], wanted[columns])


def test_a_listed_node_goes_by_its_id_and_leaves_the_origin_where_it_was(tmp_path):
    (tmp_path / "masts.csv").write_text("id,lat,lon\n007,47.0,8.0\nb,47.01,8.01\nc,47.03,8.03\nlost,0,0\n")
    scenario = lorawan(gateway={"positions_m": None, "file": tmp_path / "masts.csv"}, a=device(POISSON))
    whole, part = (
        netsim.load(scenario, {"gateways.mast.exclude": gone}).layout for gone in ([], ["lost", "007"])
    )
    assert (part.origin, part.access_points.ids) == ((8.01, 47.01), ["b", "c"])
    assert ("without a fix" in whole.warnings[0], part.warnings) == (True, [])
    with pytest.raises(netsim.InputError, match=r'no node "07"\. Did you mean "007"'):
        netsim.load(scenario, {"gateways.mast.exclude": "07"})


def test_outages_name_nodes_as_before_the_exclusion():
    devices = netsim.load(town(exclude=["walkers-1"]), {"devices.meters.exclude": "meters-0"}).layout.devices
    found = devices.rows_of("walkers", [1, 2, "walkers-1", "walkers-5"])
    assert [devices.ids[row] for row in found] == ["walkers-2", "walkers-5"]
    with pytest.raises(ValueError, match="from 0 to 5"):
        devices.rows_of("walkers", [6])


@pytest.mark.parametrize("table", ["devices", "receivers"])
def test_a_device_and_its_receiver_go_together(table):
    whole = netsim.load("multi-access").layout
    group = next(iter(whole.devices.spans))
    part = netsim.load("multi-access", {f"{table}.{group}.exclude": [f"{group}-1"]}).layout
    for nodes in "devices", "access_points":
        wanted_m = np.delete(getattr(whole, nodes).positions_m, 1, axis=0)
        np.testing.assert_array_equal(getattr(part, nodes).positions_m, wanted_m)
    unequal = {f"receivers.{group}": {"positions_m": [[0, 0]] * 99}, f"{table}.{group}.exclude": f"{group}-1"}
    with pytest.raises(netsim.InputError, match=r"it holds 99, but .* exclude leaves out pairs"):
        netsim.load("multi-access", unequal)


def test_the_resolved_scenario_keeps_a_group_that_is_left_out():
    scenario = netsim.load(town(exclude=[f"walkers-{n}" for n in range(6)]))
    assert list(scenario.settings.device_groups) == ["meters"]
    again = netsim.load(tomllib.loads(scenario.with_seed(5).to_toml()), {"devices.walkers.exclude": None})
    assert (again.seed, len(again.layout.devices)) == (5, 12)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("gateways.mast", ["mast-4"], 'no node "mast-4". Its ids run from "mast-0" to "mast-3"'),
        ("devices.meters", ["walkers-1"], '"walkers-1" is a node of devices.walkers'),
        ("devices.meters", [3], "3 is not an id. Write ids in quotes"),
        ("devices.meters", "[meters-0,meters-1]", "List ids in quotes"),
        ("gateways.mast", [f"mast-{n}" for n in range(4)], "it leaves no gateways"),
        ("devices.meters", [f"meters-{n}" for n in range(6)], "it leaves no devices"),
    ],
    ids=lambda _: "",
)
def test_a_wrong_exclusion_is_refused(key, value, words):
    scenario = town()
    scenario["devices"]["walkers"]["exclude"] = [f"walkers-{n}" for n in range(6)]
    scenario["devices"] = dict(reversed(scenario["devices"].items()))
    with pytest.raises(netsim.InputError, match=rf"{key}\.exclude: .*{words}"):
        netsim.load(scenario, {f"{key}.exclude": value})


def test_two_hop_needs_a_base_station_but_no_aggregator():
    whole = netsim.load("two-hop")
    nodes = whole.layout.access_points
    by_role = {
        group.role: {f"access_points.{name}.exclude": nodes.ids[nodes.spans[name]]}
        for name, group in whole.settings.access_points.items()
    }
    assert len(netsim.load(whole, by_role["aggregator"]).layout.access_points.spans) == 1
    with pytest.raises(netsim.InputError, match=r"exclude: it leaves no node .* only a base station"):
        netsim.load(whole, by_role["base_station"])


def test_it_can_be_set_and_swept(cli, tmp_path):
    # Only the first gateway is within the device's reach.
    scenario = lorawan(gateway={"positions_m": [[0, 0], [90_000, 0]]}, a=device(every("10 min")))
    (tmp_path / "two.toml").write_text(netsim.load(scenario).to_toml())
    key, rest = "gateways.mast.exclude", ("--no-report", "--out")
    assert cli("run", "two.toml", "--set", f"{key}=mast-0", *rest, "one")[0] == 0
    assert netsim.load_result("one").access_points.id.tolist() == ["mast-1"]
    vary = "--vary", f'{key}=[],mast-0,["mast-1"]', "--seeds", 1, "--jobs", 1
    assert cli("sweep", "two.toml", *vary, *rest, "all")[0] == 0
    assert netsim.load_result("all").runs.delivered.tolist() == [6, 0, 6]
