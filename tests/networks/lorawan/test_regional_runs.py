"""Networks in each region: their frames, captures, logs and warnings, and the keys that depend on the region."""

import struct

import pandas as pd
import pytest

import netsim
from netsim.models.lorawan.regions import REGIONS
from support import assert_balances, at, device, every, lorawan, traced

# For each region: a network that is not on its default channels alone, and the channel list of its join accepts.
OWN_CHANNELS = {
    "IN865": ({"channels": ["865.0625 MHz", "866.1 MHz"]}, "082884" + "00" * 13),
    "KR920": ({"channels": ["922.1 MHz", "922.7 MHz", "922.9 MHz"]}, "f8ca8cc8d28c" + "00" * 10),
    "EU433": ({"channels": ["433.175 MHz", "433.775 MHz"]}, "563042" + "00" * 13),
    "CN470": ({"sub_band": 11}, "00" * 10 + "ff" + "00" * 4 + "01"),
    "AS923-2": ({"channels": ["921.4 MHz", "921.8 MHz"]}, "d0a78c" + "00" * 13),
    "AS923-3": ({"channels": ["916.6 MHz", "917 MHz"]}, "50ec8b" + "00" * 13),
    "AS923-4": ({"channels": ["917.3 MHz", "917.7 MHz"]}, "a8078c" + "00" * 13),
}
JOINING = {"activation": "otaa", "join_within": "0 s"}


def busy(network):
    scenario = lorawan(
        "4 h",
        network,
        a=device(every("5 min"), spreading_factor=10, confirmed=True, **JOINING),
        b=device(
            every("9 min", phase="70 s"), 300, device_class="C", downlink=every("11 min", "3 B", "30 s")
        ),
    )
    return scenario | {"controller": {"name": "adr"}}


def captured(path):
    """The frequency and the bytes of each frame in a capture."""
    data, frames = path.read_bytes()[24:], []
    while data:
        end = 16 + struct.unpack_from("<I", data, 8)[0]
        frames.append((struct.unpack_from(">I", data, 20)[0], data[31:end]))
        data = data[end:]
    return frames


def warnings(network, **keys):
    return netsim.run(lorawan("1 s", network, a=device(at(0), **keys))).summary["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("region", list(OWN_CHANNELS))
def test_a_region_alone_is_enough_to_join_adapt_confirm_and_command(region, tmp_path):
    plan = REGIONS[region]
    result, up, down = traced(busy({"region": region}), pcap=tmp_path / "air.pcap")
    assert_balances(result)
    assert result.summary["delivered"] == result.summary["generated"] == 48 + 27
    # In EU433, a command at SF12 uses up the gateway's one duty cycle for two minutes.
    unsent = result.summary["downlink_unsent"]
    assert (unsent > 0) == (region == "EU433")
    assert result.summary["acknowledged"] >= 48 - unsent > 30
    assert result.summary["downlink_messages"]["delivered"] >= 20
    assert result.devices.spreading_factor.tolist() == [7, 7]
    assert set(up.frequency_hz) <= set(plan.default_channels_hz)
    assert set(down.frequency_hz[down.kind == "class_c"]) == {plan.rx2_hz}
    assert [hz for hz, _ in captured(tmp_path / "air.pcap")] == result.packets.frequency_hz.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("region", list(OWN_CHANNELS))
def test_the_join_accept_lists_a_networks_own_channels(region, tmp_path):
    keys, channel_list = OWN_CHANNELS[region]
    scenario = lorawan("1 min", {"region": region} | keys, a=device(at(0), **JOINING))
    netsim.run(scenario, pcap=tmp_path / "air.pcap")
    (accept,) = (frame for _, frame in captured(tmp_path / "air.pcap") if frame[0] == 0x20)
    assert accept[13:-4].hex() == channel_list


@pytest.mark.slow
@pytest.mark.parametrize("region", list(OWN_CHANNELS))
def test_a_runs_log_calibrates_to_its_region_and_losses(region, tmp_path):
    power = f"{REGIONS[region].usual_power_dbm} dBm"
    scenario = lorawan("2 d", {"region": region}, a=device(every("2 min"), 1000, tx_power=power))
    netsim.run(scenario, uplink_log=tmp_path / "log.ndjson")
    found = netsim.calibrate(tmp_path / "log.ndjson", out=tmp_path / "found", report=False)
    network = netsim.load(tmp_path / "found/scenario.toml").settings.network
    assert found.summary["region"] == network.region == region
    assert network.uplink_channels_hz == list(REGIONS[region].default_channels_hz)
    assert pd.read_csv(tmp_path / "found/inputs/links.csv").loss_db.tolist() == pytest.approx([130], abs=0.6)


def test_cn470_answers_each_of_96_channels_on_one_of_48():
    _, up, down = traced(lorawan("1 d", {"region": "CN470"}, a=device(every("1 min"), confirmed=True)))
    numbers = (up.frequency_hz - 470_300_000) // 200_000
    assert set(numbers) == set(range(96))
    assert down.frequency_hz.tolist() == (500_300_000 + 200_000 * (numbers % 48)).tolist()


def test_cn470_sends_every_join_request_at_the_devices_own_rate():
    sender = device(at(0), 1e6, spreading_factor=9, **JOINING)
    _, up, _ = traced(lorawan(network={"region": "CN470", "sub_band": 12}, a=sender))
    assert len(up) > 18
    assert set(up.spreading_factor) == {9}
    assert set(up.frequency_hz) == set(range(487_900_000, 489_300_001, 200_000))


def test_eu433_keeps_one_percent_by_default():
    _, up, _ = traced(lorawan("10 min", {"region": "EU433"}, a=device(every("1 s"))))
    assert up.start_ns.diff().min() == pytest.approx(100 * up.airtime_ns[0])


@pytest.mark.parametrize("region", list(REGIONS))
def test_the_default_power_keeps_the_regions_limit(region):
    result = netsim.run(lorawan("1 s", {"region": region.lower()}, a=device(at(0))))
    assert result.devices.tx_power_dbm[0] == (12 if region == "EU433" else 14)
    assert result.summary["warnings"] == []


def test_eu433_sends_at_a_given_power_and_warns():
    (found,) = warnings({"region": "EU433"}, tx_power="14 dBm")
    assert "14 dBm EIRP exceeds the 12.15 dBm of EU433" in found


def test_as923_1_is_as923():
    plain, numbered = (netsim.load(busy({"region": name})).settings for name in ("AS923", "as923-1"))
    assert numbered == plain


@pytest.mark.parametrize(
    ("channel", "power", "warned"),
    [("922.3 MHz", 14, False), ("921.9 MHz", 14, True), ("921.9 MHz", 10, False)],
)
def test_kr920_warns_of_its_lower_limit_on_its_lower_channels(channel, power, warned):
    found = warnings({"region": "KR920", "channels": ["922.1 MHz", channel]}, tx_power=f"{power} dBm")
    assert ["14 dBm EIRP exceeds the 10 dBm of KR920 on some" in text for text in found] == [True] * warned


def test_in865_names_the_rate_that_stands_in_for_fsk():
    (found,) = warnings({"region": "IN865", "rx1_offset": 7})
    assert "answers DR5 in FSK" in found
    assert "SF7 and 125 kHz" in found


@pytest.mark.parametrize(
    ("network", "sensing"),
    [
        ({"region": "KR920", "listen_before_talk": False}, None),
        ({"region": "KR920", "sensing_time": "5 ms"}, (-65, 0.005)),
        ({"region": "CN470", "listen_before_talk": True}, (-80, 0.005)),
        ({"listen_before_talk": True, "sensing_threshold": "-90 dBm"}, (-90, 0.005)),
        ({"listen_before_talk": False, "sensing_threshold": "-90 dBm"}, None),
    ],
)
def test_the_keys_of_listen_before_talk(network, sensing):
    assert netsim.load(lorawan(network=network, a=device(at(0)))).settings.network.sensing == sensing


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"sensing_time": "5 ms"}, "sensing_time: EU868 does not listen by default. Add listen_before_talk"),
        ({"region": "KR920", "sensing_time": "0 s"}, "network.sensing_time"),
        ({"region": "KR920", "sensing_time": "5 s"}, "network.sensing_time"),
        ({"region": "KR920", "sensing_threshold": "65 dBm"}, "network.sensing_threshold"),
        ({"region": "CN470", "sub_band": 13}, "Use 1 to 12"),
        ({"region": "US915", "sub_band": 9}, "Use 1 to 8"),
        ({"region": "IN865", "sub_band": 1}, "in US915, AU915 and CN470"),
        ({"region": "CN470", "join_channels": "all"}, "only US915 and AU915"),
        ({"region": "CN470", "channels": ["470.35 MHz"]}, "The nearest is 470.3 MHz"),
        ({"region": "AS923-2", "channels": ["923.2 MHz"]}, "outside AS923-2. Use 920-923 MHz"),
        ({"region": "KR920", "dwell_limit": True}, "only AS923, AU915, AS923-2, AS923-3 and AS923-4"),
        ({"region": "AU915", "downlink_dwell_limit": True}, "only AS923, AS923-2"),
        ({"region": "IN865", "rx2_data_rate": 6}, "no downlink rate"),
    ],
)
def test_settings_that_a_region_lacks_are_refused(network, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.load(lorawan(network=network, a=device(at(0))))
