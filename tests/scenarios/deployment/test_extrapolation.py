"""A path-loss model used outside its published range draws a warning, in every kind and on every sort of link."""

import pytest

import netsim
from netsim.engine.run import Run
from netsim.scenarios.bundle import bundled
from netsim.scenarios.registry import KINDS
from support import device, lorawan

HATA = {"model": "okumura_hata"}


def extrapolations(scenario, overrides=None):
    return [text for text in Run(netsim.load(scenario, overrides)).warnings if "extrapolated" in text]


def link(propagation, mast_m=30, device_m=1.5, ground_m=3000, **keys):
    group = device([], ground_m, height=f"{device_m} m", **keys)
    return lorawan(gateway={"height": f"{mast_m} m"}, d=group) | {"propagation": propagation}


def three_gpp(environment, **keys):
    return {"model": "3gpp", "environment": environment} | keys


@pytest.mark.parametrize(
    "scenario",
    [
        link(HATA, 30, 1, 1000),
        link(HATA, 200, 10, 20_000),
        link(three_gpp("uma"), 25, 22.5, 5000),
        link(three_gpp("umi"), 10, 1.5, 10),
        link(three_gpp("rma", line_of_sight=True), 150, 1, 10_000),
        link(three_gpp("macro"), 15, 1.5, 35),
        link({"model": "free_space"}, 500, 300, 100_000),
    ],
)
def test_the_ends_of_a_range_are_inside_it(scenario):
    assert extrapolations(scenario) == []


@pytest.mark.parametrize(
    ("scenario", "told"),
    [
        (link(HATA, device_m=20), "device heights of 1 to 10 m, not 20 m"),
        (link(HATA, mast_m=15), "masts of 30 to 200 m, not 15 m"),
        (link(HATA, ground_m=200), "distances from 1,000 m, and 1 of 1"),
        (link(HATA, ground_m=25_000), "distances up to 20 km, and 1 of 1"),
        (link(HATA | {"frequency": "2.4 GHz"}), "frequencies of 150 to 1,500 MHz, not 2,400 MHz"),
        (link(three_gpp("uma"), 25, 30), "device heights of 1.5 to 22.5 m, not 30 m"),
        (link(three_gpp("umi"), 30), "masts of 10 m, not 30 m"),
        (link(three_gpp("rma"), ground_m=8000), "distances up to 5 km"),
        (link(three_gpp("rma", frequency="433 MHz")), "frequencies of 500 to 30,000 MHz"),
        (link(three_gpp("macro"), ground_m=5), "distances from 35 m"),
    ],
)
def test_a_value_outside_is_named_with_the_range(scenario, told):
    (warning,) = extrapolations(scenario)
    assert told in warning


@pytest.mark.parametrize("kind", list(KINDS))
def test_every_kind_warns(kind):
    scenario = next(one for one in map(netsim.load, bundled()) if one.settings.network.kind == kind)
    group = next(iter(scenario.settings.device_groups))
    warnings = extrapolations(scenario, {"propagation": HATA, f"devices.{group}.height": "20 m"})
    assert "device heights of 1 to 10 m, not 20 m" in warnings[0]


def test_the_backhaul_and_rf_beacons_are_links_too():
    tall = {"propagation": HATA, "access_points.aggregators.height": "40 m"}
    assert any("backhaul" in text and "not 40 m" in text for text in extrapolations("two-hop", tall))
    harvester = {"model": "rf", "beacons_m": [[3005, 0]], "beacon_eirp": "30 dBm"}
    (warning,) = extrapolations(link(HATA, battery={"capacity": "1 J"}, harvester=harvester))
    assert "from the beacons to devices.d" in warning
