"""Timing, sizes and energy of the protocol, against values worked out from its rules."""

import numpy as np
import pytest

import netsim
from netsim.controllers.lorawan import Decision
from support import BENCH_RADIO, at, device, every, lorawan, traced

ONE_CHANNEL = {"channels": ["868.1 MHz"]}
FREE = {"duty_cycle": "none"}
MUTE = {"tx_power": "-100 dBm"}


class Order:
    decides_once = True

    def __init__(self, **settings):
        self.decision = Decision(**settings)

    def decide(self, observation):
        return self.decision


def test_sx1276_message_costs_what_its_states_add_up_to():
    result = netsim.run(
        lorawan(a=device(at(10, payload="10 B"), tx_power="13 dBm", hardware={"profile": "sx1276"}))
    )
    used = result.summary["energy_by_state_j"]
    awake_s = 0.061696 + 0.024576 + 0.196608 + 3 * 0.001
    assert used["transmit"] == pytest.approx(3.3 * 0.029 * 0.061696)
    assert used["receive"] == pytest.approx(3.3 * 0.0115 * (0.024576 + 0.196608))
    assert used["standby"] == pytest.approx(3.3 * 0.0016 * 3 * 0.001)
    assert used["sleep"] == pytest.approx(3.3 * 0.2e-6 * (3600 - awake_s))


def test_a_board_that_stays_awake_pays_between_windows():
    result = netsim.run(lorawan(a=device(at(0), hardware=BENCH_RADIO | {"wait_current": "27 mA"})))
    assert result.devices.energy_standby_j[0] == pytest.approx(3.3 * 0.027 * (2 - 8 * 0.001024))


@pytest.mark.parametrize(("regulator", "hours"), [("lossless", 10 * 3.6 / 3.3), ("linear", 10)])
def test_regulator_conserves_energy_or_charge(regulator, hours):
    radio = BENCH_RADIO | {"sleep_current": "1 mA", "regulator": regulator}
    result = netsim.run(
        lorawan("1 d", a=device([], hardware=radio, battery={"capacity": "10 mAh", "voltage": "3.6 V"}))
    )
    assert result.devices.died_at_s[0] == pytest.approx(hours * 3600, abs=1e-6)


def test_a_full_queue_drops_newcomers():
    summary = netsim.run(
        lorawan("100 s", a=device(every("1 s", "10 B"), spreading_factor=12, queue_limit=5))
    ).summary
    assert (summary["generated"], summary["delivered"], summary["pending"]) == (100, 1, 5)
    assert summary["dropped"]["queue_full"] == 94


def test_two_sub_bands_have_a_budget_each():
    network = {"channels": ["868.1 MHz", "867.1 MHz"]}
    _, up, _ = traced(lorawan("1400 s", network, a=device(every("1 s", "10 B"), spreading_factor=12)))
    assert up.groupby("frequency_hz").size().to_dict() == {867_100_000: 10, 868_100_000: 10}


@pytest.mark.parametrize(
    ("lead_db", "rule", "survives"),
    [(6.1, "goursaud", 1), (5.9, "goursaud", 0), (1.1, "croce", 1), (0.9, "croce", 0), (40, "aloha", 0)],
)
@pytest.mark.parametrize("order", [1, -1])
def test_capture_needs_its_threshold_in_either_order(lead_db, rule, survives, order):
    senders = [("strong", device(at(0))), ("weak", device(at(0), tx_power=f"{14 - lead_db} dBm"))]
    result = netsim.run(lorawan(network=ONE_CHANNEL | {"interference": rule}, **dict(senders[::order])))
    assert result.devices.set_index("group").delivered.to_dict() == {"strong": survives, "weak": 0}


@pytest.mark.parametrize("order", [1, -1])
def test_frames_that_only_touch_share_one_demodulator(order):
    senders = [("first", device(at(0))), ("second", device(at(0.056576)))]
    scenario = lorawan(
        network=ONE_CHANNEL | {"interference": "aloha"}, gateway={"demodulators": 1}, **dict(senders[::order])
    )
    assert netsim.run(scenario).summary["delivered"] == 2


def test_a_frame_too_weak_to_decode_still_interferes():
    scenario = lorawan(network=ONE_CHANNEL, a=device(at(0), 2100), b=device(at(0), 2400))
    assert list(traced(scenario)[1].outcome) == ["interference", "too_weak"]


def test_a_sending_gateway_is_deaf():
    # The acknowledgement is on the air from 1.056576 s to 1.097792 s.
    others = {
        "cut": device(at(1.03)),
        "blocked": device(at(1.09), spreading_factor=8),
        "after": device(at(1.1), spreading_factor=9),
    }
    _, up, _ = traced(lorawan(a=device(at(0), confirmed=True), **others))
    assert list(up.outcome) == ["received", "gateway_sending", "gateway_sending", "received"]


def test_unacknowledged_copies_follow_after_three_to_five_seconds():
    result, up, down = traced(
        lorawan("10 h", FREE, MUTE, a=device(every("10 min"), confirmed=True, nb_trans=8))
    )
    pauses_s = ((up.start_ns - up.end_ns.shift()) / 1e9)[up["copy"] > 0]
    assert len(pauses_s) == 60 * 7
    assert 3 <= pauses_s.min() < 3.1
    assert 4.9 < pauses_s.max() <= 5
    assert (result.summary["delivered"], result.summary["acknowledged"], len(down)) == (60, 0, 480)


@pytest.mark.parametrize("keys", [{"confirmed": True}, {"downlink": at(0)}])
def test_a_downlink_ends_the_repeats(keys):
    assert netsim.run(lorawan(a=device(at(1), nb_trans=5, **keys))).summary["transmissions"] == 1


def test_class_a_downlink_waits_for_an_uplink():
    result, _, down = traced(lorawan(a=device(at(100), downlink=at(40, payload="4 B"))))
    assert (down.start_ns[0], down.frame_bytes[0], down.airtime_ns[0]) == (101_056_576_000, 17, 46_336_000)
    assert result.summary["downlink_messages"]["latency_mean_s"] == pytest.approx(61.056576 + 0.046336)


def test_a_downlink_that_fits_no_window_is_dropped_and_counted():
    messages = at(0, payload="100 B") + at(1, payload="4 B")
    counts = netsim.run(lorawan(a=device(at(100), spreading_factor=12, downlink=messages))).summary[
        "downlink_messages"
    ]
    assert (counts["dropped"]["too_large"], counts["delivered"]) == (1, 1)


def test_class_c_hears_at_once_and_pays_for_listening():
    result, _, down = traced(lorawan(a=device(at(100), device_class="C", downlink=at(40, payload="4 B"))))
    assert (down.kind[0], down.start_ns[0], down.frequency_hz[0]) == ("class_c", 40_040_000_000, 869_525_000)
    assert result.summary["downlink_messages"]["latency_mean_s"] == pytest.approx(0.04 + 1.155072)
    assert result.summary["energy_j"] == pytest.approx(3.3 * (0.028 * 0.056576 + 0.0112 * (3600 - 0.056576)))


def test_class_c_misses_a_downlink_while_it_sends():
    summary = netsim.run(lorawan(a=device(at(40.5), device_class="C", downlink=at(40)))).summary
    assert summary["downlink_messages"]["dropped"]["not_listening"] == 1


def test_class_c_downlinks_keep_the_gateways_duty_cycle():
    _, _, down = traced(lorawan(a=device([], device_class="C", downlink=at(0, 0, 0, payload="4 B"))))
    assert list(np.diff(down.start_ns)) == [11_550_720_000] * 2


@pytest.mark.parametrize(
    ("network", "accept_bytes"), [({}, 17), ({"channels": ["868.1 MHz", "867.1 MHz"]}, 33)]
)
def test_join_comes_before_data(network, accept_bytes):
    result, up, down = traced(lorawan(network=network, a=device(at(0), activation="otaa", join_within="0 s")))
    assert list(zip(up.kind, up.frame_bytes, up.fcnt, strict=True)) == [
        ("join_request", 23, -1),
        ("data", 21, 0),
    ]
    assert up.frequency_hz[0] > 868e6
    assert (down.start_ns[0] - up.end_ns[0], down.frame_bytes[0]) == (5e9, accept_bytes)
    assert result.devices.joined_at_s[0] == down.end_ns[0] / 1e9
    assert (result.summary["transmissions"], result.summary["join_requests"]) == (1, 1)


def test_join_back_off_keeps_its_budgets():
    sender = device(at(0), 1e6, spreading_factor=12, activation="otaa", join_within="0 s")
    result, up, _ = traced(lorawan("59 h", FREE, a=sender))
    # 36 s hold 24 requests of 1.48 s, and 8.7 s hold five.
    assert list(np.histogram(up.start_ns / 3600e9, [0, 1, 11, 35, 59])[0]) == [24, 24, 5, 5]
    assert (result.summary["joined"], result.summary["pending"]) == (0, 1)


def test_us915_joins_at_dr0_and_every_ninth_time_at_dr4():
    _, up, _ = traced(
        lorawan("10 min", {"region": "US915"}, a=device(at(0), 1e6, activation="otaa", join_within="0 s"))
    )
    assert list(zip(up.spreading_factor, up.bandwidth_hz, strict=True))[:10] == [(10, 125_000)] * 8 + [
        (8, 500_000),
        (10, 125_000),
    ]


@pytest.mark.parametrize(("region", "first_hz"), [("US915", 902.3e6), ("AU915", 915.2e6)])
def test_fixed_plans_answer_on_their_downlink_channels(region, first_hz):
    _, up, down = traced(
        lorawan("10 h", {"region": region}, a=device(every("1 min"), spreading_factor=9, confirmed=True))
    )
    channel = ((up.frequency_hz - first_hz) / 200e3).round()
    assert set(channel) == set(range(64))
    assert (down.frequency_hz == 923.3e6 + 600e3 * (channel % 8)).all()
    assert set(zip(down.spreading_factor, down.bandwidth_hz, strict=True)) == {(9, 500_000)}


@pytest.mark.parametrize("region", ["US915", "AS923", "AU915"])
def test_no_allowed_uplink_exceeds_the_dwell_limit(region):
    for spreading_factor, size in {10: 11, 9: 53, 8: 125, 7: 242}.items():
        sender = device(at(0, payload=f"{size} B"), spreading_factor=spreading_factor)
        assert 340e6 < traced(lorawan(network={"region": region}, a=sender))[1].airtime_ns[0] <= 400e6
        sender["traffic"] = at(0, payload=f"{size + 1} B")
        with pytest.raises(netsim.InputError, match="payload"):
            netsim.load(lorawan(network={"region": region}, a=sender))
    with pytest.raises(netsim.InputError, match="no such data rate"):
        netsim.load(lorawan(network={"region": region}, a=device(at(0), spreading_factor=11)))


def test_rx1_offset_and_delay():
    _, up, down = traced(
        lorawan(network={"rx1_offset": 2, "rx1_delay": "5 s"}, a=device(at(0), confirmed=True))
    )
    assert (down.spreading_factor[0], down.start_ns[0] - up.end_ns[0]) == (9, 5e9)


def test_a_command_travels_in_a_downlink_and_is_answered():
    result, up, down = traced(
        lorawan(a=device(every("10 min"))), controller=Order(data_rate=3, tx_power_index=3)
    )
    assert list(up.spreading_factor[:3]) == [7, 9, 9]
    assert list(up.tx_power_dbm[:3]) == [14, 10, 10]
    assert list(up.frame_bytes[:3]) == [21, 23, 21]
    assert list(down.frame_bytes) == [17]
    assert result.access_points.airtime_s[0] == pytest.approx(0.046336)


def test_a_lost_command_changes_nothing_and_is_sent_again():
    result, up, _ = traced(lorawan(gateway=MUTE, a=device(every("10 min"))), controller=Order(data_rate=3))
    assert set(up.spreading_factor) == {7}
    assert (result.summary["link_adr_requests"], result.summary["link_adr_applied"]) == (6, 0)


def test_an_answer_that_does_not_fit_gets_its_own_frame():
    sender = device(every("10 min", "51 B"), spreading_factor=12)
    result, up, _ = traced(lorawan(a=sender), controller=Order(tx_power_index=3))
    assert list(zip(up.kind, up.frame_bytes, strict=True))[:3] == [
        ("data", 64),
        ("mac_answer", 14),
        ("data", 64),
    ]
    assert (result.summary["transmissions"], result.summary["answer_frames"]) == (6, 1)


def test_ideal_signalling_is_free_and_instant():
    _, up, down = traced(
        lorawan(network={"signalling": "ideal"}, a=device(every("10 min"))), controller=Order(data_rate=3)
    )
    assert (set(up.spreading_factor), set(up.frame_bytes), len(down)) == ({9}, {21}, 0)


def test_adr_takes_a_near_device_to_the_fastest_rate_and_least_power():
    result = netsim.run(lorawan("3 h", a=device(every("10 min"), spreading_factor=12)), controller="adr")
    assert (result.devices.spreading_factor[0], result.devices.tx_power_dbm[0]) == (7, 2)


@pytest.mark.parametrize(("controller", "downlinks"), [("adr", 2), ("static", 0)])
def test_only_a_managed_device_asks_for_a_sign_of_life(controller, downlinks):
    # At 1 km the margin is just met, so ADR has nothing to say.
    scenario = lorawan("24 h", a=device(every("10 min"), 1000))
    _, up, down = traced(scenario, controller=controller)
    assert len(down) == up.adr_ack_req.sum() == downlinks


def test_auto_picks_the_fastest_spreading_factor_that_reaches():
    # Received power is -26 - 30 log10(d) dBm, against -126.5 dBm at SF7 and 2.5 dB less for each step.
    places = [[x_m, 0] for x_m in (2200, 2300, 3900, 4100, 90_000)]
    result = netsim.run(lorawan(a=device([], positions_m=places, spreading_factor="auto")))
    assert list(result.devices.spreading_factor) == [7, 8, 10, 11, 12]


def test_rayleigh_outage_and_its_square_with_two_gateways():
    # 3 dB above the sensitivity, a Rayleigh link is down for 1 - exp(-1/2) of the frames.
    sender = device(every("10 s"), 1000, tx_power=f"{3.5 + 10 * np.log10(2)} dBm")
    for places, outage in ([[0, 0]], 0.39347), ([[0, 0], [2000, 0]], 0.39347**2):
        scenario = lorawan(
            "2 d", gateway={"positions_m": places}, propagation={"fading": "rayleigh"}, a=sender
        )
        assert netsim.run(scenario).summary["delivery_ratio"] == pytest.approx(1 - outage, abs=0.012)


def test_demodulators_block_as_erlang_b():
    # Strong frames of one length hold a demodulator whether or not they survive: an M/D/2/2 queue.
    crowd = device({"model": "poisson", "period": "2000 s", "payload": "10 B"}, spreading_factor=12)
    crowd["positions_m"] *= 2000
    summary = netsim.run(lorawan("6 h", FREE, {"demodulators": 2}, crowd=crowd)).summary
    load = 1.482752
    blocked = (load**2 / 2) / (1 + load + load**2 / 2)
    assert summary["lost"]["no_demodulator"] / summary["transmissions"] == pytest.approx(blocked, abs=0.012)
