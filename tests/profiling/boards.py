"""Made-up boards, whose traces and true charges are known without the simulator or the profiler."""

import dataclasses
import math
import tomllib

import numpy as np

import netsim
from netsim.profiling.airtimes import Known
from netsim.profiling.caveats import caveats
from netsim.profiling.findings import analyse
from netsim.profiling.summary import summarise
from netsim.profiling.table import as_toml, entries
from netsim.scenarios.readers.currents.traces import CurrentTrace
from support import at, device, lorawan

LORAMAC_SYMBOLS = {7: 24, 8: 14, 9: 9, 10: 7, 11: 6, 12: 6}


def airtime_s(payload_bytes, sf):
    """Semtech's formula at 125 kHz, for a frame with LoRaWAN's 13 bytes."""
    blocks = math.ceil((8 * (payload_bytes + 13) + 44 - 4 * sf) / (4 * (sf - 2 * (sf >= 11))))
    return (20.25 + 5 * blocks) * 2**sf / 125e3


@dataclasses.dataclass(frozen=True)
class Board:
    """Currents are what each part adds to sleep. Work is pairs of amperes and seconds."""

    sleep_a: float = 3e-6
    tx_a: float = 0.044
    rx_a: float = 0.0055
    wait_a: float = 0.0
    before: tuple = ((0.006, 0.04), (0.012, 0.12))
    after: tuple = ((0.003, 0.03),)
    led: tuple | None = None
    """Amperes, seconds after the transmission's start, and seconds for which it is lit."""
    symbols: int | None = None
    windows: int = 2
    delay_s: int = 1
    payload_bytes: int = 12

    def message(self, start_s, sf):
        """The parts of a message that begins at a time, each as its start, length and amperes."""
        parts, now_s = [], start_s
        for current_a, length_s in self.before:
            parts.append((now_s, length_s, current_a))
            now_s += length_s
        if self.led:
            parts.append((now_s + self.led[1], self.led[2], self.led[0]))
        parts.append((now_s, airtime_s(self.payload_bytes, sf), self.tx_a))
        sent_s = now_s = now_s + parts[-1][1]
        for number, window_sf in enumerate((sf, 12)[: self.windows]):
            symbol_s, symbols = 2**window_sf / 125e3, self.symbols or LORAMAC_SYMBOLS[window_sf]
            opens_s = sent_s + self.delay_s + number + (0 if self.symbols else (8 - symbols) * symbol_s / 2)
            parts += [
                (now_s, opens_s - now_s, self.wait_a),
                (opens_s, symbols * symbol_s, self.rx_a + self.wait_a),
            ]
            now_s = opens_s + symbols * symbol_s
        for current_a, length_s in self.after:
            parts.append((now_s, length_s, current_a))
            now_s += length_s
        return parts

    def charge_c(self, sf):
        """What a message adds to sleep."""
        return sum(length_s * current_a for _, length_s, current_a in self.message(0, sf))

    def trace(self, sends, span_s, extra=(), rate_hz=1000, noise=0.0, noise_a=0.0, seed=0):
        """Messages by start and SF, with `extra` parts, as an analyser that averages over each sample records them."""
        edges_s = np.arange(round(span_s * rate_hz) + 2) / rate_hz
        currents_a = np.full(len(edges_s) - 1, self.sleep_a)
        parts = [part for start_s, sf in sends.items() for part in self.message(start_s, sf)]
        for start_s, length_s, current_a in (*parts, *extra):
            first, last = np.searchsorted(edges_s, [start_s, start_s + length_s])
            first = max(first - 1, 0)
            covered_s = np.diff(np.clip(edges_s[first : last + 1], start_s, start_s + length_s))
            currents_a[first : first + len(covered_s)] += current_a * covered_s * rate_hz
        draws = np.random.default_rng(seed).standard_normal((2, len(currents_a)))
        return CurrentTrace(edges_s[:-1], currents_a * (1 + noise * draws[0]) + noise_a * draws[1])


def ticks(period_s, span_s, current_a=0.004, length_s=0.01, first_s=0.3137):
    """The parts of a periodic load."""
    return [(start_s, length_s, current_a) for start_s in np.arange(first_s, span_s - length_s, period_s)]


def profiled(trace, **known):
    """A trace's summary, with its table as TOML and its warnings as one text."""
    found = analyse(trace, Known(**known))
    table = entries(found)
    return summarise(found, table) | {
        "hardware_toml": as_toml(table, "one", "a test"),
        "warnings": " ".join(caveats(found)),
    }


def simulated_c(summary, sf, payload_bytes=12, span_s=30, messages=1, **network):
    """The charge that the simulator spends with a summary's TOML table, over that of sleep."""
    (group,) = tomllib.loads(summary["hardware_toml"])["devices"].values()
    traffic = at(*[1 if messages else 2 * span_s], payload=f"{payload_bytes} B")
    one = device(traffic, spreading_factor=sf, **group)
    result = netsim.run(lorawan(f"{span_s} s", network, one=one))
    assert result.summary["transmissions"] == messages
    return result.devices.energy_j[0] / summary["voltage_v"] - summary["sleep_a"] * span_s


def write_ppk2(path, trace):
    """Save a trace as Nordic's Power Profiler exports it."""
    rows = np.column_stack((trace.times_s * 1e3, trace.currents_a * 1e6))
    np.savetxt(path, rows, "%.3f", ",", header="Timestamp(ms),Current(uA)", comments="")
    return path
