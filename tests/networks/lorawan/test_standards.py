"""Regional rules and the server's choices, against LoRaMac-node, LoRa Basics Modem and ChirpStack."""

import numpy as np
import pytest

import netsim
from netsim.controllers.lorawan import Decision
from support import at, device, every, lorawan, traced

JOINING = {"activation": "otaa", "join_within": "0 s"}
FIRST_HZ = {"US915": (902.3e6, 903e6), "AU915": (915.2e6, 915.9e6)}


class PowerIndex:
    def __init__(self, index):
        self.index = index

    def decide(self, seen):
        return Decision(tx_power_index=self.index)


@pytest.mark.parametrize(("choice", "answered"), [("first_free", 2), ("chirpstack", 1)])
def test_chirpstack_asks_no_second_gateway(choice, answered):
    # The near gateway's duty cycles are shut by its first two replies. The far one hears under a 10 dB margin.
    senders = {
        name: device(at(time_s), confirmed=True) for name, time_s in (("a", 0), ("b", 0.5), ("c", 1.5))
    }
    scenario = lorawan("1 min", {"downlink_gateway": choice}, {"positions_m": [[0, 0], [1600, 0]]}, **senders)
    result, _, down = traced(scenario)
    assert down.access_point.nunique() == answered
    assert (result.summary["acknowledged"], result.summary["downlink_unsent"]) == (1 + answered, 2 - answered)


@pytest.mark.parametrize(
    "keys", [{"confirmed": True}, {"device_class": "C", "downlink": every("1 min", phase="30 s")}]
)
@pytest.mark.parametrize(
    ("distances_m", "shares"), [([100, 1000, 1100], [0.5, 0.5, 0]), ([1200, 1100, 1300], [0, 1, 0])]
)
def test_chirpstack_draws_among_gateways_with_ten_decibels_to_spare(keys, distances_m, shares):
    # SF7 has that margin up to 1,039 m.
    gateways = {"positions_m": [[distance_m, 0] for distance_m in distances_m]}
    sender = device(every("1 min"), 0, **keys)
    result = netsim.run(lorawan("10 h", {"downlink_gateway": "chirpstack"}, gateways, a=sender))
    sent = result.access_points.downlink_transmissions
    assert (sent / 600).tolist() == pytest.approx(shares, abs=0.06)
    assert (sent == 0).tolist() == [share == 0 for share in shares]


def test_class_c_downlinks_keep_their_spacing_from_each_other_and_from_an_uplink():
    network = {"duty_cycle": "none", "class_c_spacing": "5 s"}
    lamp = device(at(100), device_class="C", downlink=at(1, 1, 1, 101))
    _, up, down = traced(lorawan(network=network, a=lamp))
    assert list(down.start_ns - 40_000_000) == [1e9, 6e9, 11e9, up.end_ns[0] + 5e9]


@pytest.mark.parametrize("region", list(FIRST_HZ))
@pytest.mark.parametrize("sub_band", [1, 2, 8])
def test_a_device_steps_through_the_channel_groups_to_join(region, sub_band):
    network = {"region": region, "sub_band": sub_band, "join_channels": "all"}
    result, up, _ = traced(lorawan(network=network, a=device(every("1 min"), **JOINING)))
    groups, requests = (up.frequency_hz - FIRST_HZ[region][0]) // 1.6e6, up.kind == "join_request"
    assert list(groups[requests]) == list(range(sub_band))
    assert list(up.outcome[requests]) == ["not_listening"] * (sub_band - 1) + ["received"]
    assert set(groups[~requests]) == {sub_band - 1}
    assert (result.summary["join_requests"], result.summary["delivered"]) == (sub_band, 60)


@pytest.mark.parametrize("region", list(FIRST_HZ))
def test_72_join_requests_try_each_channel_once(region):
    narrow_hz, wide_hz = FIRST_HZ[region]
    network = {"region": region, "channels": [f"{narrow_hz} Hz"], "join_channels": "all"}
    _, up, _ = traced(lorawan(network=network, a=device(at(0), 1e6, **JOINING)))
    passes_hz = up.frequency_hz[:72].to_numpy().reshape(8, 9)
    assert list(passes_hz[:, 8]) == list(wide_hz + 1.6e6 * np.arange(8))
    assert list(np.sort(passes_hz[:, :8], axis=0).T.ravel()) == list(narrow_hz + 2e5 * np.arange(64))
    assert len({tuple(order) for order in np.argsort(passes_hz[:, :8], axis=0).T}) > 4
    assert list(up.bandwidth_hz[:9]) == [125e3] * 8 + [500e3]


def test_only_fixed_plans_have_channel_groups():
    with pytest.raises(netsim.InputError, match="join_channels: only US915 and AU915"):
        netsim.load(lorawan(network={"join_channels": "all"}, a=device(at(0))))


@pytest.mark.parametrize(("region", "output_dbm"), [("US915", 14), ("AU915", 8)])
def test_only_us915_leaves_the_antenna_out_of_its_power_steps(region, output_dbm):
    scenario = lorawan(
        network={"region": region}, a=device(every("10 min"), tx_power="20 dBm", antenna_gain="6 dB")
    )
    assert netsim.run(scenario, controller=PowerIndex(8)).devices.tx_power_dbm[0] == output_dbm


@pytest.mark.parametrize(("output_dbm", "warned"), [(20, False), (22, True)])
def test_us915_warns_of_conducted_power(output_dbm, warned):
    sender = device(at(0), tx_power=f"{output_dbm} dBm", antenna_gain="6 dB")
    warnings = netsim.run(lorawan("1 s", {"region": "US915", "sub_band": 2}, a=sender)).summary["warnings"]
    assert ["22 dBm conducted exceeds the 20 dBm" in text for text in warnings] == [True] * warned


@pytest.mark.parametrize(
    ("megahertz", "duty_cycle"),
    [([869.3], 0.001), ([868.65, 869.3, 869.675], 0.001), ([868.6], 0.01), ([869.65], 0.1)],
)
def test_eu868_channels_between_the_sub_bands_share_a_thousandth(megahertz, duty_cycle):
    network = {"channels": [f"{one} MHz" for one in megahertz]}
    _, up, _ = traced(lorawan("2 h", network, a=device(every("10 s"), spreading_factor=12)))
    assert set(np.diff(up.start_ns)) == {round(up.airtime_ns[0] / duty_cycle)}


@pytest.mark.parametrize(
    ("offset", "dwell", "replies"),
    [(6, False, [1, 2, 3, 4, 5, 6]), (6, True, [2, 2, 3, 4, 5, 6]), (7, False, [2, 3, 4, 5, 6, 6])],
)
def test_as923_offsets_six_and_seven_answer_faster(offset, dwell, replies):
    network = {"region": "AS923", "dwell_limit": False, "downlink_dwell_limit": dwell, "rx1_offset": offset}
    senders = {
        f"dr{rate}": device(at(10 * rate), spreading_factor=12 - rate, confirmed=True) for rate in range(6)
    }
    result, _, down = traced(lorawan("1 min", network, **senders))
    assert list(12 - down.spreading_factor + (down.bandwidth_hz == 250e3)) == replies
    assert (set(down.kind), result.summary["acknowledged"]) == ({"rx1"}, 6)
    assert any("answers DR5 in FSK" in text for text in result.summary["warnings"]) == (offset == 7)
