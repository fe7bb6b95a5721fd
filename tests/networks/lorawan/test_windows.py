"""A receiver catches a downlink only with six of the eight symbols of its preamble."""

import pytest

import netsim
from support import BENCH_RADIO, at, device, lorawan, traced

SF10_SYMBOL_S = 0.008192


class Listener:
    def __init__(self, late_s: float, length_s: float, pieces: int = 1, pause_s: float = 0.0):
        self.late_s, self.length_s, self.pieces, self.pause_s = late_s, length_s, pieces, pause_s

    def run(self, radio):
        message = yield radio.next_message()
        yield radio.send(message, (yield radio.pick_channel(message)))
        yield radio.sleep(radio.rx1_delay_s + self.late_s)
        for _ in range(self.pieces):
            yield radio.listen(self.length_s)
            yield radio.sleep(self.pause_s)


@pytest.mark.parametrize(
    ("options", "heard"),
    [
        ({"late_s": 0, "length_s": 1e-6}, 0),
        ({"late_s": 1e-6, "length_s": 0.2}, 1),
        ({"late_s": 0, "length_s": 6 * SF10_SYMBOL_S}, 1),
        ({"late_s": -0.5, "length_s": 0.5 + 6 * SF10_SYMBOL_S - 1e-6}, 0),
        ({"late_s": 2 * SF10_SYMBOL_S, "length_s": 1}, 1),
        ({"late_s": 2 * SF10_SYMBOL_S + 1e-6, "length_s": 1e12}, 0),
        ({"late_s": -0.1, "length_s": 0.01, "pieces": 50}, 1),
        ({"late_s": -0.1, "length_s": 0.01, "pieces": 50, "pause_s": 1e-6}, 0),
    ],
    ids=str,
)
def test_a_protocols_window(options, heard):
    keys = {"protocol": f"{__file__}:Listener", "protocol_options": options}
    summary = netsim.run(lorawan(a=device(at(0), spreading_factor=10, confirmed=True, **keys))).summary
    assert (summary["acknowledged"], summary["downlink_lost"]["not_listening"]) == (heard, 1 - heard)


@pytest.mark.parametrize("engine", ["process", "fleet"])
@pytest.mark.parametrize(
    ("windows", "heard"),
    [({"window_symbols": 6}, 1), ({"window_symbols": 5}, 0), ({"rx1_windows": ["1 ms"] * 6}, 1)],
    ids=str,
)
def test_a_class_a_window_that_is_set_too_short_hears_nothing_but_a_measured_one_does(engine, windows, heard):
    sender = device(at(0), confirmed=True, hardware=BENCH_RADIO | windows)
    summary = netsim.run(lorawan(a=sender), engine=engine).summary
    assert (summary["acknowledged"], summary["downlink_lost"]["not_listening"]) == (heard, 1 - heard)
    assert any("RX1 at SF7 needs 6.144 ms" in text for text in summary["warnings"]) == (not heard)


@pytest.mark.parametrize(("device_class", "heard"), [("A", 1), ("C", 2)])
def test_a_class_c_device_needs_no_long_rx2_window(device_class, heard):
    # The first reply shuts RX1's sub-band, so the second comes in RX2.
    short_rx2 = {"rx1_windows": ["8 ms"] * 6, "window_symbols": 1}
    keys = {"confirmed": True, "device_class": device_class, "hardware": BENCH_RADIO | short_rx2}
    result, _, down = traced(lorawan(a=device(at(0), **keys), b=device(at(2), **keys)))
    assert (list(down.kind), result.summary["acknowledged"]) == (["rx1", "rx2"], heard)


@pytest.mark.parametrize(("late_symbols", "outcome"), [(1.9, "received"), (2.1, "not_listening")])
def test_a_class_c_device_may_miss_two_symbols(late_symbols, outcome):
    # No gateway decodes the uplink, so the server does not wait. RX1 closes 1.064768 s after it starts.
    message_s = 1.064768 - late_symbols * 0.032768 - 0.04
    lamp = device(at(0), device_class="C", tx_power="-50 dBm", downlink=at(round(message_s, 9)))
    assert list(traced(lorawan(a=lamp))[2].outcome) == [outcome]
