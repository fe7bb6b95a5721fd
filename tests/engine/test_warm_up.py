"""Numbers without the warm-up, against shorter runs, timelines and cases worked by hand."""

import numpy as np
import pytest

import netsim
from netsim.engine.metrics import Level, Mean, Total
from netsim.engine.recorder import flatten
from netsim.networks.multi_ap import MultiApNetwork
from netsim.scenarios.bundle import bundled
from support import BENCH_RADIO, at, device, lorawan, slotted, station

AT_THE_END = ("pending", "deaths", "first_death_s", "joined", "out_of_reach", "saturated", "frame_s")
AT_THE_END += ("level0", "level1", "level2", "class_b_devices")
WEIGHTS = {
    "latency_mean_s": "delivered",
    "first_hop_latency_mean_s": "delivered",
    "second_hop_latency_mean_s": "second_hop_delivered",
    "uptime": "simulated_s",
    **dict.fromkeys(("mean_served", "mean_served_bound", "mean_sum_rate_bps", "mean_power_w"), "frames"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", list(bundled()))
def test_the_warm_up_and_the_rest_add_up_to_the_whole_run(name):
    scenario = netsim.load(name)
    duration_s = min(scenario.duration_s, 7200 if scenario.duration_s > 600 else 1)
    frame_s = netsim.run(scenario, overrides={"duration": f"{duration_s} s"}).summary.get("frame_s", 0)
    duration_s = max(duration_s, 3 * frame_s)
    # Not a round share, so that it ends inside a frame.
    whole_keys, warm_up = {"duration": f"{duration_s} s", "warm_up": None}, f"{0.4137 * duration_s:.6f} s"
    whole = flatten(netsim.run(scenario, overrides=whole_keys).summary)
    early = flatten(netsim.run(scenario, overrides=whole_keys | {"duration": warm_up}).summary)
    summary = netsim.run(scenario, overrides=whole_keys | {"warm_up": warm_up}).summary
    later = flatten(summary["after_warm_up"]) | {"simulated_s": duration_s - summary["warm_up_s"]}
    assert (summary["delivered"], summary["energy_j"]) == (
        whole["delivered"],
        pytest.approx(whole["energy_j"]),
    )
    for field, value in later.items():
        if field.endswith(AT_THE_END) or field.startswith(("firmware_updates_", "frame_slots_")):
            assert value == pytest.approx(whole[field]), field
        elif isinstance(value, int) or field.endswith("_j"):
            assert early.get(field, 0) + value == pytest.approx(whole[field], rel=1e-9), field
        elif field in WEIGHTS and WEIGHTS[field] in later:
            first, second, both = ((one[field] or 0) * one[WEIGHTS[field]] for one in (early, later, whole))
            assert first + second == pytest.approx(both, rel=1e-9), field


@pytest.mark.parametrize("engine", ["process", "fleet"])
def test_a_bad_start_leaves_no_trace_in_ratio_or_latency(engine):
    # Two frames collide at 10 s, five queue up behind the duty cycle at 20 s, and one goes alone at 900 s.
    scenario = lorawan(
        "20 min",
        {"channels": ["868.1 MHz"], "interference": "aloha"},
        a=device(at(10, 20, 20, 20, 20, 20, 900)),
        b=device(at(10)),
    )
    summary = netsim.run(scenario | {"warm_up": "10 min"}, engine=engine).summary
    later, airtime_s = summary["after_warm_up"], 0.056576
    assert (summary["delivery_ratio"], summary["latency_p50_s"] > 5) == (6 / 8, True)
    assert (later["generated"], later["delivery_ratio"], later["lost"]["interference"]) == (1, 1, 0)
    assert later["latency_mean_s"] == pytest.approx(airtime_s)
    assert [later["latency_p50_s"], later["latency_p95_s"]] == pytest.approx([airtime_s] * 2, rel=0.01)
    assert type(later["latency_mean_s"]) is type(summary["latency_p50_s"]) is float


def test_uptime_and_deaths_of_a_battery_that_empties_after_the_warm_up():
    # 1 mA at 3.3 V drains 1.98 J in 600 s: the device is on for 200 of the last 600 s.
    hardware = BENCH_RADIO | {"sleep_current": "1 mA"}
    meter = device(at(2000), hardware=hardware, battery={"model": "ideal", "capacity": "1.98 J"})
    later = netsim.run(lorawan("1000 s", a=meter) | {"warm_up": "400 s"}).summary["after_warm_up"]
    assert [later["uptime"], later["energy_j"], later["first_death_s"]] == pytest.approx([1 / 3, 0.66, 600])
    assert (later["deaths"], later["delivery_ratio"], later["latency_p95_s"]) == (1, None, None)


def test_rows_of_a_comparison_are_the_timeline_after_the_warm_up():
    scenario = netsim.load("multi-ap", {"warm_up": "30 ms", "timeline_step": "10 ms"})
    (row,) = netsim.compare(scenario, ["max_served"], 1).runs.itertuples()
    single = netsim.run(scenario)
    frames = single.timeline.query("start_s >= 0.03")
    assert (row.frames, row.warm_up_s, row.delivered) == (7, 0.03, frames.delivered.sum())
    assert row.mean_sum_rate_bps == pytest.approx(np.mean(frames.mean_sum_rate_bps))
    assert row.mean_sum_rate_bps == single.summary["after_warm_up"]["mean_sum_rate_bps"]
    assert row.mean_sum_rate_bps != pytest.approx(single.summary["mean_sum_rate_bps"])


def test_a_kinds_own_metrics_leave_out_the_warm_up_by_their_sort(monkeypatch):
    def metrics(_, now_ns):
        now_s = now_ns / 1e9
        return {"ticks": Total(now_s), "clock_s": Level(now_s), "nested": {"slope": Mean(now_s**2, now_s)}}

    monkeypatch.setattr(MultiApNetwork, "summary_metrics", metrics)
    summary = netsim.run(slotted(a=station()) | {"warm_up": "0.25 s"}).summary
    later = summary["after_warm_up"]
    assert (summary["ticks"], summary["clock_s"], summary["nested"]) == (1, 1, {"slope": 1})
    assert (later["ticks"], later["clock_s"], later["nested"]) == (0.75, 1, {"slope": 1.25})


def test_a_warm_up_must_leave_something():
    with pytest.raises(netsim.InputError, match="warm_up: it leaves nothing of the duration, 3 d"):
        netsim.load("town", {"warm_up": "72 h"})
