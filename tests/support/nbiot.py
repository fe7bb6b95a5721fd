"""Scenarios that the NB-IoT tests share."""

import numpy as np

import netsim
from support import at

MS = 1_000_000
TX_W, RX_W, STANDBY_W, SLEEP_W = 3 * 0.181667, 0.090, 0.003, 15e-6


def meter(loss_db=144, count=1, **keys):
    """A group at one coupling loss that reports 50 B, headers included, at time zero and goes straight to PSM."""
    place = [100 * 10 ** ((loss_db - 100) / 30), 0]
    usual = {"traffic": at(0, payload="22 B"), "release_assistance": True, "t3324": "0 s"}
    return {"positions_m": [place] * count} | usual | keys


def cell(duration="60 s", network=None, propagation=None, **devices):
    """One base station at the origin, level with the devices, and 100 dB of loss at 100 m."""
    loss = {"model": "log_distance", "reference_loss": "100 dB", "reference_distance": "100 m", "exponent": 3}
    return {
        "duration": duration,
        "network": {"kind": "nbiot"} | (network or {}),
        "propagation": loss | (propagation or {}),
        "base_stations": {"mast": {"positions_m": [[0, 0]], "height": "1.5 m"}},
        "devices": devices,
    }


def summary(scenario, **options):
    return netsim.run(scenario, **options).summary


def traced(scenario, **options):
    """The summary, and the transmissions in order, with `start` and `end` in subframes."""
    result = netsim.run(scenario, trace=True, **options)
    rows = result.packets.sort_values("start_ns", kind="stable", ignore_index=True)
    return result.summary, rows.assign(start=rows.start_ns // MS, end=rows.end_ns // MS)


def usable(times_ms):
    """Subframe 0 is NPBCH and 5 is NPSS. In even frames, 9 is NSSS and 4 is SIB1."""
    subframe, even = np.asarray(times_ms) % 10, np.asarray(times_ms) // 10 % 2 == 0
    return ~(np.isin(subframe, (0, 5)) | (even & np.isin(subframe, (4, 9))))
