"""Laws that hold in every NB-IoT scenario, tried on random ones."""

import gc

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.controllers.nbiot import Decision
from netsim.engine.run import Run
from netsim.networks.nbiot.broadcast import Broadcast
from support import assert_balances, at, every
from support.nbiot import cell, meter, summary, traced, usable

pick = st.sampled_from
END_MS = 60_000
OCCASIONS = ((320, 16, 7), (640, 32, 52), (2560, 128, 205))
"""The period, start and length of each level's."""


class Shuffle:
    """Serves a random part of the requests in a random order, and bars at random."""

    def decide(self, observation):
        order = observation.rng.permutation(len(observation.requests))
        return Decision(
            order=order[observation.rng.random() < 0.1 :], barred=observation.rng.permutation(10)[:2]
        )


@st.composite
def scenarios(draw):
    def group(loss_db):
        def source(period):
            return {"model": "poisson", "period": period, "payload": draw(pick(["0 B", "30 B", "300 B"]))}

        keys = {
            "traffic": source(draw(pick(["5 s", "40 s"]))),
            "downlink": draw(pick([[], source("30 s")])),
            "reply": draw(pick([None, {}, {"delay": "3 s", "payload": "100 B"}])),
            "t3324": draw(pick(["0 s", "10 s"])),
            "t3412": draw(pick(["20 s", "1 h"])),
            "edrx": draw(pick([None, "20.48 s"])),
            "queue_limit": draw(pick([1, 16])),
            "hardware": {"profile": draw(pick(["generic", "bg96"])), "max_tones": draw(pick([1, 3, 12]))},
            **{flag: draw(st.booleans()) for flag in ("release_assistance", "early_data", "psm")},
            **draw(
                pick(
                    [
                        {},
                        {"battery": {"capacity": "0.6 J"}},
                        {
                            "battery": {"capacity": "0.4 J"},
                            "harvester": {"model": "constant", "power": "20 mW"},
                        },
                    ]
                )
            ),
        }
        return meter(loss_db, draw(st.integers(1, 25 if loss_db < 155 else 4)), **keys)

    network = {
        "mode": draw(pick(["standalone", "in_band"])),
        "inactivity_timer": draw(pick(["0 s", "3 s"])),
        "data_inactivity_timer": draw(pick(["1 s", "60 s"])),
        "connected_drx": draw(pick([None, "512 ms"])),
        "downlink_gap": draw(pick([None, {}])),
        "max_transmissions": draw(pick([1, 8])),
        "level0": draw(pick([{}, {"preambles": 36}, {"npdcch_max_repetitions": 2, "npdcch_repetitions": 1}])),
        "level2": {"subcarrier_spacing": draw(pick(["15 kHz", "3.75 kHz"]))},
    }
    groups = {
        f"g{i}": group(draw(pick([110, 140, 144, 149, 154, 158, 165])))
        for i in range(draw(st.integers(1, 4)))
    }
    scenario = cell(f"{END_MS} ms", network, {"fading": draw(pick(["none", "rayleigh"]))}, **groups)
    return scenario | {"seed": draw(st.integers(0, 1000))}


def reserved_subcarriers(scenario):
    early = 12 * any(group["early_data"] for group in scenario["devices"].values())
    reserved, times_ms = np.zeros((2 * END_MS, 48), bool), np.arange(2 * END_MS)
    for level, (period_ms, start_ms, length_ms) in enumerate(OCCASIONS):
        width = scenario["network"].get(f"level{level}", {}).get("preambles", 12) + early
        reserved[(times_ms - start_ms) % period_ms < length_ms, 48 - width :] = True
    return reserved


def assert_booked_once(rows, reserved, gap):
    """Lay every transmission on a grid of its own. Devices that share a preamble share Msg2 and Msg3."""
    down, up = np.zeros(2 * END_MS, int), np.zeros((2 * END_MS, 48), int)
    answers = rows.kind.isin(["msg2", "msg3", "early_data"]) | (rows.kind.shift(-1) == "msg2")
    repeated = rows[answers].duplicated(["start", "end", "channel", "first_subcarrier", "coverage_level"])
    for row in rows.drop(repeated.index[repeated]).itertuples():
        times_ms, band = (
            np.arange(row.start, row.end),
            slice(row.first_subcarrier, row.first_subcarrier + row.subcarriers),
        )
        if row.channel == "nprach":
            assert reserved[times_ms, band].all()
            continue
        if row.channel == "npusch":
            times_ms = times_ms[((times_ms - row.start) % 296 < 256) & ~reserved[times_ms, band].any(axis=1)]
            up[times_ms, band] += 1
        else:
            gapped = gap is not None and row.coverage_level == 2
            times_ms = times_ms[usable(times_ms) & (times_ms % 128 >= 32 * gapped)]
            down[times_ms] += 1
        assert len(times_ms) == row.subframes
    assert down.max() <= 1
    assert up.max() <= 1
    return down[:END_MS].sum() / (0.7 * END_MS), up[:END_MS].mean()


def assert_gaps_are_kept(rows):
    """A device is half duplex, and has one block under way."""
    for _, own in rows.groupby("device"):
        gap_ms, after = own.start - own.end.shift(), own.channel.shift()
        assert not (gap_ms < 0).any()
        assert set(gap_ms[(own.channel == "npusch") & (after == "npdcch")]) <= {8, 16, 32, 64}
        assert set(gap_ms[(own.kind == "msg3") & (after == "npdsch")]) <= {12, 16, 32, 64}
        assert set(gap_ms[own.kind == "ack"]) <= {12, 14, 16, 17, 20}
        assert (gap_ms[own.channel == "npdsch"] >= 4).all()
        assert (gap_ms[(own.channel == "npdcch") & (after == "npusch")] >= 3).all()


@pytest.mark.slow
@settings(max_examples=50)
@given(scenarios(), pick(["fifo", "round_robin", Shuffle()]))
def test_nothing_is_booked_twice_and_everything_is_accounted_for(scenario, controller):
    result = netsim.run(scenario, controller=controller, trace=True)
    run, devices, rows = result.summary, result.devices, result.packets
    rows = rows.assign(start=rows.start_ns // 10**6, end=rows.end_ns // 10**6)
    down, up = assert_booked_once(rows, reserved_subcarriers(scenario), scenario["network"]["downlink_gap"])
    # The trace lacks what was booked for a device that did not hear, or that had not ended.
    assert down <= run["downlink_load"] + 1e-12 <= 1
    assert up <= run["uplink_load"] + 1e-12 <= 1
    assert_gaps_are_kept(rows)
    assert_balances(result)
    assert devices.pending.between(0, 17).all()
    assert run["delivered"] <= run["received"] == result.access_points.received.sum()
    assert run["preambles"] == (rows.kind == "msg1").sum()
    ended = run["accesses"] - run["access_failures"] + sum(run["preambles_failed"].values())
    assert 0 <= run["preambles"] - ended <= len(devices) + run["outages"]
    stores = devices.dropna(subset="initial_j")
    spent_j = stores.energy_j + stores.leaked_j + stores.spilled_j + stores.remaining_j
    np.testing.assert_allclose(stores.initial_j + stores.harvested_j, spent_j, atol=1e-8)
    assert (stores.remaining_j >= 0).all()
    last_ns = rows[rows.direction == "up"].groupby("device").end_ns.max()
    assert not (last_ns / 1e9 > devices.set_index("id").died_at_s.reindex(last_ns.index)).any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_nothing_is_booked_twice_while_a_controller_moves_the_occasions(seed, monkeypatch):
    reserved, follow = reserved_subcarriers(cell(one=meter(early_data=False))), Broadcast.follow
    switches = set()

    def watched(broadcast, now_ms):
        settled, from_ms = follow(broadcast, now_ms), broadcast.switch_ms
        pattern = np.resize(broadcast._calendar.reserved[1], len(reserved))
        reserved[from_ms:] = (pattern[from_ms:, None] >> np.arange(48)) & 1
        switches.add(from_ms)
        return settled

    class Restless:
        def decide(self, observation):
            draw = observation.rng.choice
            return Decision(
                preambles=[draw([12, 24]), 12, 12], nprach_period_s=[draw([0.04, 0.24, 1.28]), 0.64, 2.56]
            )

    monkeypatch.setattr(Broadcast, "follow", watched)
    traffic = {"model": "poisson", "period": "10 s", "payload": "100 B"}
    groups = {
        f"g{loss}": meter(loss, count, traffic=traffic) for loss, count in ((140, 10), (152, 4), (160, 1))
    }
    result = netsim.run(cell(**groups), controller=Restless(), trace=True, seed=seed)
    rows = result.packets
    assert_booked_once(rows.assign(start=rows.start_ns // 10**6, end=rows.end_ns // 10**6), reserved, None)
    assert len(switches) > 3


def test_transmit_energy_is_that_of_the_traced_uplinks_and_the_load_is_theirs():
    crowd = {f"g{loss}": meter(loss, 6, traffic=at(1, payload="200 B")) for loss in (130, 150)}
    run, rows = traced(cell("5 min", **crowd))
    preambles, blocks = rows[rows.channel == "nprach"], rows[rows.channel == "npusch"]
    sent_ms = 6.4 * preambles.repetitions.sum() + blocks.subframes.sum()
    assert run["energy_by_state_j"]["transmit"] == pytest.approx(sent_ms * 0.545e-3, rel=1e-5)
    blocks = blocks.drop_duplicates(["start", "first_subcarrier"])
    assert run["uplink_load"] == pytest.approx((blocks.subframes * blocks.subcarriers).sum() / 48 / 300_000)


def test_a_battery_gives_out_in_the_middle_of_a_block():
    # Sync takes 27 mJ, and Msg5 starts at 460 ms with about 38 mJ gone.
    result = netsim.run(cell(one=meter(battery={"capacity": "40 mJ"})))
    assert 0.460 < result.devices.died_at_s[0] < 0.480
    assert (result.summary["dropped"]["device_dead"], result.summary["transmissions"]) == (1, 0)
    assert result.summary["energy_j"] == pytest.approx(0.04)


def test_sleep_and_idle_subframes_cost_no_events(monkeypatch):
    events, step = [], simpy.Environment.step
    monkeypatch.setattr(simpy.Environment, "step", lambda env: (events.append(1), step(env)))

    def cost(duration):
        events.clear()
        idle = meter(120, 20, traffic=[], psm=False, t3412="9920 h", downlink=at(10**8))
        scenario = cell(duration, one=meter(), idle=idle) | {"timeline_step": duration}
        run = summary(scenario)
        return len(events), run["decisions"], run["tracking_updates"]

    assert cost("1 min") == cost("10 h")
    assert cost("10 h")[1] == 4


@pytest.mark.slow
def test_memory_does_not_grow_with_time():
    def objects(duration):
        group = meter(
            140,
            20,
            traffic=every("1 min", phase=None),
            release_assistance=False,
            battery={"capacity": "5 Wh"},
        )
        simulation = Run(netsim.load(cell(duration, crowd=group)))
        simulation.run()
        gc.collect()
        return len(gc.get_objects())

    objects("5 min")
    assert objects("2 h") - objects("5 min") < 500


def test_a_run_repeats_and_the_timeline_step_changes_nothing():
    first, second = (
        netsim.run("nbiot-storm", overrides={"devices.meters.count": 500, "timeline_step": step}).devices
        for step in ("1 s", "15 min")
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-9)
