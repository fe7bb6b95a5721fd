"""Scenarios and tools that several test modules share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import netsim

ROOT = Path(__file__).parents[2]

BENCH_RADIO = {
    "voltage": "3.3 V",
    "tx_current": "28 mA",
    "rx_current": "11.2 mA",
    "sleep_current": "1.5 uA",
    "window_symbols": 8,
}


def reference(name):
    """A third-party file that the project does not ship. The test is skipped without it."""
    folder = os.environ.get("NETSIM_REFERENCE_DIR")
    if not folder:
        pytest.skip("NETSIM_REFERENCE_DIR is not set")
    return Path(folder, name)


def at(*times_s, payload="8 B"):
    """Traffic of one message at each given time."""
    return [{"model": "alarm", "at": f"{time} s", "spread": "0 s", "payload": payload} for time in times_s]


def every(period, payload="8 B", phase="0 s"):
    return {"model": "periodic", "period": period, "phase": phase, "payload": payload}


def device(traffic, x_m=100, **keys):
    """A group of one, level with the gateways."""
    usual = {"positions_m": [[x_m, 0]], "height": "15 m", "spreading_factor": 7, "hardware": BENCH_RADIO}
    return {"traffic": traffic} | usual | keys


def lorawan(duration="1 h", network=None, gateway=None, propagation=None, **devices):
    """One gateway at the origin, and a loss of 40 + 30 log10(d) dB: 100 dB at 100 m, 130 dB at 1 km."""
    return {
        "duration": duration,
        "network": {"kind": "lorawan", "region": "EU868"} | (network or {}),
        "propagation": {"model": "log_distance", "reference_loss": "40 dB", "exponent": 3}
        | (propagation or {}),
        "gateways": {"mast": {"positions_m": [[0, 0]]} | (gateway or {})},
        "devices": devices,
    }


def slotted(duration="1 s", network=None, access_point=None, propagation=None, controller=None, **devices):
    """One access point of 100 mW at the origin, with ideal signalling and frames of 10 ms.

    The loss is as in `lorawan`, and the noise is -110 dBm in 100 kHz: the SNR is 30 dB at 100 m and 0 dB at 1 km.
    """
    band = {"kind": "multi_ap", "signalling": "ideal", "bandwidth": "100 kHz", "noise_density": "-160 dBm/Hz"}
    return {
        "duration": duration,
        "network": {name: value for name, value in (band | (network or {})).items() if value is not None},
        "propagation": lorawan(propagation=propagation)["propagation"],
        "access_points": {"mast": {"positions_m": [[0, 0]], "tx_power": "20 dBm"} | (access_point or {})},
        "devices": devices,
        "controller": controller or {},
    }


def station(x_m=100, **keys):
    """A group of one for `slotted`, with a full queue."""
    radio = {name: value for name, value in BENCH_RADIO.items() if name != "window_symbols"}
    usual = {"positions_m": [[x_m, 0]], "height": "15 m", "hardware": radio, "min_rate": "1 bit/s/Hz"}
    return {"traffic": {"model": "saturated"}} | usual | keys


def traced(scenario, **options):
    """A result, with its uplinks and its downlinks in order of start."""
    result = netsim.run(scenario, trace=True, **options)
    frames = result.packets.sort_values("start_ns", kind="stable")
    frames = frames.assign(airtime_ns=frames.end_ns - frames.start_ns)
    return result, *(frames[frames.direction == way].reset_index(drop=True) for way in ("up", "down"))


def assert_balances(result):
    """Every message and every frame is accounted for, in the summary and device by device."""
    summary, devices = result.summary, result.devices
    for flow in summary, summary.get("downlink_messages", summary):
        assert flow["generated"] == flow["delivered"] + sum(flow["dropped"].values()) + flow["pending"]
    assert (devices.generated == devices.delivered + devices.dropped + devices.pending).all()
    assert (devices.pending >= 0).all()
    for name in "generated", "delivered", "pending":
        assert devices[name].sum() == summary[name]
    assert summary["transmissions"] == summary["received"] + sum(summary["lost"].values())


def assert_joules_balance(devices):
    """Each device's states add up to its energy, and to what its ideal battery, without a harvester, has lost."""
    states_j = devices.filter(regex="energy_.+_j").sum(axis=1)
    np.testing.assert_allclose(states_j, devices.energy_j, rtol=1e-9)
    stored = devices.dropna(subset="initial_j")
    np.testing.assert_allclose(states_j[stored.index] + stored.remaining_j, stored.initial_j, rtol=1e-9)
    assert (stored.died_at_s.notna() == (stored.remaining_j == 0)).all()


def command(*arguments, cwd=None):
    """The command line in a process of its own."""
    line = [sys.executable, "-m", "netsim", *map(str, arguments)]
    return subprocess.run(line, cwd=cwd, capture_output=True, text=True, timeout=600)


def city(count=1000):
    """The city case of ns-3's lorawan module."""
    meters = {
        "count": count,
        "placement": {"shape": "disc", "radius": "6400 m"},
        "height": "1.2 m",
        "traffic": {"model": "periodic", "period": "10 min", "payload": "19 B"},
        "sf_thresholds_dbm": [-124, -127, -130, -133, -135, -137],
    }
    return lorawan(
        "2 h",
        gateway={"sensitivity_dbm": [-130, -132.5, -135, -137.5, -140, -142.5]},
        propagation={"reference_loss": "7.7 dB", "exponent": 3.76},
        meters=meters,
    )
