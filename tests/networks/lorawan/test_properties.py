"""Laws that hold in every scenario, tried on random ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.controllers.lorawan import Decision
from netsim.models.lorawan.capture import THRESHOLDS_DB
from support import assert_balances, lorawan, traced

EU868_BANDS = [
    (865e6, 868e6, 0.01),
    (868e6, 868.6e6, 0.01),
    (868.7e6, 869.2e6, 0.001),
    (869.2e6, 869.4e6, 0.001),
    (869.4e6, 869.65e6, 0.1),
]
pick = st.sampled_from


class Restless:
    def decide(self, seen):
        count = len(seen.data_rate)
        return Decision(
            data_rate=seen.rng.integers(seen.min_data_rate, seen.max_data_rate + 1),
            tx_power_index=seen.rng.integers(0, 8, count),
            nb_trans=seen.rng.integers(1, 4, count),
        )


@st.composite
def sources(draw):
    model = draw(pick(["periodic", "poisson", "alarm"]))
    source = {
        "model": model,
        "payload": draw(pick(["0 B", "8 B", "11 B"])),
        "period": draw(pick(["20 s", "4 min"])),
    }
    return (
        source
        | {
            "periodic": {"phase": "0 s"} if draw(st.booleans()) else {},
            "poisson": {},
            "alarm": {"at": "1 min"},
        }[model]
    )


@st.composite
def groups(draw):
    group = {
        "count": draw(st.integers(1, 12)),
        "placement": {"shape": "disc", "radius": draw(pick(["300 m", "4 km"]))},
        "traffic": draw(st.lists(sources(), min_size=1, max_size=2)),
        "downlink": draw(st.lists(sources(), max_size=1)),
        "queue_limit": draw(st.integers(1, 5)),
        "spreading_factor": draw(pick(["auto", 7, 10])),
        "confirmed": draw(st.booleans()),
        "nb_trans": draw(st.integers(1, 4)),
        "device_class": draw(pick("AAC")),
        "activation": draw(pick(["joined", "otaa"])),
        "hardware": {"profile": draw(pick(["sx1276", "sx1262"]))},
    }
    return group | draw(pick([{}, {"battery": {"capacity": "0.7 J"}}, {"battery": {"capacity": "20 J"}}]))


@st.composite
def cases(draw):
    region = draw(pick(["EU868", "EU868", "EU868", "US915", "AS923", "AU915"]))
    network = {
        "region": region,
        "duty_cycle": draw(pick(["off_time", "hourly", "none"])),
        "interference": draw(pick(list(THRESHOLDS_DB))),
        "signalling": draw(pick(["over_the_air", "over_the_air", "ideal"])),
        "downlink_gateway": draw(pick(["first_free", "chirpstack"])),
        "class_c_spacing": draw(pick(["0 s", "5 s"])),
    }
    if region in ("US915", "AU915"):
        network |= draw(pick([{}, {"sub_band": 3, "join_channels": "all"}]))
    if region == "AS923":
        network["rx1_offset"] = draw(pick([0, 7]))
    if region == "EU868":
        network["channels"] = draw(
            pick([["868.1 MHz"], ["868.1 MHz", "868.3 MHz", "867.1 MHz", "868.8 MHz", "869.3 MHz"]])
        )
    scenario = lorawan(
        "150 min",
        network,
        {
            "positions_m": [[0, 0], [900, 0], [0, 2500]][: draw(st.integers(1, 3))],
            "demodulators": draw(pick([1, 8])),
        },
        {"fading": draw(pick(["none", "rayleigh"])), "shadowing": "5 dB"},
        **{name: draw(groups()) for name in "ab"[: draw(st.integers(1, 2))]},
    )
    return scenario | {"seed": draw(st.integers(0, 2**32))}, draw(pick(["static", "adr", Restless()]))


def with_measurements(scenario, folder):
    """The scenario with random measured links and gateways' thresholds, and a list of devices with own values."""
    rng, gateways = np.random.default_rng(scenario["seed"]), scenario["gateways"]["mast"]
    listed = pd.DataFrame(
        {"x": rng.uniform(-900, 900, 5), "y": 0, "sf": rng.choice(["7", "10", "auto", ""], 5)}
    )
    listed = listed.assign(
        period_s=rng.uniform(30, 300, 5), payload=rng.integers(0, 12, 5), tx_power=rng.integers(2, 15, 5)
    )
    listed.to_csv(folder / "own.csv", index=False)
    group = scenario["devices"]["a"] | {"count": None, "placement": None, "file": folder / "own.csv"}
    group["columns"] = ["spreading_factor", "period", "payload", "tx_power"]
    group["traffic"] = {"model": "poisson", "period": "1 min", "payload": "1 B"}
    ends = ["a-0", "own-0", "own-1", "own-2"], [f"mast-{n}" for n in range(len(gateways["positions_m"]))]
    links = (
        pd.MultiIndex.from_product(ends, names=["device", "gateway"])
        .to_frame()
        .sample(frac=0.7, random_state=rng)
    )
    links["loss_db"] = rng.uniform(115, 150, len(links))
    links["spread_db"] = rng.choice([np.nan, 0, 4], len(links))
    links["erasure_rate 868.3 MHz"] = rng.uniform(0, 1, len(links))
    for name, most in {"erasure_rate": 0.5, "868.1 MHz": 9, "869.525 MHz": 9, "923.2 MHz": 9}.items():
        links[name] = rng.uniform(0, most, len(links))
    links.to_csv(folder / "links.csv", index=False)
    unlisted = str(rng.choice(["path_loss", "out_of_reach"]))
    return scenario | {
        "devices": scenario["devices"] | {"own": group},
        "gateways": {"mast": gateways | {"noise_floor": "-115 dBm", "threshold_spread": "2 dB"}},
        "measured_links": {"file": folder / "links.csv", "unlisted_pairs": unlisted, "shadowing": "2 dB"}
        | {"correlation": float(rng.choice([0, 0.5]))},
    }


def check_balances(result, up, down):
    summary, devices, timeline = result.summary, result.devices, result.timeline
    assert_balances(result)
    assert summary["downlink_transmissions"] == summary["downlink_received"] + sum(
        summary["downlink_lost"].values()
    )

    data = up[(up.kind == "data") & (up.outcome != "device_dead")]
    heard = data[data.outcome == "received"]
    assert (len(data), len(heard), len(down)) == tuple(
        summary[n] for n in ("transmissions", "received", "downlink_transmissions")
    )
    assert len(heard.drop_duplicates(["device", "fcnt"])) == summary["delivered"]
    assert data.receptions.sum() == result.access_points.received.sum()
    for name in "generated", "delivered", "transmissions", "energy_j":
        assert timeline[name].sum() == pytest.approx(summary[name]) == devices[name].sum()

    states = devices[[f"energy_{state}_j" for state in ("sleep", "standby", "transmit", "receive")]]
    np.testing.assert_allclose(states.sum(axis=1), devices.energy_j, rtol=1e-9)
    stored = devices.dropna(subset="initial_j")
    np.testing.assert_allclose(
        states.sum(axis=1)[stored.index] + stored.remaining_j, stored.initial_j, rtol=1e-9
    )
    assert (stored.remaining_j >= 0).all()
    assert (stored.died_at_s.notna() == (stored.remaining_j == 0)).all()


def check_duty_cycles(scenario, frames, sender):
    rule = scenario["network"]["duty_cycle"]
    bands = {"EU868": EU868_BANDS, "AS923": [(915e6, 928e6, 0.01)]}.get(scenario["network"]["region"], [])
    for _, own in frames.groupby(sender):
        assert (own.start_ns.to_numpy()[1:] >= own.end_ns.to_numpy()[:-1]).all()
        for low_hz, high_hz, duty in bands:
            inside = own[own.frequency_hz.between(low_hz, high_hz, inclusive="left")]
            if rule == "off_time":
                assert (np.diff(inside.start_ns) >= inside.airtime_ns.to_numpy()[:-1] / duty - 1).all()
            hour_ends_ns = used_ns = 0
            for frame in inside.itertuples() if rule == "hourly" else ():
                if frame.start_ns >= hour_ends_ns:
                    hour_ends_ns, used_ns = frame.start_ns + 3600 * 10**9, 0
                used_ns += frame.airtime_ns
                assert used_ns <= 3600e9 * duty


def check_the_dead_are_silent(result, up, down):
    died_ns = result.devices.set_index("id").died_at_s.fillna(np.inf) * 1e9
    for frames in up, down[down.outcome == "received"]:
        assert (frames.end_ns.to_numpy() <= died_ns[frames.device].to_numpy() + 0.01).all()
    assert (result.devices.pending[result.devices.died_at_s.notna()] == 0).all()


def check_gateways_are_half_duplex(up, down):
    for gateway, sent in down.groupby("access_point"):
        heard = up[(up.outcome == "received") & (up.access_point == gateway)]
        started_before = np.searchsorted(sent.start_ns, heard.end_ns)
        assert (started_before == np.searchsorted(sent.end_ns, heard.start_ns, side="right")).all()


@pytest.mark.slow
@settings(max_examples=120)
@given(cases(), st.booleans())
def test_laws(tmp_path_factory, case, measured):
    scenario, controller = case
    if measured:
        scenario = with_measurements(scenario, tmp_path_factory.mktemp("measured"))
    result, up, down = traced(scenario, controller=controller)
    check_balances(result, up, down)
    check_duty_cycles(scenario, up, "device")
    check_duty_cycles(scenario, down, "access_point")
    check_the_dead_are_silent(result, up, down)
    check_gateways_are_half_duplex(up, down)
    if scenario["network"]["region"] != "EU868":
        assert (up.airtime_ns <= 400e6).all()


@pytest.mark.slow
@settings(max_examples=20)
@given(cases())
def test_one_seed_gives_identical_tables_traced_or_not(case):
    scenario, controller = case
    first, second = (
        netsim.run(scenario, controller=controller),
        netsim.run(scenario, controller=controller, trace=True),
    )
    for name in "devices", "access_points", "timeline":
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    assert not first.devices.x_m.equals(netsim.run(scenario, seed=scenario["seed"] + 1).devices.x_m)


@pytest.mark.slow
@settings(max_examples=20)
@given(cases())
def test_sampling_the_timeline_changes_nothing(case):
    scenario, controller = case
    rare, often = (
        netsim.run(scenario | {"timeline_step": step}, controller=controller) for step in ("1 d", "13 s")
    )
    pd.testing.assert_frame_equal(rare.devices, often.devices, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("rule", list(THRESHOLDS_DB))
def test_verdicts_equal_a_check_of_every_pair_of_frames(rule):
    crowd = {
        "count": 400,
        "placement": {"shape": "disc", "radius": "5 km"},
        "traffic": {"model": "poisson", "period": "100 s", "payload": "20 B"},
    }
    scenario = lorawan(
        "10 min", {"interference": rule}, {"demodulators": 99}, {"fading": "rayleigh"}, crowd=crowd
    )
    _, up, _ = traced(scenario)
    start, end, column = up.start_ns.to_numpy(), up.end_ns.to_numpy(), up.spreading_factor.to_numpy() - 7
    power = 10 ** (up.rx_power_dbm.to_numpy() / 10)
    overlap = (np.minimum.outer(end, end) - np.maximum.outer(start, start)).clip(0)
    overlap *= np.equal.outer(*[up.frequency_hz.to_numpy()] * 2) & ~np.eye(len(up), dtype=bool)
    by_sf = (overlap * power) @ (column[:, None] == np.arange(6))
    with np.errstate(divide="ignore"):
        ratio_db = 10 * np.log10((power * (end - start))[:, None] / by_sf)
    survives = (ratio_db >= THRESHOLDS_DB[rule][column]).all(axis=1)
    # Frames that were still on the air at the end are not in the trace.
    judged = (up.outcome != "too_weak") & (end < 597e9)
    assert 0.05 < 1 - survives[judged].mean() < 0.9
    assert (survives == (up.outcome == "received"))[judged].all()


SUPPLIES = [
    {},
    {"battery": {"preset": "ER14505", "capacity": "0.3 mAh"}},
    {"battery": {"model": "kibam", "capacity": "3 J", "available_fraction": 0.4, "recovery_time": "1 min"}},
    {"battery": {"capacity": "1 J"}, "harvester": {"model": "constant", "power": "0.3 mW"}},
    {
        "battery": {
            "model": "supercapacitor",
            "capacitance": "0.2 F",
            "voltage": "3 V",
            "off_voltage": "2 V",
            "on_voltage": "2.6 V",
            "leakage": "9 uA",
        },
        "harvester": {
            "model": "markov",
            "step": "20 s",
            "levels": ["0 W", "2 mW"],
            "transitions": [[0.9, 0.1], [0.3, 0.7]],
        },
    },
]


@pytest.mark.slow
@settings(max_examples=80)
@given(cases(), pick(SUPPLIES), pick(["10 min", "20 s"]), st.booleans())
def test_both_engines_give_the_same_frames_and_tables(tmp_path_factory, case, supply, frame, measured):
    scenario, controller = case
    if measured:
        scenario = with_measurements(scenario, tmp_path_factory.mktemp("measured"))
    work = [{"current": "2 mA", "duration": "0.3 s"}, {"current": "30 mA", "duration": "5 ms"}]
    groups = {name: group | supply for name, group in scenario["devices"].items()}
    for group in groups.values():
        group["downlink"] = group["downlink"] if group["device_class"] == "A" else []
    groups["a"]["hardware"] = groups["a"]["hardware"] | {"before_send": work, "after_send": work}
    scenario = scenario | {"devices": groups, "controller": {"frame": frame}, "duration": "75 min"}
    slow, fast = (
        netsim.run(scenario, controller=controller, trace=True, engine=e) for e in ("process", "fleet")
    )
    assert (slow.summary["engine"], fast.summary["engine"]) == ("process", "fleet")
    for name in "packets", "access_points":
        pd.testing.assert_frame_equal(getattr(slow, name), getattr(fast, name), check_exact=True)
    pd.testing.assert_frame_equal(slow.devices, fast.devices, rtol=1e-9, atol=1e-15)


def test_class_c_downlinks_need_processes_and_the_run_says_so(capsys):
    changes = {"duration": "10 min"}
    assert netsim.run("street-lights", overrides=changes, progress=True).summary["engine"] == "process"
    assert "devices.lamps takes class C downlinks" in capsys.readouterr().err
    with pytest.raises(netsim.InputError, match="Use auto or process"):
        netsim.run("street-lights", overrides=changes, engine="fleet")


@pytest.mark.parametrize(
    "keys", [{"activation": "otaa", "confirmed": True}, {"protocol": "listen_before_talk"}]
)
def test_the_order_of_listed_nodes_changes_no_frame(tmp_path, keys):
    places_m = np.random.default_rng(1).uniform(-700, 700, (23, 2))
    rows = [f"n{i},{x_m},{y_m}" for i, (x_m, y_m) in enumerate(places_m)]
    network = {"region": "US915", "sub_band": 3, "join_channels": "all", "downlink_gateway": "chirpstack"}
    traffic = {"model": "poisson", "period": "20 s", "payload": "8 B"}

    def frames(order):
        for name, own in ("gateways", rows[:3]), ("devices", rows[3:]):
            (tmp_path / f"{name}.csv").write_text("\n".join(["id,x_m,y_m", *own[::order]]))
        gateways = {"positions_m": None, "file": tmp_path / "gateways.csv"}
        group = {"file": tmp_path / "devices.csv", "traffic": traffic, "spreading_factor": 10} | keys
        scenario = lorawan("20 min", network, gateways, {"fading": "rayleigh", "shadowing": "8 dB"}, a=group)
        found = netsim.run(scenario, trace=True).packets.drop(columns=["dev_addr", "message"])
        return found.astype({"device": str, "access_point": str})

    forwards = frames(1)
    assert len(forwards) > 1000
    pd.testing.assert_frame_equal(forwards, frames(-1))
