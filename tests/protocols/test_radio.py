"""What a protocol's actions cost and give, and how a faulty one is stopped."""

import contextlib
import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support import BENCH_RADIO, ROOT, assert_balances, at, device, every, lorawan, traced

AIRTIME_S = 0.056576
"""8 B at SF7."""


def own(tmp_path, body, traffic=None, **keys):
    """A device whose protocol is `body`. What it passes to print comes back through capsys."""
    lines = "".join(f"        {line}\n" for line in body.strip("\n").splitlines())
    path = tmp_path / f"mac{len(list(tmp_path.iterdir()))}.py"
    path.write_text(f"class Mine:\n    def run(self, radio):\n{lines}")
    return device(at(10) if traffic is None else traffic, protocol=f"{path}:Mine", **keys)


@pytest.mark.slow
def test_each_action_costs_its_current_for_its_time(tmp_path):
    body = """
message = yield radio.next_message()
yield radio.sense(868_100_000, 0.012)
yield radio.send(message, 868_100_000)
yield radio.sleep(5)
yield radio.listen(2)
yield radio.next_message()
"""
    radio = BENCH_RADIO | {"standby_current": "2 mA", "wake_time": "1 ms"}
    radio["before_send"] = [{"current": "4 mA", "duration": "100 ms"}]
    radio["after_send"] = [{"current": "1 mA", "duration": "50 ms"}]
    result, up, _ = traced(lorawan("100 s", a=own(tmp_path, body, hardware=radio)))
    assert list(up.start_ns) == [10_112_000_000]
    expected_c = {
        "transmit": 28e-3 * AIRTIME_S,
        "receive": 11.2e-3 * 2.012,
        "process": 4e-3 * 0.1 + 1e-3 * 0.05,
        "standby": 2 * (2e-3 - 1.5e-6) * 1e-3,
        "sleep": 1.5e-6 * (100 - AIRTIME_S - 2.012 - 0.15),
    }
    assert result.summary["energy_by_state_j"] == pytest.approx({k: 3.3 * v for k, v in expected_c.items()})
    assert result.summary["latency_mean_s"] == pytest.approx(0.112 + AIRTIME_S)
    assert result.summary["engine"] == "process"


def test_sensing_sums_what_is_on_the_channel_whoever_sends(tmp_path, capsys):
    body = """
for start_s, length_s in (9, 0.5), (9.5, 0.6), (11, 0.5):
    yield radio.sleep_until(start_s)
    print((yield radio.sense(868_100_000, length_s)))
"""
    talkers = {"b": device(at(10), 1100, confirmed=True), "c": device(at(10), 1100, spreading_factor=9)}
    network = {"channels": ["868.1 MHz"]}
    netsim.run(lorawan("20 s", network, a=own(tmp_path, body, [], x_m=100), **talkers))
    # Two devices of 14 dBm at 1 km, then the gateway's 16 dBm at 100 m.
    expected_dbm = [-math.inf, 14 - 130 + 10 * math.log10(2), 16 - 100]
    assert list(map(float, capsys.readouterr().out.split())) == pytest.approx(expected_dbm)


RETRYING = """
while True:
    message = yield radio.next_message()
    for factor in (7, 12):
        radio.spreading_factor = factor
        yield radio.send(message, (yield radio.pick_channel(message)))
        yield radio.sleep(radio.rx1_delay_s)
        if (reply := (yield radio.listen(0.2))) and reply.ack:
            break
"""


@pytest.mark.parametrize(
    ("x_m", "factors", "delivered"), [(100, [7], 1), (3000, [7, 12], 1), (9000, [7, 12], 0)]
)
def test_a_protocol_can_wait_for_an_ack_and_try_again(tmp_path, x_m, factors, delivered):
    result, up, _ = traced(lorawan(a=own(tmp_path, RETRYING, x_m=x_m, confirmed=True)))
    assert (list(up.spreading_factor), set(up.fcnt)) == (factors, {0})
    assert result.summary["delivered"] == result.summary["acknowledged"] == delivered
    assert result.summary["dropped"]["too_weak"] == 1 - delivered


def test_a_protocol_that_listens_gets_downlinks_and_commands(tmp_path, capsys):
    body = """
while True:
    message = yield radio.next_message()
    yield radio.send(message, (yield radio.pick_channel(message)))
    if reply := (yield radio.listen(2.5)):
        print(reply.payload_bytes, round(reply.rx_power_dbm))
"""
    sender = own(tmp_path, body, every("5 min"), spreading_factor=12, downlink=at(0, payload="5 B"))
    result = netsim.run(lorawan(a=sender), controller="adr")
    assert capsys.readouterr().out.startswith("5 -84\nNone -84\n")
    assert result.devices.spreading_factor[0] == 7


def test_a_message_that_is_never_sent_fails_its_access(tmp_path):
    result = netsim.run(lorawan(a=own(tmp_path, "while True:\n    yield radio.next_message()", at(1, 2))))
    assert (result.summary["dropped"]["access_failed"], result.summary["pending"]) == (2, 0)


@pytest.mark.slow
def test_the_battery_ends_a_protocol_when_it_is_empty(tmp_path, capsys):
    body = "yield radio.listen(10)\nprint(radio.battery)\nyield radio.listen(1e9)\nprint('alive')"
    result = netsim.run(
        lorawan(
            a=own(tmp_path, body, battery={"capacity": "1 J"}, hardware=BENCH_RADIO | {"wake_time": "0 s"})
        )
    )
    assert result.devices.died_at_s[0] == pytest.approx(1 / (3.3 * 11.2e-3))
    assert float(capsys.readouterr().out) == pytest.approx(1 - 10 * 3.3 * 11.2e-3)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("yield radio.sleep(3)\n1 / 0", r"on device a-0 at 3 s, raised ZeroDivisionError.*mac0.py, line 4"),
        ("radio.sleep(1)\nyield radio.sleep(1)", r"radio.sleep did nothing. Write: yield radio.sleep"),
        ("yield radio.sleep(1)\nradio.listen(1)", "ended without yielding radio.listen"),
        ("yield 5", "yielded 5"),
        ("yield", "yielded None"),
        ("yield radio.sleep(-1)", "zero or more, not -1"),
        ("yield radio.listen(float('nan'))", "zero or more, not nan"),
        ("while True:\n    yield radio.sleep(0)", "actions in no time"),
        ("yield radio.send(None, 868_100_000)", "not the message in hand"),
        ("yield radio.send((yield radio.next_message()), 0)", "0 is not a channel"),
        ("m = yield radio.next_message()\nwhile True:\n    yield radio.send(m, 868.1e6)", "duty cycle shuts"),
        ("radio.spreading_factor = 6\nyield", r"can use \[7, 8, 9, 10, 11, 12\]"),
        ("radio.tx_power_dbm = 20\nyield", "must be from 2 to 14"),
        ("radio.sf = 9\nyield", "radio.sf cannot be set"),
    ],
)
def test_a_faulty_protocol_stops_the_run_and_is_named(tmp_path, body, words):
    with pytest.raises(netsim.RunError, match=f'Protocol ".*Mine".*{words}') as stop:
        netsim.run(lorawan(a=own(tmp_path, body)))
    assert not stop.value.result.summary["complete"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"protocol": "sloted_aloha"}, 'a.protocol: .*Did you mean "slotted_aloha"'),
        ({"protocol": "none.py:Mine"}, "a.protocol: .*none.py does not exist"),
        (
            {"protocol": "slotted_aloha", "protocol_options": {"slot": 1}},
            'a.protocol_options.slot: .*"slot_s"',
        ),
        ({"protocol": "slotted_aloha", "protocol_options": {"slot_s": 0}}, "a.protocol_options: slot_s must"),
        ({"protocol_options": {"slot_s": 1}}, "a.protocol_options: no protocol"),
        ({"protocol": "slotted_aloha", "nb_trans": 2}, "a.nb_trans: .*protocol replaces"),
    ],
)
def test_bad_settings_are_refused_by_key(keys, words):
    with pytest.raises(netsim.InputError, match=words):
        netsim.run(lorawan(a=device(at(1), **keys)))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from(["static", "adr"]))
def test_the_books_balance_whatever_a_protocol_does(seed, confirmed, controller):
    group = {
        "count": 12,
        "placement": {"shape": "disc", "radius": "2 km"},
        "traffic": {"model": "poisson", "period": "1 min", "payload": "11 B"},
        "confirmed": confirmed,
        "battery": {
            "model": "supercapacitor",
            "capacitance": "0.1 F",
            "voltage": "3.6 V",
            "off_voltage": "2 V",
            "on_voltage": "3 V",
        },
        "harvester": {"model": "constant", "power": "0.7 mW"},
    }
    scenario = lorawan(
        propagation={"fading": "rayleigh"},
        a=group | {"protocol": f"{ROOT}/tests/protocols/macs.py:Erratic"},
        b=group,
    )
    result, up, _ = traced(scenario, seed=seed, controller=controller)
    rows, summary = result.devices, result.summary
    assert rows.outages[rows.group == "a"].sum() > 0
    assert_balances(result)
    assert rows.pending.between(0, 17).all()
    heard = up[(up.outcome == "received") & (up.kind == "data")]
    assert len(heard.drop_duplicates(["device", "fcnt"])) == summary["delivered"]
    spent_j = rows.energy_j + rows.leaked_j + rows.spilled_j + rows.remaining_j
    np.testing.assert_allclose(rows.initial_j + rows.harvested_j, spent_j, rtol=1e-9)
    for _, frames in up[up.outcome != "device_dead"].groupby("device"):
        assert (np.diff(frames.start_ns) >= 100 * frames.airtime_ns.to_numpy()[:-1] - 1).all()
    assert netsim.run(scenario, seed=seed, controller=controller).devices.equals(rows)


def test_a_stored_scenario_finds_its_protocol(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    group = own(tmp_path, "yield radio.send((yield radio.next_message()), radio.channels_hz[0])")
    netsim.run(lorawan(a=group | {"protocol": "mac0.py:Mine"}), out="out", report=False)
    assert netsim.run("out/scenario.toml").summary["delivered"] == 1


@pytest.mark.slow
def test_a_second_ctrl_c_breaks_an_endless_loop(tmp_path):
    body = """
import signal, time
yield radio.sleep(5)
signal.raise_signal(signal.SIGINT)
time.sleep(1.1)
signal.raise_signal(signal.SIGINT)
print("went on")
"""
    with pytest.raises(netsim.Interrupted) as caught, contextlib.redirect_stdout(io.StringIO()) as printed:
        netsim.run(lorawan(a=own(tmp_path, body)))
    assert (caught.value.result.summary["simulated_s"], printed.getvalue()) == (5, "")


def test_a_protocols_draws_and_the_choice_of_channels_leave_each_other_alone(tmp_path, capsys):
    def run(picks, draws):
        body = f"""
while True:
    message = yield radio.next_message()
    print(*radio.rng.random({draws}))
    yield radio.send(message, (yield radio.pick_channel(message)) if {picks} else 868_100_000)
"""
        up = traced(lorawan(a=own(tmp_path, body, every("1 min"))))[1]
        return list(up.frequency_hz), list(map(float, capsys.readouterr().out.split()))

    channels_hz, draws = run(True, 1)
    assert (run(True, 5)[0], run(False, 1)[1]) == (channels_hz, draws)
    assert abs(np.corrcoef(channels_hz, draws)[0, 1]) < 0.4


def test_a_brown_out_loses_the_instance_and_keeps_the_radios_settings(tmp_path, capsys):
    body = """
print(hasattr(self, "seen"), radio.spreading_factor, radio.tx_power_dbm, round(radio.battery, 6), radio.rng.random())
self.seen, radio.spreading_factor, radio.tx_power_dbm = True, 9, 10
yield radio.listen(1e9)
"""
    battery = {"model": "supercapacitor", "capacitance": "0.1 F", "voltage": "4 V"}
    battery |= {"off_voltage": "2 V", "on_voltage": "3 V"}
    harvester = {"model": "constant", "power": "10 mW"}
    netsim.run(lorawan("50 s", a=own(tmp_path, body, battery=battery, harvester=harvester)))
    first, second = (line.split() for line in capsys.readouterr().out.splitlines())
    # At three quarters of its voltage, a capacitor holds three quarters of its charge and 9/16 of its energy.
    assert (first[:4], second[:4]) == (["False", "7", "14.0", "1.0"], ["False", "9", "10.0", "0.5625"])
    assert first[4] != second[4]
