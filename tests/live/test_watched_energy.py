"""The energy by state in `watched`, which also holds the loads that are no change of state."""

import numpy as np
import pandas as pd
import pytest

import netsim
from support import BENCH_RADIO, device, every, lorawan
from support.live import every_case

pytestmark = pytest.mark.slow
STATES_J = [f"energy_{state}_j" for state in ("sleep", "standby", "transmit", "receive", "process")]
BEACON_PERIOD_S = 128


def valve(watch):
    board = BENCH_RADIO | {"voltage": "3 V", "rx_current": "10 mA", "sleep_current": "0 A"}
    battery = {"model": "ideal", "capacity": "100 J"}
    keys = {"device_class": "B", "ping_period": "8 s", "hardware": board, "battery": battery}
    return netsim.run(
        lorawan("2 h", a=device(every("3 h", phase="9 s"), **keys)) | {"watch": watch}, trace=True
    )


@every_case
def test_the_energy_of_each_state_rises_to_that_in_the_table_of_devices(case):
    result = case.run(4)
    for name, rows in result.watched.groupby("device"):
        own = result.devices.set_index("id").loc[name]
        assert rows[STATES_J].iloc[-1].tolist() == own[STATES_J].tolist()
        steps_j = rows[STATES_J].diff().iloc[1:]
        assert (steps_j >= -1e-12 * own.energy_j).all(axis=None)
        assert (rows.lump_j.iloc[1:] <= steps_j.sum(axis=1) + 1e-12 * own.energy_j).all()


def test_class_b_shows_a_lump_as_each_beacon_ends_and_its_empty_slots_in_between():
    result = valve(["a-0"])
    pd.testing.assert_frame_equal(result.devices, valve([]).devices, check_exact=True)
    rows, frames = result.watched, result.packets
    heard = frames[(frames.kind == "beacon") & (frames.outcome == "received")]
    lumps = rows[rows.lump_j > 0]
    assert len(heard) == result.devices.beacons_received[0] > 40
    assert lumps.time_ns.tolist() == heard.end_ns.tolist()
    # The receiver draws 30 mW from about the start of the beacon.
    np.testing.assert_allclose(lumps.lump_j, 0.03 * (heard.end_ns - heard.start_ns) / 1e9, rtol=0.05)
    # Between two beacons lie 16 empty slots of 8 symbols at SF9, although the state stays "sleep".
    late = lumps.tail(10)
    assert set(rows.state[late.index[0] :]) == {"sleep"}
    between_j = late[STATES_J].sum(axis=1).diff() - late.lump_j
    np.testing.assert_allclose(between_j.iloc[1:], BEACON_PERIOD_S / 8 * 8 * 0.004096 * 0.03, rtol=1e-6)
    np.testing.assert_allclose(rows.stored_j + rows[STATES_J].sum(axis=1), 100, rtol=1e-12)


def test_a_device_of_class_a_has_no_lump():
    result = netsim.run(lorawan("1 d", a=device(every("10 min"))) | {"watch": ["a-0"]})
    assert len(result.watched) > 800
    assert not result.watched.lump_j.any()
