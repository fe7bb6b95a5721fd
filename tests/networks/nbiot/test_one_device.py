"""One device's timeline and energy, against arithmetic and against measurements."""

import numpy as np
import pytest

import netsim
from support import at, every
from support.nbiot import RX_W, SLEEP_W, STANDBY_W, TX_W, cell, meter, summary, traced, usable

# Worked out from the default cell. Sync ends at 300, 600 or 1500 ms, and the next occasion follows. A grant
# takes the first candidate after the next frame boundary. Gaps: 4 ms to a downlink, 12 to Msg3 or an ACK, 8 to
# data. Msg5 is 20 + 12 + 50 + 3 B = 680 bits. At 164 dB it pauses 8 times for 40 ms, and steps over the NPRACH.
# Levels 0 and 1 pass over the search spaces that start 0 or 4 ms into 20, which end too close to the next.
TIMELINES = {
    144: "msg1 336 343, grant 352 354, msg2 358 359, msg3 371 374, grant 416 418, msg4 422 424, ack 436 438, "
    "grant 448 452, msg5 460 480, grant 496 498, release 502 503, ack 515 517",
    154: "msg1 672 724, grant 768 814, msg2 818 822, msg3 834 866, grant 1056 1100, msg4 1106 1117, ack 1129 1137, "
    "grant 1152 1197, msg5 1205 1456, grant 1536 1580, release 1586 1589, ack 1601 1609",
    164: "msg1 2688 2893, grant 4096 4460, msg2 4466 4512, msg3 4524 4991, grant 6146 6512, msg4 6516 6607, "
    "ack 6619 6747, grant 8192 8557, msg5 8565 11391, grant 12288 12654, release 12658 12693, ack 12705 12833",
}
# Sync; NPDCCH period, search space and grant; milliseconds sent as preamble, Msg3, two ACKs and Msg5.
LEVELS = {
    144: (300, 16, 8, 2, 6.4 + 3 + 2 * 2 + 5 * 4),
    154: (600, 96, 64, 32, 8 * 6.4 + 8 * 4 + 2 * 2 * 4 + 6 * 8 * 4),
    164: (1500, 2048, 512, 256, 32 * 6.4 + 3 * 8 * 16 + 2 * 2 * 64 + 4 * 8 * 64),
}


def steps(loss_db):
    return [
        (kind, int(start), int(end)) for kind, start, end in map(str.split, TIMELINES[loss_db].split(", "))
    ]


def receiving_ms(loss_db):
    """Subframe by subframe: sync, the search spaces while a grant is awaited, the grants and the downlinks.

    Also the time spent waiting beyond two search spaces, which is booked at its mean power.
    """
    (sync_ms, period_ms, space, _, _), timeline = LEVELS[loss_db], steps(loss_db)
    searched, on = np.zeros(20_000, bool), np.zeros(20_000, bool)
    for start in range(0, 16_000, period_ms):
        searched[start : start + np.flatnonzero(usable(np.arange(start, start + 2000)))[space - 1] + 1] = True
    on[:sync_ms], mean_ms = True, 0
    for (before, _, ended), (kind, start, end) in zip(timeline, timeline[1:], strict=False):  # noqa: RUF007
        if kind == "grant":
            opens = ended + (4 if before == "msg1" else 3)
            first = opens // period_ms + (not searched[opens])
            exact_until = min(start, (first + 2) * period_ms)
            on[opens:exact_until] = searched[opens:exact_until]
            mean_ms += start - exact_until
        on[start:end] = kind in ("grant", "msg2", "msg4", "release")
    return int(on.sum()), mean_ms


@pytest.mark.parametrize("loss_db", TIMELINES)
def test_timeline_and_energy_by_hand(loss_db):
    run, rows = traced(cell(one=meter(loss_db)))
    assert list(zip(rows.kind, rows.start, rows.end, strict=True)) == steps(loss_db)
    assert set(rows.coverage_level) == {list(TIMELINES).index(loss_db)}
    grants = rows[rows.kind == "grant"]
    assert {usable(range(start, end)).sum() for start, end in zip(grants.start, grants.end, strict=True)} == {
        LEVELS[loss_db][3]
    }
    assert run["latency_mean_s"] == pytest.approx(steps(loss_db)[8][2] / 1000)
    (_, period_ms, space, _, sent_ms), awake_ms = LEVELS[loss_db], steps(loss_db)[-1][2]
    received_ms, mean_ms = receiving_ms(loss_db)
    by_hand_mj = {
        "transmit": sent_ms * TX_W,
        "receive": received_ms * RX_W + mean_ms * (STANDBY_W + space / 0.7 / period_ms * (RX_W - STANDBY_W)),
        "standby": (awake_ms - sent_ms - received_ms - mean_ms) * STANDBY_W,
        "sleep": (60_000 - awake_ms) * SLEEP_W,
        "process": 0,
    }
    assert run["energy_by_state_j"] == pytest.approx({k: mj / 1000 for k, mj in by_hand_mj.items()}, rel=1e-9)


def test_the_second_report_and_the_rest_get_through():
    run = summary(cell("590 s", one=meter(traffic=every("120 s"), release_assistance=False, t3324="20 s")))
    assert (run["generated"], run["delivered"], run["pending"], run["connections"]) == (5, 5, 0, 5)


def energy_j(loss_db=144, duration="60 s", network=None, **keys):
    return summary(cell(duration, network, one=meter(loss_db, **keys)))["energy_j"]


def test_release_assistance_saves_the_inactivity_timer():
    searching = 8 / 0.7 / 16
    connected_w = STANDBY_W + searching * (RX_W - STANDBY_W)
    saved_j = energy_j(release_assistance=False) - energy_j()
    assert saved_j == pytest.approx(20 * (connected_w - SLEEP_W), rel=1e-3)
    # With DRX it listens for 4 periods of 16 ms in 2048, and hears the release at the cycle after 20.48 s.
    drx_w = STANDBY_W + searching * 64 / 2048 * (RX_W - STANDBY_W)
    saved_j = energy_j(network={"connected_drx": "2048 ms"}, release_assistance=False) - energy_j()
    assert saved_j == pytest.approx((20.48 - 0.48) * (drx_w - SLEEP_W), rel=0.01)


def test_psm_saves_the_paging():
    idle_w = STANDBY_W + (RX_W - STANDBY_W) * (2 / 0.7) / 2560
    assert energy_j(t3324="30 s") - energy_j() == pytest.approx(30 * (idle_w - SLEEP_W))
    # Without PSM the device is in step with the cell already, and takes the occasion at 16 ms instead of 336.
    assert traced(cell(one=meter(psm=False)))[1].start[0] == 16
    assert energy_j(duration="2 h", psm=False) - energy_j(duration="1 h", psm=False) == pytest.approx(
        3600 * idle_w
    )


def test_edrx_pays_for_a_window_and_a_sync_in_each_cycle():
    window_j = 2 * (2.56 * STANDBY_W + (RX_W - STANDBY_W) * 0.002 / 0.7)
    cycle_j = window_j + 0.3 * RX_W + (81.92 - 5.12 - 0.3) * SLEEP_W
    assert energy_j(
        duration="819.2 s", traffic=[], psm=False, edrx="81.92 s", paging_window="5.12 s"
    ) == pytest.approx(10 * cycle_j)


def idle_ma(hardware, volts, loss_db=140, **keys):
    return energy_j(loss_db, "1000 s", traffic=[], psm=False, hardware=hardware, **keys) / volts


@pytest.mark.parametrize(
    ("profile", "volts", "edrx", "quoted_ma"),
    [
        ("bg96", 3.8, None, 1.56),
        ("bg96", 3.8, "20.48 s", 0.81),
        ("bg96", 3.8, "655.36 s", 0.81),
        ("m5311", 3.3, None, 0.4),
    ],
)
def test_an_idle_module_in_good_coverage_draws_its_quoted_mean(profile, volts, edrx, quoted_ma):
    assert idle_ma({"profile": profile}, volts, edrx=edrx) == pytest.approx(quoted_ma)


def test_deep_coverage_adds_its_longer_listening_to_a_quoted_mean():
    longer_ms = (256 - 2) / 0.7
    assert idle_ma({"profile": "bg96"}, 3.8, 160) == pytest.approx(1.56 + (21 - 1.56) * longer_ms / 2560)
    assert idle_ma({"profile": "bg96"}, 3.8, 160, edrx="81.92 s") == pytest.approx(
        0.81 + (21 - 0.81) * (longer_ms + 1500 - 300) / 81_920
    )


def test_own_currents_replace_a_profiles_quoted_means():
    own = {"profile": "bg96", "standby_current": "1 mA"}
    assert idle_ma(own, 3.8) == pytest.approx(1 + 20 * 2 / 0.7 / 2560)
    own = {"profile": "bg96", "edrx_current": "0.02 mA"}
    cycle_mc = 2.56 * 1.56 + 0.3 * 21 + (81.92 - 2.86) * 0.02
    assert idle_ma(own, 3.8, edrx="81.92 s") == pytest.approx(cycle_mc / 81.92)
    own = {"profile": "generic", "edrx_mean_current": "0.1 mA"}
    assert idle_ma(own, 3, edrx="81.92 s") == pytest.approx(0.1)
    with pytest.raises(netsim.InputError, match="edrx_current: edrx_mean_current covers this time too"):
        idle_ma(own | {"edrx_current": "5 uA"}, 3)


@pytest.mark.parametrize("own", [{}, {"standby_current": "1 mA"}, {"edrx_current": "20 uA"}])
def test_a_resolved_profile_keeps_its_idle_currents(own):
    scenario = netsim.load(cell(one=meter(hardware={"profile": "bg96"} | own)))
    again = netsim.load(scenario.resolved())
    assert again.settings.devices["one"].hardware == scenario.settings.devices["one"].hardware


@pytest.mark.parametrize("loss_db", TIMELINES)
def test_early_data_saves_two_exchanges(loss_db):
    (usual, rows), (early, few) = (
        traced(cell(one=meter(loss_db, early_data=flag))) for flag in (False, True)
    )
    assert list(few.kind) == ["msg1", "grant", "msg2", "early_data", "grant", "msg4", "ack"]
    assert (early["delivered"], early["early_data"], early["connections"]) == (1, 1, 0)
    assert early["latency_mean_s"] == few.end[3] / 1000 < usual["latency_mean_s"]
    saved = {state: j - early["energy_by_state_j"][state] for state, j in usual["energy_by_state_j"].items()}
    sent_ms = [one.subframes[one.channel == "npusch"].sum() for one in (rows, few)]
    assert saved["transmit"] == pytest.approx((sent_ms[0] - sent_ms[1]) * TX_W / 1000)
    assert saved["receive"] >= 2 * LEVELS[loss_db][3] * RX_W / 1000


def early_block(payload_bytes, loss_db=164, **level):
    """The summary and the Msg3 of one report, in which 51 B of headers go around the payload."""
    network = {f"level{number}": level for number in range(3)}
    group = meter(loss_db, early_data=True, traffic=at(0, payload=f"{payload_bytes} B"))
    run, rows = traced(cell(network=network, one=group))
    return run, rows[rows.kind == "early_data"].iloc[0]


def test_early_data_is_padded_to_the_broadcast_size():
    (short, padded), (full, _) = early_block(10), early_block(74)
    assert padded.block_bits == 1000
    assert short["energy_j"] == full["energy_j"]
    # Shannon's rate on one tone, 4.2 dB short, for the block and its CRC. A unit of 8 ms has 96 symbols.
    snr = 10 ** ((23 - 164 - (-174 + 10 * np.log10(15_000) + 3) - 4.2) / 10)
    assert 1 <= padded.subframes / (8 * 1024 / np.log2(1 + snr) / 96) < 1.25
    tight, block = early_block(10, early_data_limit="63 B")
    assert block.block_bits == 504
    assert tight["energy_j"] < 0.65 * short["energy_j"]


@pytest.mark.parametrize("loss_db", [150, 164])
@pytest.mark.parametrize(("payload_bytes", "bits"), [(16, 536), (17, 776), (47, 1000)])
def test_a_smaller_block_of_early_data_shortens_the_sending_but_not_the_slot(loss_db, payload_bytes, bits):
    (usual, full), (run, small) = (
        early_block(payload_bytes, loss_db, early_data_small_blocks=flag) for flag in (False, True)
    )
    assert small.block_bits == bits
    assert 0 <= small.repetitions - full.repetitions * bits / 1000 < (4 if small.subcarriers > 4 else 1)
    assert small.subframes / small.repetitions == full.subframes / full.repetitions
    assert (run["uplink_load"], run["latency_mean_s"]) == (usual["uplink_load"], usual["latency_mean_s"])
    saved_j = (full.subframes - small.subframes) / 1000 * (TX_W - STANDBY_W)
    assert usual["energy_j"] - run["energy_j"] == pytest.approx(saved_j, abs=1e-9)


def test_copies_of_a_smaller_block_keep_its_size():
    group = meter(150, early_data=True, traffic=every("20 s", "10 B"))
    network = {"level1": {"early_data_small_blocks": True}}
    _, rows = traced(cell("20 min", network, {"fading": "rayleigh"}, one=group))
    blocks = rows[(rows.kind == "early_data") & (rows.coverage_level == 1)]
    assert blocks["copy"].max() > 0
    assert set(blocks.block_bits) == {536}


def test_early_data_falls_back_to_a_connection():
    def kinds(**keys):
        run, rows = traced(cell(one=meter(early_data=True, **keys)))
        assert run["delivered"] == 1
        assert run["acknowledged"] == ("reply" in keys)
        return [kind for kind in rows.kind if kind not in ("msg1", "msg2", "grant", "ack")]

    # 11 + 12 + 28 + 74 B is the limit of 1000 bits.
    assert kinds(traffic=at(0, payload="74 B")) == ["early_data", "msg4"]
    assert kinds(traffic=at(0, payload="75 B")) == ["msg3", "msg4", "msg5", "msg5", "release"]
    assert kinds(reply={}) == ["early_data", "msg4"]
    assert kinds(reply={"delay": "2 s"}) == ["early_data", "msg4", "msg5", "reply", "release"]
    assert kinds(downlink=at(0)) == ["early_data", "msg4", "msg5", "downlink", "release"]


def test_a_device_that_the_broadcast_size_cannot_reach_connects_instead():
    """1000 bits in 10 units, 128 times over, bridge about 170 dB."""
    deep = {"preamble_repetitions": 128, "npdcch_repetitions": 512}
    for limit, early in ("125 B", 0), ("63 B", 1):
        group = meter(171, early_data=True, traffic=at(0, payload="10 B"))
        run = summary(cell("5 min", {"level2": deep | {"early_data_limit": limit}}, one=group))
        assert (run["delivered"], run["early_data"]) == (1, early)


THESIS = {"voltage": "3.6 V", "tx_current": "230 mA", "rx_current": "61 mA", "standby_current": "6 mA"}
KIT = {"voltage": "5 V", "tx_current": "110 mA", "rx_current": "40 mA", "standby_current": "5 mA"}
"""Our guesses at the currents behind the measurements, which give only means and no coupling loss."""


@pytest.mark.parametrize(
    ("hardware", "loss_db", "keys", "measured_j"),
    [
        (KIT, 148, {"traffic": at(0, payload="200 B")}, 0.35),
        (KIT, 148, {"traffic": at(0, payload="400 B")}, 0.36),
        (KIT, 148, {"traffic": at(0, payload="400 B"), "reply": {"payload": "40 B"}}, 0.50),
        (KIT, 148, {"traffic": [], "t3412": "40 s"}, 0.25),
        (THESIS, 160, {"traffic": at(0, payload="200 B")}, 3.85),
    ],
)
def test_energy_a_report_is_within_twice_the_measured(hardware, loss_db, keys, measured_j):
    run = summary(cell("41 s", one=meter(loss_db, hardware=hardware | {"sleep_current": "5 uA"}, **keys)))
    assert run["connections"] == 1
    assert 0.5 < run["energy_j"] / measured_j < 2


def test_a_good_signal_in_the_highest_level():
    """The measured 0.72 J took about 1 s. The default level 2 takes over 10 s, and misses it."""
    keys = {"hardware": THESIS | {"sleep_current": "5 uA"}, "traffic": at(0, payload="200 B")}
    forced = {"level_thresholds": ["100 dB", "100 dB"]}
    assert energy_j(140, network=forced, **keys) / 0.72 == pytest.approx(2.2, abs=0.05)
    quick = {
        "npdcch_max_repetitions": 64,
        "npdcch_repetitions": 32,
        "npdcch_period_factor": 1.5,
        "sync_time": "300 ms",
    }
    assert 0.5 < energy_j(140, network=forced | {"level2": quick}, **keys) / 0.72 < 2


def test_the_inactivity_timer_costs_what_was_measured():
    hardware = THESIS | {"sleep_current": "5 uA"}
    waiting_j = energy_j(hardware=hardware, release_assistance=False) - energy_j(hardware=hardware)
    assert waiting_j == pytest.approx(3.6, rel=0.15)


def test_life_falls_with_coupling_loss():
    """The years are TR 45.820's as commonly recalled, for a forerunner of NB-IoT. They are only a loose check."""
    recalled = {
        (22, "2 h"): (22.4, 11.0, 2.5),
        (172, "2 h"): (18.2, 5.9, 1.5),
        (22, "24 h"): (36.0, 31.6, 17.5),
    }
    common = {"battery": {"capacity": "5 Wh"}, "reply": {"payload": "37 B"}}
    groups = {
        f"{size}-{period[:-2]}-{loss_db}": meter(
            loss_db, traffic=every(period, f"{size} B", f"{loss_db - 140 + 25 * row} min"), **common
        )
        for row, (size, period) in enumerate(recalled)
        for loss_db in TIMELINES
    }
    study = netsim.lifetime(cell(**groups), 1, span="16 d", reruns=False, jobs=1)
    years = study.devices.set_index("group")["years"][list(groups)].to_numpy().reshape(3, 3)
    assert (np.diff(years) < 0).all()
    assert (np.abs(np.log2(years / list(recalled.values()))) < 1).all()
