"""What a study tells a buyer: lives through seasons and ageing, what ends them, what decides them, and sizes."""

import numpy as np
import pytest

import netsim
from netsim.lifetimes.what_if import assumptions, inputs
from support import BENCH_RADIO, device, every, lorawan
from support.lifetimes import RADIO, SLEEP_W, relayed_fleet, seasonal_fleet, sensor, slotted_fleet, study
from support.nbiot import cell, meter
from support.stores import DAY_S, WINTERS, YEAR_S, steady, temperature_file, year_of_hours

RISING = [[0, "8 ohm"], [1, "16 ohm"]]
HOT = {
    "preset": "NMC-18650",
    "temperature_by_month": None,
    "temperature": "50 degC",
    "self_discharge_per_year": 0.02,
}
SMALL_BUFFER = {"preset": "CR2032-detailed", "capacitor": {"capacitance": "30 mF", "resistance": "0.5 ohm"}}
BUSY = {
    "loads": [{"current": "20 mA", "duration": "1 s", "period": "1 h"}],
    "before_send": [{"current": "15 mA", "duration": "1 s"}],
    "regulator_current": "1 uA",
}


def nbiot_meter():
    battery = {"preset": "ER14505+HPC1520", "capacity": "300 mAh", "temperature_by_month": WINTERS}
    return cell(one=meter(150, traffic=every("12 h"), battery=battery, hardware={"profile": "generic"}))


def slotted_sensors():
    scenario = slotted_fleet("ideal", "6 h", 1)
    scenario["network"] |= {"signalling": "ideal", "reports": "on_demand"}
    battery = {"preset": "ER14505-detailed", "capacity": "25 mAh", "temperature_by_month": WINTERS}
    scenario["devices"]["sensors"]["battery"] = battery
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (seasonal_fleet({"preset": "ER14505-detailed"}, hardware=BUSY), "charge"),
        (seasonal_fleet({"preset": "ER14505-detailed", "resistance_by_used": RISING}), "pulse"),
        (seasonal_fleet({"preset": "NMC-18650"}), "charge"),
        (seasonal_fleet(HOT), "age"),
        (seasonal_fleet(SMALL_BUFFER), "charge"),
        (nbiot_meter(), "charge"),
        (slotted_sensors(), "charge"),
    ],
    ids=["busy", "rising", "ageing", "hot", "small buffer", "nbiot", "slotted"],
)
def test_a_projection_follows_seasons_and_ageing_as_a_simulation_does(scenario, cause):
    short, whole = (
        study(scenario, **options).devices.set_index("id").sort_index()
        for options in ({"method": "project", "span": "20 d"}, {"method": "simulate"})
    )
    assert short.projected.all()
    assert not whole.at_least.any()
    assert set(short.cause) == set(whole.cause) == {cause}
    np.testing.assert_array_equal(short.month, whole.month)
    np.testing.assert_allclose(short.years, whole.years, rtol=0.004)
    np.testing.assert_allclose(short.capacity_left, whole.capacity_left, atol=0.001)
    for name in "leaked_j", "stranded_j", "energy_transmit_j":
        np.testing.assert_allclose(short[name], whole[name], rtol=0.02)


@pytest.mark.slow
def test_a_projection_meets_the_coldest_hour_of_a_file(tmp_path):
    celsius = year_of_hours(10, 10, 4).round(1)
    celsius[24 * 300 + 5] = -30
    battery = {"preset": "ER14505-detailed", "temperature_by_month": None}
    scenario = seasonal_fleet(battery | {"temperature_file": temperature_file(tmp_path, celsius)})
    lives = study(scenario, span="20 d").devices
    assert (lives.years * 365.25).tolist() == pytest.approx([300] * 12, abs=0.3)
    # The file has no dates.
    assert (set(lives.cause), lives.month.isna().all()) == ({"pulse"}, True)


@pytest.mark.parametrize("method", ["project", "simulate"])
def test_each_cause_and_its_month_are_named_by_group(method):
    flat = {
        "model": "cell",
        "capacity": "1000 J",
        "voltage": "3 V",
        "temperature_by_month": [20] * 10 + [-20, 20],
    }
    cold = {"cutoff_voltage": "2 V", "resistance_by_celsius": [[-20, "60 ohm"], [20, "1 ohm"]]}
    # At 25 C this one lasts 64,000 h, and at 65 C a sixteenth of that.
    worn = {
        "model": "supercapacitor",
        "capacitance": "1000 F",
        "voltage": "2.7 V",
        "temperature_by_month": [65] * 12,
    }
    worn |= {
        "off_voltage": "1 V",
        "on_voltage": "2 V",
        "rated_life": "1000 h",
        "rated_temperature": "85 degC",
    }
    groups = {
        "empties": device([], battery=flat, hardware=steady(f"{1000 / (100 * DAY_S):.15f} A")),
        "sags": device(every("1 h"), battery=flat | cold),
        "wears": device([], battery=worn, hardware=steady("0 A")),
        "lasts": sensor("100 kJ"),
    }
    options = {"span": "4 d"} if method == "project" else {}
    result = study(lorawan(**groups), method=method, target="200 d", horizon="1 year", **options)
    rows = result.devices.set_index("group").loc[list(groups)]
    # Ageing is brought up to date once a day.
    days = [
        pytest.approx(one, abs=error)
        for one, error in ((100, 0.01), (304.25, 0.01), (4000 / 24, 1), (365.25, 0.01))
    ]
    assert (rows.years * 365.25).tolist() == days
    assert rows.cause.fillna("").tolist() == ["charge", "pulse", "age", ""]
    assert rows.month.fillna(0).tolist() == [4, 11, 6, 0]
    found = {one["group"]: one for one in result.summary["groups"]}
    assert [found[name]["reach_target"]["mean"] for name in groups] == [0, 1, 0, 1]
    assert (found["sags"]["causes"], found["sags"]["months"][10]) == ({"charge": 0, "pulse": 1, "age": 0}, 1)


@pytest.mark.parametrize("method", ["project", "simulate"])
@pytest.mark.parametrize("month", [1, 2, 3, 12])
def test_a_life_that_a_cold_month_ends_is_dated_to_its_first_day(method, month):
    # Just over nine tenths of the charge are gone as the cold comes for the eleventh time.
    battery = {
        "model": "cell",
        "capacity": "1000 J",
        "voltage": "3 V",
        "capacity_by_celsius": [[-20, 0.9], [20, 1]],
    }
    battery["temperature_by_month"] = [-20 if one == month else 20 for one in range(1, 13)]
    cold_s = 10 * YEAR_S + DAY_S * {1: 0, 2: 31, 3: 59.25, 12: 334.25}[month]
    hardware = steady(f"{901 / cold_s:.15f} A")
    options = {"span": "4 d"} if method == "project" else {}
    result = study(lorawan(one=device([], battery=battery, hardware=hardware)), method=method, **options)
    assert (result.devices.years[0], result.devices.month[0]) == (
        pytest.approx(cold_s / YEAR_S, rel=1e-9),
        month,
    )
    assert result.summary["reach_target"]["mean"] == 1


@pytest.mark.parametrize("method", ["project", "simulate"])
def test_a_high_cut_off_is_charge_and_a_sag_is_pulse(method):
    line = {"capacity": "20 J", "curve_v": [[0, 4], [1, 2]]}
    batteries = {
        "high": line | {"cutoff_voltage": "3 V"},
        "sags": line | {"cutoff_voltage": "2 V", "internal_resistance": "20 ohm"},
    }
    scenario = lorawan(**{name: device(every("1 h"), battery=one) for name, one in batteries.items()})
    rows = study(
        scenario, method=method, **({"span": "1 d"} if method == "project" else {})
    ).devices.set_index("group")
    assert (rows.stranded_j > 5).all()
    assert rows.cause.to_dict() == {"high": "charge", "sags": "pulse"}


def test_inputs_are_ranked_by_their_share_of_the_drain():
    hardware = BENCH_RADIO | {"loads": [{"current": "4.5 uA", "duration": "1 s", "period": "1 s"}]}
    found = study(
        lorawan(one=device([], battery={"capacity": "1 kJ"}, hardware=hardware)), span="1 d"
    ).summary["inputs"]
    years = 1000 / (4 * SLEEP_W) / YEAR_S
    assert found["as_given"]["years"] == pytest.approx(years)
    ranges = {one["key"]: (one["shortest"]["years"], one["longest"]["years"]) for one in found["ranked"]}
    assert list(ranges)[:3] == ["battery.capacity", "hardware.loads", "hardware.sleep_current"]
    assert ranges["battery.capacity"] == pytest.approx((0.9 * years, 1.1 * years))
    assert ranges["hardware.loads"] == pytest.approx((years / 1.075, years / 0.925))
    assert ranges["hardware.sleep_current"] == pytest.approx((years / 1.025, years / 0.975))
    assert ranges["hardware.tx_current"] == pytest.approx((years, years))


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ER14505-detailed", "ER14505+HPC1520"])
def test_each_end_of_each_range_agrees_with_a_run_to_the_end(preset):
    scenario = netsim.load(seasonal_fleet({"preset": preset}, 3, BUSY | {"regulator_efficiency": 0.95}))
    found = study(scenario, span="20 d").summary["inputs"]
    ends = {
        (one["key"], one[end]["tried"]): one[end]
        for one in found["ranked"]
        for end in ("shortest", "longest")
    }
    assumed = list(assumptions.trials(scenario))
    trials = {
        (one.about["key"], one.about["tried"]): one
        for one in (*assumed, *inputs.nudges(scenario, "devices", assumed))
    }
    assert all(one["complete"] for one in found["ranked"])
    assert len(ends.keys() & trials.keys()) > 20
    for name in ends.keys() & trials.keys():
        first_s = netsim.run(trials[name].scenario, overrides={"duration": "9 years"}).summary[
            "first_death_s"
        ]
        assert ends[name]["years"] == pytest.approx(first_s / YEAR_S, abs=0.03), name


def amplified():
    scenario = relayed_fleet({"capacity": "50 J"}, None)
    scenario["devices"]["sensors"]["hardware"] = RADIO | {
        "amplifier_efficiency": 0.3,
        "sleep_current": "0.1 uA",
    }
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "key", "value", "span"),
    [
        (
            lorawan(one=sensor(hardware=BENCH_RADIO | {"wait_current": "5 mA"})),
            "one.hardware.wait_current",
            "5.5 mA",
            "4 d",
        ),
        (amplified(), "sensors.hardware.tx_current", "30.8 mA", "8 h"),
    ],
    ids=["wait", "amplifier"],
)
def test_a_current_that_shares_its_state_is_named_and_then_rerun(scenario, key, value, span):
    def row(result):
        return next(one for one in result.summary["inputs"]["ranked"] if key.endswith(one["key"]))

    estimated = study(scenario, span=span)
    assert not row(estimated)["complete"]
    assert f"which --reruns tells: {row(estimated)['key']}" in estimated._report()
    rerun = row(study(scenario, span=span, reruns=True))
    true = study(scenario, span=span, overrides={f"devices.{key}": value}).summary["p10_years"]["mean"]
    assert rerun["shortest"]["years"] == pytest.approx(true, rel=1e-9)
    assert true < 0.99 * estimated.summary["p10_years"]["mean"]


def solar(battery, tmp_path):
    """A sensor under 6 h of sun a day in winter and 14 h in summer, some days of which are dull."""
    hours = np.arange(8760)
    daylight_h = 10 - 4 * np.cos(2 * np.pi * hours / 8760)
    sun = np.repeat(np.random.default_rng(1).uniform(0.1, 1, 365), 24) * 40 * daylight_h
    sun *= np.abs(hours % 24 - 11.5) < daylight_h / 2
    stamps = np.datetime64("2021-01-01T00:00") + hours.astype("timedelta64[h]")
    (tmp_path / "sun.csv").write_text("time,ghi\n" + "".join(map("{},{:.1f}\n".format, stamps, sun)))
    panel = {"model": "solar", "file": str(tmp_path / "sun.csv"), "area": "1 cm2", "efficiency": 0.1}
    hardware = BENCH_RADIO | {"sleep_current": "20 uA"}
    return lorawan(one=device(every("30 min"), battery=battery, harvester=panel, hardware=hardware))


SUPERCAPACITOR = {"model": "supercapacitor", "capacitance": "5 F", "voltage": "5 V", "leakage": "10 uA"}
SUPERCAPACITOR |= {"off_voltage": "2 V", "on_voltage": "3 V"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "battery",
    [SUPERCAPACITOR, {"preset": "NMC-18650", "capacity": "20 mAh", "temperature_by_month": WINTERS}],
    ids=["supercapacitor", "ageing"],
)
def test_the_curve_parts_the_pairs_that_last_from_those_that_do_not(battery, tmp_path):
    scenario = solar(battery, tmp_path)
    (curve,) = study(scenario, target="6 years", horizon="2 years", margin=0.5).summary["size_curves"]
    assert curve["span_s"] == 365 * DAY_S * (6 if "preset" in battery else 2)
    assert len(curve["points"]) >= 4

    def outages(harvester, store):
        sizes = {
            f"devices.one.{curve[f'{part}_key']}": f"{size:.6f} {curve[f'{part}_unit']}"
            for part, size in (("harvester", harvester), ("store", store))
        }
        return netsim.run(scenario, overrides=sizes | {"duration": f"{curve['span_s']} s"}).summary["outages"]

    for point in curve["points"]:
        harvester, store = point["least_harvester"], point["least_store"]
        assert (point["harvester"], point["store"]) == pytest.approx((1.5 * harvester, 1.5 * store))
        assert outages(harvester, 1.02 * store) == 0
        assert outages(harvester, 0.96 * store) > 0


@pytest.mark.slow
def test_a_harvesting_cell_that_wears_out_is_foreseen_and_then_simulated(tmp_path):
    scenario = solar({"preset": "NMC-18650", "capacity": "50 mAh", "temperature": "30 degC"}, tmp_path)
    short, whole = study(scenario, span="2 years"), study(scenario, method="simulate")
    (curve,), life = short.summary["size_curves"], whole.devices.iloc[0]
    assert short.devices.at_least.all()
    assert (curve["cause"], curve["ends_years"]) == (life.cause, pytest.approx(life.years, rel=0.005))
    assert (life.cause, life.uptime, life.at_least) == ("age", 1, False)
    assert "Charge of one" in whole._report()
    assert any("the first life would end by age" in text for text in short.summary["warnings"])


@pytest.mark.slow
def test_the_charge_over_the_year_is_the_runs_own(tmp_path):
    scenario = solar(SUPERCAPACITOR, tmp_path)
    (charge,) = study(scenario, horizon="730 d").summary["charge"]
    row = netsim.run(scenario | {"duration": "730 d"}).devices.iloc[0]
    assert min(charge["lowest"]) == pytest.approx(row.lowest_j / row.capacity_j, abs=1e-4)
    assert (charge["first_day"], charge["time_s"][-1]) == (1, 730 * DAY_S)
    # 1 January against 1 July.
    assert charge["lowest"][182] < charge["lowest"][91]


@pytest.mark.slow
def test_the_terminal_and_the_report_lead_with_the_target(cli, tmp_path):
    (tmp_path / "sun.toml").write_text(netsim.load(solar(SUPERCAPACITOR, tmp_path)).to_toml())
    status, printed, _ = cli(
        "lifetime",
        "winter-pit",
        "--target",
        "12 years",
        "--seeds",
        "1",
        "--span",
        "8 d",
        "--no-reruns",
        "--out",
        "pit",
    )
    assert status == 0
    assert printed.splitlines()[1].strip().startswith("Reach 12 years")
    for words in "Who reaches 12 years", "If assumptions are off", "internal_resistance †", "charge, ":
        assert words in printed
        assert words in (tmp_path / "pit" / "report.html").read_text("utf-8")
    assert (
        cli("lifetime", "sun.toml", "--seeds", "1", "--horizon", "2 years", "--no-reruns", "--out", "sun")[0]
        == 0
    )
    assert cli("report", "sun")[0] == 0
    for words in "Charge of one", "Harvester against store for one", "with a margin of 25":
        assert words in (tmp_path / "sun" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("margin", [-0.1, float("nan"), 25, "25%"])
def test_a_margin_that_is_no_share_is_refused(margin):
    with pytest.raises(netsim.InputError, match=r"margin: .* such as 0\.25"):
        study(lorawan(one=sensor()), margin=margin)
