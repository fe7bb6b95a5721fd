"""Each node's clock has a fixed skew, and a device's periodic traffic keeps to that clock."""

import tomllib

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.engine.nodes.devices import build_devices
from netsim.models.clock import NEVER
from netsim.scenarios.bundle import bundled
from netsim.scenarios.registry import KINDS
from support import device, every, lorawan


def fleet(traffic, count=5, drift="50000 ppm", **keys):
    placement = {"shape": "disc", "radius": "100 m"}
    return device(traffic, positions_m=None, count=count, placement=placement, clock_drift=drift, **keys)


def skews(table, **overrides):
    return netsim.load(table, overrides).layout.clock_skews("devices")


def test_skews_are_uniform_within_the_drift_and_follow_seed_group_and_node():
    table = lorawan(a=fleet(every("1 h"), 2000, "20 ppm"), b=fleet(every("1 h"), 3, None))
    drawn = skews(table)
    assert stats.kstest(drawn[:2000], stats.uniform(-20e-6, 40e-6).cdf).pvalue > 0.01
    assert np.abs(drawn).max() <= 20e-6
    assert drawn[2000:].tolist() == [0.0] * 3
    fewer = skews(
        table, **{"devices.a.count": 10, "devices.a.exclude": "a-0", "devices.b.clock_drift": "1 ppm"}
    )
    assert fewer[:9].tolist() == drawn[1:10].tolist()
    assert not np.isin(skews(table, seed=2)[:2000], drawn).any()


@pytest.mark.parametrize("drift", ["20 ppm", "0.1 ppm", "33.3333333333333 ppm", "100000 ppm"])
def test_a_drift_is_stored_as_it_was_written(drift):
    stored = tomllib.loads(netsim.load(lorawan(a=fleet(every("1 h"), drift=drift))).to_toml())
    assert stored["devices"]["a"]["clock_drift"] == drift


@pytest.mark.parametrize(
    ("drift", "words"), [(20, "needs a unit"), ("2 %", 'like "20 ppm"'), ("-1 ppm", "out of range")]
)
def test_a_faulty_drift_is_refused(drift, words):
    with pytest.raises(netsim.InputError, match=rf"devices\.a\.clock_drift: .*{words}"):
        netsim.load(lorawan(a=fleet(every("1 h"), drift=drift)))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["process", "fleet"])
def test_periodic_messages_arise_when_the_devices_own_clock_says_so(engine):
    table = lorawan(a=fleet(every("10 min", phase="100 s") | {"start": "50 s"}))
    messages = netsim.run(table, trace=True, engine=engine).messages
    for number, skew in enumerate(skews(table)):
        created_s = np.sort(messages.created_ns[messages.device == f"a-{number}"]) / 1e9
        assert len(created_s) >= 5
        np.testing.assert_allclose(
            (created_s - 50) * (1 + skew), 100 + 600 * np.arange(len(created_s)), atol=1e-7
        )


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_period_is_the_devices_own_in_every_kind(kind):
    name = next(name for name, path in bundled().items() if f'kind = "{kind}"' in path.read_text())
    group = next(iter(netsim.load(name).settings.device_groups))
    changes = {"traffic": every("10 s", phase="0 s"), "clock_drift": "100000 ppm"}
    loaded = netsim.load(name, {f"devices.{group}.{key}": value for key, value in changes.items()})
    rows = loaded.layout.devices.spans[group]
    periods_ns = build_devices(loaded, 0).sources["period_ns"][rows]
    np.testing.assert_allclose(periods_ns * (1 + loaded.layout.clock_skews("devices")[rows]), 10e9, atol=1)
    assert (periods_ns != 10e9).all()


def test_other_traffic_and_downlinks_keep_to_the_true_time():
    others = [{"model": "poisson", "period": "1 min"}, {"model": "alarm", "at": "1 min", "period": "9 min"}]
    table = lorawan(a=fleet([one | {"payload": "8 B"} for one in others], downlink=every("10 min")))
    drifting, true = (
        build_devices(netsim.load(table, {"devices.a.clock_drift": drift}), 0, downlink_queues=True).sources
        for drift in ("50000 ppm", None)
    )
    assert drifting.tobytes() == true.tobytes()


def test_a_slow_clock_keeps_jitter_within_the_period_and_the_longest_period_within_range():
    table = lorawan(a=fleet([every("1 s") | {"jitter": "1 s"}, every("290 year")], 50))
    sources = build_devices(netsim.load(table), 0).sources
    assert (sources["spread_ns"][::2] == sources["period_ns"][::2]).all()
    assert sources["period_ns"].min() > 0
    assert sources["period_ns"].max() == NEVER


def test_a_drift_without_effect_draws_a_warning():
    random = {"model": "poisson", "period": "1 min", "payload": "8 B"}
    groups = {"a": fleet(every("1 h")), "b": fleet(random), "c": fleet(random, protocol="slotted_aloha")}
    warnings = netsim.load(lorawan(gateway={"clock_drift": "1 ppm"}, **groups)).warnings
    assert [text.partition(": it has no effect")[0] for text in warnings] == [
        "devices.b.clock_drift",
        "gateways.mast.clock_drift",
    ]


@pytest.mark.slow
def test_a_projected_life_is_shorter_by_as_much_as_the_clock_is_fast():
    table = lorawan(a=fleet(every("10 min", phase=None), battery={"capacity": "2000 J"}))
    table["devices"]["a"]["hardware"] = table["devices"]["a"]["hardware"] | {"sleep_current": "0 A"}
    drifting, true = (
        netsim.lifetime(table, 1, method="project", reruns=False, overrides={"devices.a.clock_drift": drift})
        for drift in ("50000 ppm", None)
    )
    ratios = true.devices.set_index("id").years / drifting.devices.set_index("id").years
    np.testing.assert_allclose(ratios.sort_index(), 1 + skews(table), rtol=1e-3)
