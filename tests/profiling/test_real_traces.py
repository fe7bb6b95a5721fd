"""Five traces of real boards, against figures that were worked out apart from netsim."""

import json

import pytest
from profiling.boards import simulated_c

from support import reference

pytestmark = pytest.mark.slow


@pytest.fixture
def profile(cli):
    def call(name, *flags):
        status, output, errors = cli(
            "profile", reference(f"data/currents/{name}.csv"), "--json", "--no-figure", *flags
        )
        assert status == 0, errors
        return json.loads(output)

    return call


@pytest.mark.parametrize(
    ("name", "charge_mc", "peak_ma", "duration_s"),
    [
        ("ppk2_bwlr1b_lorawan_11bytes", 20.0816, 60.711, 24.932),
        ("ppk2_bwlr1e_lorawan_21bytes", 6.4764, 51.458, 31.701),
        ("ppk2_bwlr3d_sensor_transmit", 41.2405, 62.841, 13.461),
        ("ppk2_bwlr3d_gnss_cold_start", 595.4496, 91.429, 18.921),
        ("lpm01a_example", 26.474, 23.780, 4.717),
    ],
)
def test_charge_peak_and_duration_match_to_their_last_digit(profile, name, charge_mc, peak_ma, duration_s):
    summary = profile(name)
    found = summary["charge_c"] * 1e3, summary["peak_a"] * 1e3, summary["duration_s"]
    assert found == pytest.approx((charge_mc, peak_ma, duration_s), abs=5e-4)


@pytest.mark.parametrize(
    ("name", "charge_mc", "sleep_ua", "sf", "payload_bytes"),
    [
        ("ppk2_bwlr1b_lorawan_11bytes", 20.05, 1.50, 10, 11),
        ("ppk2_bwlr1e_lorawan_21bytes", 6.38, 3.27, 7, 21),
    ],
)
def test_a_lorawan_message_is_found_and_a_simulation_spends_its_charge(
    profile, name, charge_mc, sleep_ua, sf, payload_bytes
):
    summary = profile(name)
    (event,) = summary["events"]
    assert event["charge_c"] * 1e3 == pytest.approx(charge_mc, rel=0.01)
    assert summary["sleep_a"] * 1e6 == pytest.approx(sleep_ua, rel=0.01)
    frame = event["frames"][0]
    assert frame["spreading_factor"] == sf
    assert frame["payload_bytes"][0] <= payload_bytes <= frame["payload_bytes"][1]
    for region in "EU868", "US915":
        spent_c = simulated_c(summary, sf, payload_bytes, region=region)
        assert spent_c * 1e3 == pytest.approx(charge_mc, rel=0.03)
    (warning,) = profile(name, "--sf", sf)["warnings"]
    assert warning.startswith("No RX2")


def test_150_ms_of_work_is_found_whether_it_falls_within_the_transmission_or_after_it(profile):
    within, after = (profile(f"ppk2_bwlr1{name}bytes") for name in ("b_lorawan_11", "e_lorawan_21"))
    (raised,) = (step for step in within["events"][0]["steps"] if step["role"] == "transmit_and_work")
    later = max(
        (s for s in after["events"][0]["steps"] if s["role"] == "after_send"), key=lambda s: s["charge_c"]
    )
    tx_a = float(within["hardware"]["tx_current"].removesuffix(" mA")) / 1e3
    assert (raised["current_a"] - tx_a) * raised["duration_s"] == pytest.approx(later["charge_c"], rel=0.05)


@pytest.mark.parametrize(
    "name", ["ppk2_bwlr3d_gnss_cold_start", "ppk2_bwlr3d_sensor_transmit", "lpm01a_example"]
)
def test_without_a_receive_window_no_radio_is_claimed_and_the_work_keeps_its_charge(profile, name):
    summary = profile(name)
    assert not summary["radio_found"]
    assert {"profile", "before_send"} <= set(summary["assumed"])
    assert summary["events"][0]["cut"] == ("gnss" in name)
    assert any("has a LoRa frame's length" in text for text in summary["warnings"]) == ("gnss" not in name)
    bare = summary | {"hardware_toml": summary["hardware_toml"].partition("before_send")[0]}
    work_c = simulated_c(summary, 7) - simulated_c(bare, 7)
    assert work_c == pytest.approx(summary["events"][0]["charge_c"], rel=0.01)


def test_a_stated_spreading_factor_picks_the_pulse_that_has_no_window(profile):
    summary = profile("ppk2_bwlr3d_sensor_transmit", "--sf", 8)
    (sent,) = (step for step in summary["events"][0]["steps"] if step["role"] == "transmit")
    assert sent["start_s"] == pytest.approx(9.248, abs=0.003)
    assert simulated_c(summary, 8, 24) == pytest.approx(summary["events"][0]["charge_c"], rel=0.01)
