"""Harvesting devices: uptime, and sizes against sums by hand."""

import pytest

import netsim
from support import BENCH_RADIO, device, lorawan
from support.lifetimes import study

LOAD_W = 3.3 * 100e-6
DAY_S = 86_400


def sleeper(harvester, capacity="100 J", **battery):
    """It never sends, so its load is constant."""
    radio = BENCH_RADIO | {"sleep_current": "100 uA"}
    return lorawan(
        one=device([], hardware=radio, harvester=harvester, battery={"capacity": capacity} | battery)
    )


def sizes(scenario):
    found = study(scenario, 2, horizon="4 d", reruns=True).summary["sizes"]
    return {one["key"]: one["smallest"] for one in found}


def steps(tmp_path, hours, powers_w):
    """A harvest of equally long steps, which repeats."""
    rows = [f"{hours * 3600 * step},{power_w}" for step, power_w in enumerate(powers_w)]
    (tmp_path / "power.csv").write_text("\n".join(["time_s,power_w", *rows]))
    return {"model": "trace", "file": str(tmp_path / "power.csv")}


@pytest.mark.slow
def test_the_smallest_panel_covers_the_days_load_however_large_the_store():
    panel = {"model": "day_night", "area": "10 cm2", "efficiency": 0.1, "peak_irradiance": "100 W/m2"}
    # Half a sine for half the day has a mean of 1 / pi of its peak: 330 uW need 1.04 cm2.
    assert sizes(sleeper(panel, "10000 J"))["harvester.area"] == "1.1 cm^2"


@pytest.mark.slow
def test_the_smallest_store_carries_the_night(tmp_path):
    # Twelve dark hours take 14.26 J, and the light ones must bring twice the load.
    assert sizes(sleeper(steps(tmp_path, 6, [0, 0.002, 0.002, 0]))) == {
        "battery.capacity": "15 J",
        "harvester.efficiency": pytest.approx(0.335, abs=0.0051),
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "stamp", "day"),
    [("time", "2023-03-{day:02} {hour:02}:00", "8 March"), ("time (h)", "{hours}", "day 8")],
)
def test_a_size_comes_with_the_day_of_the_lowest_charge(tmp_path, header, stamp, day):
    # Light from 6 to 18 h, but not on the 6th and the 7th: 60 dark hours take 71.3 J, and end on the 8th.
    times = [(day, hour) for day in range(1, 11) for hour in range(0, 24, 6)]
    rows = [
        f"{stamp.format(day=day, hour=hour, hours=24 * (day - 1) + hour)},"
        f"{0.01 * (hour in (6, 12) and day not in (6, 7))}"
        for day, hour in times
    ]
    (tmp_path / "power.csv").write_text("\n".join([f"{header},power_w", *rows]))
    scenario = sleeper({"model": "trace", "file": str(tmp_path / "power.csv")})
    store = study(scenario, horizon="20 d", reruns=True).summary["sizes"][1]
    assert (store["smallest"], store["lowest_on"]) == ("72 J", day)


@pytest.mark.slow
def test_a_harvest_without_days_gives_the_time_of_the_lowest_charge(tmp_path):
    scenario = sleeper(steps(tmp_path, 6, [0, 0.002, 0.002, 0]))
    store = study(scenario, horizon="4 d", reruns=True).summary["sizes"][1]
    # The first whole night ends at 6 h of the second day. The run of 28 d is looked at 1,000 times.
    assert store["lowest_s"] == pytest.approx(30 * 3600, abs=28 * DAY_S / 1000)
    assert store["lowest_on"] is None


@pytest.mark.slow
def test_a_store_that_only_starts_full_will_not_do():
    scenario = sleeper({"model": "constant", "power": "300 uW"})
    summary = study(scenario, horizon="4 d").summary
    assert summary["harvesting"] == [{"group": "one", "uptime": 1, "worst_week_uptime": 1, "sustained": 0}]
    assert "running down" in summary["warnings"][-1]
    found = sizes(scenario)
    assert found["battery.capacity"] is None
    assert found["harvester.power"] in ("330 uW", "340 uW")


@pytest.mark.slow
def test_no_harvester_will_do_if_the_store_cannot_carry_the_night(tmp_path):
    assert sizes(sleeper(steps(tmp_path, 6, [0, 0.002, 0.002, 0]), "10 J"))["harvester.efficiency"] is None


def test_seasons_are_simulated_and_never_projected(tmp_path):
    # Two bright weeks, a dark one that the store carries for 100 J / load, and a bright one.
    scenario = sleeper(steps(tmp_path, 168, [1, 1, 0, 1]))
    summary = study(scenario, horizon="56 d").summary
    carried_s = 100 / LOAD_W
    assert summary["first_death_years"]["mean"] * 365.25 == pytest.approx(14 + carried_s / DAY_S)
    assert summary["harvesting"][0]["worst_week_uptime"] == pytest.approx(carried_s / (7 * DAY_S), rel=1e-3)
    assert summary["harvesting"][0]["uptime"] == pytest.approx(0.75 + carried_s / (28 * DAY_S), rel=1e-3)
    early = study(scenario, horizon="10 d").summary
    assert early["first_death_years"]["at_least"] == pytest.approx(10 / 365.25)
    assert "less than two cycles" in early["warnings"][-1]
    with pytest.raises(netsim.InputError, match="seasons cannot be projected"):
        study(scenario, method="project")


def test_in_a_mixed_fleet_only_plain_batteries_are_projected():
    scenario = sleeper({"model": "constant", "power": "1 mW"})
    scenario["devices"]["plain"] = scenario["devices"]["one"] | {
        "harvester": None,
        "battery": {"capacity": "1 Wh"},
    }
    devices = study(scenario, span="4 d").devices.set_index("group")
    assert devices.years["plain"] * 365.25 * DAY_S == pytest.approx(3600 / LOAD_W)
    assert devices.at_least["one"]
    assert not devices.projected["one"]
    assert devices.years["one"] * 365.25 == pytest.approx(4)
