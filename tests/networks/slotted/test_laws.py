"""Laws that hold in every slotted scenario, tried on random ones, and the bundled papers' figures."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from support import assert_balances, assert_joules_balance, slotted, traced

pick = st.sampled_from
KINDS = {
    "multi_ap": (["equal_nearest", "dif_coalition", "modified_bb", "max_served"], "0.5 bit/s/Hz"),
    "noma": (
        ["oma", "random", "sda", "sda_ep", "sco_ca", "sda_swap", "sco_swap"],
        ["20 kbit/s", "60 kbit/s"],
    ),
}


@st.composite
def scenarios(draw):
    kind = draw(pick(list(KINDS)))
    controllers, rate = KINDS[kind]
    network = {
        "kind": kind,
        "signalling": draw(pick(["ideal", "over_the_air"])),
        "data_slots": draw(pick([1, 6])),
    }
    network |= draw(pick([{}, {"report_slots": 3, "grant_slots": 2}, {"idle_slots": 3}]))
    if kind == "noma":
        network |= {"bandwidth": None, "subcarriers": 2, "prbs": draw(pick([1, 2]))}
    access_points = {
        "positions_m": [[0, 0], [300, 0], [0, 0]][: draw(st.integers(1, 3)) if kind == "multi_ap" else 1],
        "outages": draw(pick([[], [{"start": "100 ms", "stop": "200 ms", "nodes": [0]}]])),
    }
    fading = draw(
        pick([{}, {"fading": "rayleigh"}, {"fading": "rician", "k_factor": "3 dB", "speed": "9 m/s"}])
    )
    controller = {
        "name": draw(pick(controllers)),
        "age_frames": draw(pick([0, 2])),
        "delay_frames": draw(pick([0, 1])),
    }
    controller |= draw(pick([{}, {"knowledge": "noisy", "rho": 0.95}, {"margin": "3 dB"}]))

    def group():
        sources = [{"model": "saturated"}, {"model": "poisson", "period": "9 ms", "payload": "30 B"}]
        return (
            {
                "count": draw(st.integers(1, 5)),
                "placement": {"shape": "disc", "radius": draw(pick(["1 mm", "500 m", "2 km"]))},
                "traffic": draw(pick(sources)),
                "queue_limit": 4,
                "min_rate": rate,
            }
            | draw(pick([{}, {"battery": {"capacity": "3 mJ"}}]))
            | draw(
                pick(
                    [
                        {},
                        {"churn": {"present": "80 ms", "absent": "30 ms"}},
                        {"mobility": {"speed": "99 m/s"}},
                    ]
                )
            )
        )

    scenario = slotted("403.7 ms", network, access_points, fading, controller, a=group(), b=group())
    return scenario | {"seed": draw(st.integers(0, 999))}


@pytest.mark.slow
@settings(max_examples=80)
@given(scenarios())
def test_laws(scenario):
    result, _, down = traced(scenario)
    summary, devices = result.summary, result.devices
    assert_balances(result)
    assert devices.pending.between(0, 5).all()
    assert summary["transmissions"] == len(down)
    assert summary["received"] == result.access_points.received.sum()
    assert summary["mean_served"] <= summary["mean_scheduled"] <= summary["mean_waiting"]
    assert not devices[["energy_j", "x_m", "min_rate_bps"]].isna().any(axis=None)

    by_id = devices.set_index("id")
    got = down[down.outcome == "received"]
    assert (got.rate_bps.to_numpy() >= by_id.min_rate_bps[got.device].to_numpy() * (1 - 2e-9)).all()
    assert not (got.end_ns.to_numpy() > by_id.died_at_s[got.device].to_numpy() * 1e9 + 1).any()
    assert 8 * summary["delivered_bytes"] <= (got.rate_bps * got.airtime_ns).sum() / 1e9 * (1 + 1e-6)
    sent_w = (
        (10 ** (down.tx_power_dbm / 10 - 3))
        .groupby([down.start_ns, down.access_point, down.channel // 2])
        .sum()
    )
    assert (sent_w <= 0.1 * (1 + 1e-8)).all()

    assert_joules_balance(devices)

    sampled_often = netsim.run(scenario | {"timeline_step": "3.3 ms"})
    pd.testing.assert_frame_equal(sampled_often.devices, devices, rtol=1e-7)


def test_controllers_meet_the_same_channels():
    class Spy:
        def __init__(self, name):
            self.inner, self.gains = netsim.load("multi-ap").make_controller(name), []

        def decide(self, seen):
            self.gains.append(seen.gain)
            return self.inner.decide(seen)

    spies = Spy("equal_nearest"), Spy("max_served")
    for spy in spies:
        netsim.run("multi-ap", controller=spy)
    assert np.array_equal(spies[0].gains, spies[1].gains)
    assert len(np.unique(spies[0].gains)) == 10 * 5 * 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "controller", "expected", "slack"),
    [
        ("multi-ap", "equal_nearest", 2.46, 0.2),
        ("multi-ap", "modified_bb", 10.2, 0.3),
        ("noma", "sda", 0.755 * 36, 0.015 * 36),
        ("noma", "sco_ca", 0.613 * 36, 0.015 * 36),
        ("noma", "sda_ep", 0.527 * 36, 0.015 * 36),
    ],
)
def test_bundled_scenarios_give_the_known_counts(name, controller, expected, slack):
    scenario = netsim.load(name, {"controller.name": controller, "duration": "40 ms"})
    served = [netsim.run(scenario.with_seed(seed)).summary["mean_served"] for seed in range(1, 151)]
    assert np.mean(served) == pytest.approx(expected, abs=slack)


def test_an_exponential_method_refuses_and_names_another():
    with pytest.raises(netsim.RunError, match="max_served"):
        netsim.run("multi-ap", controller="exhaustive")
