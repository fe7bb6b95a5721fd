"""Confirmation by source, confirmed downlinks, and FPending."""

import pytest

import netsim
from support import at, device, every, lorawan, slotted, station, traced

S = 10**9
DEAF = {"voltage": "3 V", "tx_current": "25 mA", "rx_current": "5 mA", "sleep_current": "1 uA"}
DEAF |= {"sensitivity_dbm": [-10] * 6}


def confirmed(sources):
    return [source | {"confirmed": True} for source in sources]


@pytest.mark.parametrize("engine", ["process", "fleet"])
@pytest.mark.parametrize("by_group", [False, True])
def test_hourly_unconfirmed_and_daily_confirmed(engine, by_group):
    hourly, daily = every("1 h"), every("1 d", "11 B", "5 min")
    traffic = [hourly | {"confirmed": False}, daily] if by_group else [hourly, daily | {"confirmed": True}]
    result, up, _ = traced(lorawan("3 d", a=device(traffic, confirmed=by_group)), engine=engine)
    assert up.groupby("confirmed").payload_bytes.agg(list).to_dict() == {False: [8] * 72, True: [11] * 3}
    assert result.summary["acknowledged"] == 3


def test_a_message_from_a_program_is_confirmed_as_its_group_is():
    sim = netsim.Simulation(lorawan(a=device(confirmed(at(1)))), trace=True)
    sim.run(until="10 min")
    sim.devices["a-0"].enqueue(5)
    packets = sim.run().packets
    assert list(packets.confirmed[packets.direction == "up"]) == [True, False]


def test_a_class_a_device_acknowledges_in_its_next_uplink():
    result, up, down = traced(lorawan(a=device(every("10 min"), downlink=confirmed(at(5, 6)))))
    assert (list(down.start_ns // (600 * S)), list(down.confirmed)) == ([1, 2], [True, True])
    assert list(up.ack) == [False, False, True, True, False, False]
    assert (result.summary["downlink_acknowledged"], result.summary["downlink_unacknowledged"]) == (2, 0)


@pytest.mark.parametrize("device_class", "BC")
def test_a_device_of_class_b_or_c_acknowledges_at_once(device_class):
    group = device([], device_class=device_class, join_within="0 s", downlink=confirmed(at(1500)))
    result, up, down = traced(lorawan(a=group))
    assert 0 <= up.start_ns[up.ack].item() - down.end_ns[down.confirmed].item() < 0.01 * S
    assert result.summary["downlink_acknowledged"] == 1


@pytest.mark.parametrize("attempts", [1, 4])
@pytest.mark.parametrize("device_class", "AC")
def test_an_unacknowledged_message_is_sent_so_many_times_and_then_makes_way(device_class, attempts):
    traffic = every("5 min", phase="9 s") if device_class == "A" else []
    group = device(traffic, device_class=device_class, hardware=DEAF, downlink=[*confirmed(at(1)), *at(2)])
    result, _, down = traced(lorawan(network={"downlink_attempts": attempts}, a=group))
    assert list(down.confirmed) == [True] * attempts + [False]
    assert (down.start_ns.diff().dropna() // S).between(*((300, 300) if traffic else (61, 62))).all()
    assert result.summary["downlink_messages"]["dropped"]["too_weak"] == 2
    assert result.summary["downlink_unacknowledged"] == 1
    assert list(result.messages.attempts[-2:]) != [0, 0]


def test_a_lost_acknowledgement_brings_a_repeat_that_is_not_delivered_twice():
    outage = {"outages": [{"start": "1190 s", "stop": "1210 s"}]}
    result, _, down = traced(lorawan(gateway=outage, a=device(every("10 min"), downlink=confirmed(at(5)))))
    assert (list(down.start_ns // (600 * S)), down.message.nunique()) == ([1, 3], 1)
    messages = result.summary["downlink_messages"]
    assert (messages["delivered"], round(messages["latency_mean_s"])) == (1, 596)
    assert result.summary["downlink_acknowledged"] == 1


@pytest.mark.slow
def test_delivery_under_fading_follows_the_attempts():
    """The downlink's mean is at the sensitivity, so each attempt gets through with the chance 1/e."""
    hardware = DEAF | {"sensitivity_dbm": [16 - 100] * 6}
    group = device(every("1 min"), hardware=hardware, downlink=confirmed([every("5 min")]))
    summary = netsim.run(lorawan("10 d", propagation={"fading": "rayleigh"}, a=group)).summary
    assert summary["downlink_messages"]["delivery_ratio"] == pytest.approx(1 - (1 - 0.3679) ** 3, abs=0.025)


@pytest.mark.parametrize("engine", ["process", "fleet"])
@pytest.mark.parametrize("prompt", [False, True])
def test_f_pending_says_that_more_waits_and_a_prompt_device_fetches_it(prompt, engine):
    group = device(every("10 min"), downlink=at(1, 2, 3), prompt_uplinks=prompt)
    _, up, down = traced(lorawan(a=group), engine=engine)
    assert list(down.f_pending) == [True, True, False]
    assert list(down.start_ns // (600 * S)) == ([1, 1, 1] if prompt else [1, 2, 3])
    assert list(up.frame_bytes[up.kind == "mac_answer"]) == [12, 12] * prompt


def test_only_lorawan_confirms_by_source():
    with pytest.raises(netsim.InputError, match=r"traffic\.confirmed: only LoRaWAN"):
        netsim.load(slotted(a=station(traffic=confirmed([every("1 s")]))))
    with pytest.raises(netsim.InputError, match=r"traffic\.confirmed: .* protocol replaces"):
        netsim.load(lorawan(a=device(confirmed(at(1)), protocol="slotted_aloha")))


@pytest.mark.parametrize(("option", "expected"), [("", True), ("confirmed: bool = False", False)])
def test_a_users_model_is_confirmed_unless_the_option_is_its_own(tmp_path, option, expected):
    (tmp_path / "mine.py").write_text(
        "from netsim.scenarios.extend import Listed, TrafficModel\n"
        f"class Mine(TrafficModel):\n    {option}\n    def arrivals(self, group):\n        return Listed([1.0])\n"
    )
    source = {"model": f"{tmp_path / 'mine.py'}:Mine", "payload": "5 B", "confirmed": True}
    assert list(traced(lorawan(a=device(source)))[1].confirmed) == [expected]
