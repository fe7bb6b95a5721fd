"""Each region's table against the values that LoRaMac-node returns. A comment explains each difference."""

import itertools
import math
import tomllib
import typing
from pathlib import Path

import pytest

from netsim.models.lorawan.regions import ALIASES, JAPANESE_SENSING, REGIONS
from netsim.scenarios.fields.section import validated
from netsim.scenarios.kinds.lorawan.network import LoRaWANSection, RegionName

RECORDED = tomllib.loads(Path(__file__).with_name("loramac_node_regions.toml").read_text())
FSK = 7


@pytest.fixture(params=list(REGIONS))
def name(request):
    return request.param


@pytest.fixture
def theirs(name):
    return RECORDED.get(RECORDED[name].get("like"), {}) | RECORDED[name]


def section(name, **keys):
    return validated(LoRaWANSection, {"kind": "lorawan", "region": name} | keys)


def hertz(megahertz):
    return round(float(megahertz) * 1e6)


def frequencies_hz(text):
    found = []
    for word in text.split():
        first, step, count = (*word.replace("*", "+").split("+"), 0, 1)[:3]
        found += [hertz(first) + i * hertz(step) for i in range(int(count))]
    return found


def rates(digits):
    return [int(digit, 16) for digit in digits]


def test_every_region_is_recorded_and_can_be_named():
    assert set(RECORDED) == set(REGIONS)
    assert set(typing.get_args(RegionName)) == {*REGIONS, *ALIASES}


def test_data_rates_and_payloads(name, theirs):
    plan, expected = REGIONS[name], {}
    for rate, text in (word.split(":") for word in theirs["rates"].split()):
        # FSK is left out, and so is AU915's DR7, which is LR-FHSS.
        if text not in ("FSK", "none"):
            factor, kilohertz, payload, *under_dwell = map(int, text.split("/"))
            # A barred rate is marked by -1 and not by 0, so that it does not carry even an empty frame.
            expected[int(rate)] = factor, 1000 * kilohertz, payload, [payload, *under_dwell][-1] or -1
    assert plan.data_rates == expected

    # LoRaMac-node lets AU915 send at DR7 to DR13, but gives no channel those rates.
    up, down = map(rates, theirs["up_and_down"])
    assert list(plan.uplink_rates) == [rate for rate in up if rate < FSK]
    assert list(plan.downlink_rates) == [rate for rate in down if rate != FSK]
    assert plan.has_dwell_limit == ("up_under_dwell" in theirs)
    allowed = [rate for rate in plan.uplink_rates if plan.max_payload_bytes(rate, dwell_limit=True) >= 0]
    assert allowed == [rate for rate in rates(theirs.get("up_under_dwell", "")) or up if rate < FSK]


def test_rx1_rates(name, theirs):
    plan = REGIONS[name]
    assert [list(row) for row in plan.rx1_rates] == [rates(row) for row in theirs["rx1_rates"].split()]
    assert plan.has_downlink_dwell_limit == ("rx1_rates_under_dwell" in theirs)
    assert (plan.fsk_rate == FSK) == ("7" in theirs["rx1_rates"])
    for dwell, key in (False, "rx1_rates"), (True, "rx1_rates_under_dwell"):
        for offset, row in enumerate(theirs.get(key, "").split()):
            network = section(name, rx1_offset=offset, downlink_dwell_limit=dwell)
            # The fastest LoRa rate stands in for FSK.
            expected = [plan.downlink_rates[-1] if rate == FSK else rate for rate in rates(row)]
            assert [network.rx1_rate(rate) for rate in plan.uplink_rates] == expected


def test_channels_and_receive_windows(name, theirs):
    plan, network = REGIONS[name], section(name)
    spans = {hz: span for span, text in theirs["channels"].items() for hz in frequencies_hz(text)}
    assert network.uplink_channels_hz == list(spans)
    for (hz, span), rx1_hz in zip(spans.items(), itertools.cycle(frequencies_hz(theirs["rx1"]))):
        slowest, fastest = map(int, span.split("-"))
        assert [rate for rate in plan.uplink_rates if plan.carries(hz, rate)] == [
            *range(slowest, fastest + 1)
        ]
        assert plan.rx1_hz(hz) == rx1_hz
    assert (network.rx2_frequency_hz, network.rx2_data_rate) == (hertz(theirs["rx2"][0]), theirs["rx2"][1])


def test_powers(name, theirs):
    plan = REGIONS[name]
    # US915's EIRP is its 30 dBm of conducted power through a dipole.
    assert plan.max_power_dbm + 2.15 * plan.limits_conducted_power == pytest.approx(theirs["eirp_dbm"])
    # LoRaMac-node rounds down to the whole dBm that a radio takes. We keep the 0.15 dB of EU433 and CN470.
    steps_dbm = [math.floor(plan.max_power_dbm - 2 * index) for index in range(plan.max_tx_power_index + 1)]
    assert steps_dbm == theirs["powers_dbm"]
    assert math.floor(plan.power_limit_dbm(plan.default_channels_hz)) == theirs["powers_dbm"][0]
    eight_dbm = plan.power_limit_dbm(plan.default_channels_hz[:8])
    assert math.floor(eight_dbm) == theirs.get("on_eight_channels_dbm", theirs["powers_dbm"][0])
    # US915's lower limit on its 500 kHz channels is left out.
    assert theirs.get("at_500_khz_dbm", steps_dbm[0]) == (26 if name == "US915" else steps_dbm[0])


def test_bands_and_duty_cycles(name, theirs):
    plan, network = REGIONS[name], section(name)
    for first, last, inverse, power_dbm in theirs["bands"]:
        # KR920's channels must also lie on a 200 kHz grid there, which we do not ask for.
        for hz in hertz(first), hertz((first + last) / 2), hertz(last):
            assert plan.sub_bands[plan.sub_band(hz)].duty_cycle == 1 / inverse
            assert math.floor(plan.power_limit_dbm([hz] * 64)) == power_dbm
    # Between EU868's bands LoRaMac-node refuses a channel. We allow 0.1%, as LoRa Basics Modem does.
    if not plan.fixed_channels:
        assert plan.sub_band(hertz(theirs["bands"][0][0]) - 2500) is None
        assert plan.sub_band(hertz(theirs["bands"][-1][1]) + 2500) is None
    defaults = network.duty_cycle != "none", network.dwell_limit, network.downlink_dwell_limit
    assert list(defaults) == theirs["duty_and_dwell"]


def test_join_rates(name, theirs):
    plan = REGIONS[name]
    usual = 5 if plan.join_rate is None else plan.join_rate
    assert [usual] * 8 + [plan.uplink_rates[-1] if plan.wide_channels_hz else usual] == rates(theirs["joins"])


def test_beacons_and_ping_slots(name, theirs):
    plan, network = REGIONS[name], section(name)
    channels, rate, factor, kilohertz, size = theirs["beacon"]
    assert plan.beacon == (tuple(frequencies_hz(channels)), rate, size)
    assert plan.data_rates[rate][:2] == (factor, 1000 * kilohertz)
    assert (list(network.ping_channels_hz), network.ping_rate) == (frequencies_hz(channels), rate)
    assert None not in map(plan.sub_band, (*plan.beacon.channels_hz, *plan.rx1_channels_hz))


def test_sensing(name, theirs):
    sensing = section(name).sensing
    assert (sensing and [sensing.threshold_dbm, 1000 * sensing.duration_s]) == theirs.get("sensing")


def test_japans_sensing_is_that_of_its_plans_in_loramac_node():
    assert section("AS923", listen_before_talk=True).sensing == JAPANESE_SENSING == (-80, 0.005)
