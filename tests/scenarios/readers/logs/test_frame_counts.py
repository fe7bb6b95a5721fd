"""Frames are counted as a device really sent them, through restarts, repeats, late events and corrupt counters."""

import random

import numpy as np
import pytest

from support import logs
from support.logs import START_S, Heard, Sent, lines, periodic, read


def counts(sent):
    return int(sent.frames["heard"].sum()), len(sent.frames), sent.resets


def as_table(rows):
    """A table of pairs of a time, or None, and a counter."""
    cells = (f"{'' if time_s is None else logs.iso(time_s)},{fcnt},-100,868.1\n" for time_s, fcnt in rows)
    return "time,fcnt,rssi,freq\n" + "".join(cells)


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    ("counters", "expected"),
    [
        ([7], (1, 1, 0)),
        ([1, 2, 3, 10, 11, 50], (6, 50, 0)),
        ([5, 5, 6, 6, 6, 8], (3, 4, 0)),
        ([10, 12, 11, 13], (4, 4, 0)),
        ([12, 11, 13, 14], (4, 4, 0)),
        ([10, 11, 12, 11, 13], (4, 4, 0)),
        ([100, 101, 103, 104, 102], (5, 5, 0)),
        ([100, 101, 103, 0, 1, 3], (6, 8, 1)),
        ([100, 101, 102, 0], (4, 4, 1)),
        ([0, 1, 2, 3, 0, 1, 2, 3, 4, 5], (10, 10, 1)),
        ([0, 1, 2, 0, 1, 2, 0, 1, 2], (9, 9, 2)),
        ([1, 2, 3, 4, 5, 1, 2, 4], (8, 9, 1)),
        ([*range(500, 530), *range(510, 540)], (60, 60, 1)),
        ([65_533, 65_534, 1, 2], (4, 6, 0)),
        ([65_534, 0, 65_535, 1], (4, 4, 0)),
        ([65_534, 65_535, 65_536, 65_538], (4, 5, 0)),
        ([40_000, 40_001, 0, 1], (4, 4, 1)),
        ([10, 11, 4_000_000_000, 13, 14], (5, 5, 0)),
        ([10, 11, 400, 13, 14, 15], (6, 6, 0)),
        ([5000, 5001, 7, 5003], (4, 4, 0)),
        ([10, 11, 12, 4_000_000_000], (4, 4, 0)),
        ([10, 11, 50_000, 50_001, 50_003], (5, 6, 0)),
        ([10, 11, "", 13, 15], (5, 6, 0)),
    ],
)
def test_counters_in_order_of_arrival_give_these_frames(save, counters, expected, timed):
    rows = [(START_S + 601 * at if timed else None, fcnt) for at, fcnt in enumerate(counters)]
    assert counts(read(save(as_table(rows)))[1]) == expected


def history(draw, faults):
    """The times and counters that a lossy device leaves in a log, with the frames heard and sent and the resets."""
    period_s, loss = draw.choice([7, 61, 601, 3601]), draw.choice([0, 0.1, 0.4])
    time_s, rows, sent, heard = START_S, [], 0, 0
    parts = draw.choice([2, 3]) if "resets" in faults else 1
    for part in range(parts):
        first = (
            0
            if part
            else 65_536 - draw.randint(10, 30)
            if "wrap" in faults
            else draw.choice([0, 100, 40_000])
        )
        got = []
        for fcnt in range(first, first + draw.randint(50, 120)):
            time_s += 2 + draw.expovariate(1 / period_s) if "poisson" in faults else period_s
            got += [[time_s, fcnt]] * (draw.random() >= loss)
        sent, heard, inner = sent + got[-1][1] - got[0][1] + 1, heard + len(got), got[3:-5]
        for row in draw.sample(inner, 3 * ("late" in faults)):
            row[0] += period_s * draw.uniform(1, 5)
        for row in draw.sample(inner, 2 * ("corrupt" in faults)):
            row[1] = draw.choice([row[1] + draw.randint(1000, 60_000), draw.randrange(2**32)])
        for at_s, fcnt in draw.sample(inner, 4 * ("repeats" in faults)):
            got.append([at_s + draw.choice([0, 3, period_s * draw.uniform(1, 5)]), fcnt])
        rows += got
        time_s += draw.choice([0, 100 * period_s])
    rows = [(at_s, fcnt % 2**16 if "wrap" in faults else fcnt) for at_s, fcnt in sorted(rows)]
    if "minutes" in faults:
        rows = [(at_s // 60 * 60, fcnt) for at_s, fcnt in reversed(rows)]
    return [(None, fcnt) for _, fcnt in rows] if "untimed" in faults else rows, (heard, sent, parts - 1)


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["exact", "poisson", "minutes", "untimed"])
@pytest.mark.parametrize("faults", ["resets", "corrupt", "wrap late repeats", "resets late repeats"])
def test_random_histories_are_counted_exactly(save, faults, clock):
    for seed in range(15):
        rows, truth = history(random.Random(seed), f"{faults} {clock}")
        sent = read(save(as_table(rows)))[1]
        assert counts(sent) == truth, seed
        assert sent.frames["part"].is_monotonic_increasing or "late" in faults
        assert sent.frames["time_s"].dropna().is_monotonic_increasing


def test_a_long_outage_is_loss_but_the_same_step_in_no_time_is_not(save):
    counters = [1, 2, 3, 5003, 5004]
    assert counts(read(save(logs.table(periodic(counters))))[1]) == (5, 5004, 0)
    _, sent, remarks = read(save(as_table((START_S + 600 * at, fcnt) for at, fcnt in enumerate(counters))))
    assert counts(sent) == (5, 5, 0)
    assert 'of "device" jumps' in remarks.warnings[0]


def test_no_time_makes_a_step_of_millions_count(save):
    assert counts(read(save(logs.table(periodic([1, 2, 3, 10**8], period_s=2))))[1]) == (4, 4, 0)


def test_a_new_address_is_a_restart_even_if_the_counter_rises(save):
    written = [one._replace(address=f"260b000{one.fcnt // 10}") for one in periodic([1, 2, 14, 15])]
    sent = read(save(lines(map(logs.helium, written))))[1]
    assert (counts(sent), sent.frames["part"].tolist()) == ((4, 4, 1), [0, 0, 1, 1])


def test_two_devices_on_one_address_are_counted_apart(save):
    slow = periodic([fcnt for fcnt in range(9000, 9030) if fcnt % 7], period_s=1000)
    fast = periodic([fcnt for fcnt in range(21, 70) if fcnt % 5], period_s=610)
    _, sent, remarks = read(save(lines(map(logs.semtech, sorted(slow + fast)))))
    assert counts(sent) == (len(slow + fast), 30 + 49, 0)
    assert "two devices may share" in remarks.warnings[0]


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("other_gateway", [True, False])
def test_files_that_overlap_count_each_frame_once(tmp_path, timed, other_gateway):
    written = [one._replace(heard=(Heard(rssi_dbm=-80 - one.fcnt),)) for one in periodic(range(1, 60, 2))]
    for name, some in (("a", written[10:]), ("b", written[:20])):
        packets = [logs.rxpk(one) | ({} if timed else {"time": None}) for one in some]
        stated = f"gateway_ID: {(name if other_gateway else 'a') * 16}\n"
        (tmp_path / name).write_text(stated + lines({"rxpk": [one]} for one in packets))
    sent = read(tmp_path)[1]
    assert (counts(sent), len(sent.receptions)) == ((30, 59, 0), 40 if other_gateway else 30)
    assert sent.frames["copies"].max() == 1


@pytest.mark.parametrize("newest_first", [False, True])
def test_events_without_a_time_keep_their_place_among_those_with_one(save, newest_first):
    counters = [98, 99, 0, 1, 3, 4, 5, 6]
    rows = [(START_S + 601 * at if at in (3, 6) else None, fcnt) for at, fcnt in enumerate(counters)]
    sent = read(save(as_table(rows[::-1] if newest_first else rows)))[1]
    assert sent.frames["fcnt"].tolist() == [98, 99, *range(7)]


def test_a_lost_frame_takes_after_its_neighbours(save):
    rows = [
        "0,1,7,868.1,14,20,45.0,179.9,-100",
        "30,4,9,868.3,8,30,45.3,-179.8,-100",
        "2030,6,9,868.5,8,30,46,0,-99",
    ]
    frames = read(save("\n".join(["time,fcnt,sf,freq,tx_power,payload_bytes,lat,lon,rssi", *rows])))[1].frames
    expected = {
        "time_s": [0, 10, 20, 30, 1030, 2030],
        "spreading_factor": [7, 7, 7, 9, 9, 9],
        "tx_power_dbm": [14, 14, 14, 8, 8, 8],
        "payload_bytes": [20, 20, 20, 30, 30, 30],
        "frequency_hz": [868.1e6, np.nan, np.nan, 868.3e6, np.nan, 868.5e6],
        "latitude": [45, 45.1, 45.2, 45.3, np.nan, 46],
        "copies": [1, 0, 0, 1, 0, 1],
    }
    for key, values in expected.items():
        np.testing.assert_allclose(frames[key], values, err_msg=key)
    assert frames["longitude"][2] == pytest.approx(-179.9)


def test_a_late_frame_is_put_back_between_its_neighbours(save):
    written = periodic(range(5))
    written[1] = written[1]._replace(time_s=START_S + 2000)
    frames = read(save(logs.table(written)))[1].frames
    assert frames["time_s"].tolist() == [START_S + 600 * at for at in range(5)]


def test_repeats_give_the_best_reception_and_the_number_of_transmissions(save):
    written = [
        Sent(START_S, 1, (Heard(snr_db=-5), Heard(rssi_dbm=-120, snr_db=2), Heard("far"))),
        Sent(START_S + 0.3, 1, (Heard("near"),)),
        Sent(START_S + 600, 2, (Heard(snr_db=-9),)),
        Sent(START_S + 601, 2, (Heard(snr_db=-1),), frequency_hz=868_300_000),
        Sent(START_S + 606, 2, (Heard(snr_db=-4),)),
    ]
    for text in (lines(map(logs.chirpstack4, written)), logs.table(written)):
        sent = read(save(text))[1]
        assert sent.frames["copies"].tolist() == [1, 3]
        best = sent.receptions[sent.receptions["gateway"] == 0]
        assert best[["rssi_dbm", "snr_db", "frequency_hz"]].to_numpy().tolist() == [
            [-120, 2, 868.1e6],
            [-110, -1, 868.3e6],
        ]


def test_without_counters_the_rows_of_one_time_are_one_frame_and_loss_is_unknown(save):
    rows = ["10,a,-100", "11,b,-101", "11,b,-101", "70,b,-102", "130,b,-99", "130,a,-98"]
    _, sent, remarks = read(save("\n".join(["time,gateway,rssi", *rows])), region="EU868")
    assert sent.receptions["frame"].tolist() == [0, 0, 1, 2, 2]
    assert (sent.frames["counted"].any(), sent.frames["fcnt"].tolist()) == (False, [-1] * 3)
    assert "losses are unknown" in remarks.warnings[0]


def test_a_counter_that_never_moves_is_none(save):
    _, sent, remarks = read(save(as_table((START_S + 601 * at, 0) for at in range(20))))
    assert (counts(sent), sent.frames["counted"].any()) == ((20, 20, 0), False)
    assert "never moves" in remarks.warnings[0]


def test_counters_in_no_order_draw_a_warning(save):
    rows = [(START_S + 601 * at, fcnt) for at, fcnt in enumerate([0, 1, 2] * 30)]
    assert "restart so often" in read(save(as_table(rows)))[2].warnings[0]
