"""Random LoRaWAN scenarios, and the laws that hold in all of them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from netsim.controllers.lorawan import Decision
from netsim.models.lorawan.capture import THRESHOLDS_DB
from support import assert_balances, lorawan

EU868_BANDS = [
    (865e6, 868e6, 0.01),
    (868e6, 868.6e6, 0.01),
    (868.7e6, 869.2e6, 0.001),
    (869.2e6, 869.4e6, 0.001),
    (869.4e6, 869.65e6, 0.1),
]
OTHER_REGIONS = "IN865", "KR920", "EU433", "CN470", "AS923-3"
pick = st.sampled_from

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


class Restless:
    def decide(self, seen):
        count = len(seen.data_rate)
        return Decision(
            data_rate=seen.rng.integers(seen.min_data_rate, seen.max_data_rate + 1),
            tx_power_index=seen.rng.integers(0, seen.tx_powers_dbm.shape[1], count),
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
        | draw(pick([{}, {}, {"confirmed": True}, {"confirmed": False}]))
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
        "prompt_uplinks": draw(st.booleans()),
        "nb_trans": draw(st.integers(1, 4)),
        "device_class": draw(pick("AAC")),
        "activation": draw(pick(["joined", "otaa"])),
        "hardware": {"profile": draw(pick(["sx1276", "sx1262"]))},
    }
    return group | draw(pick([{}, {"battery": {"capacity": "0.7 J"}}, {"battery": {"capacity": "20 J"}}]))


@st.composite
def cases(draw):
    region = draw(pick(["EU868", "EU868", "EU868", "US915", "AS923", "AU915", *OTHER_REGIONS]))
    network = {
        "region": region,
        "duty_cycle": draw(pick(["off_time", "hourly", "none"])),
        "interference": draw(pick(list(THRESHOLDS_DB))),
        "signalling": draw(pick(["over_the_air", "over_the_air", "ideal"])),
        "downlink_gateway": draw(pick(["first_free", "chirpstack"])),
        "class_c_spacing": draw(pick(["0 s", "5 s"])),
        "downlink_attempts": draw(st.integers(1, 3)),
        "listen_before_talk": False,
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
    other = {"load": 0.3, "rx_power": "-115 dBm", "rx_power_spread": "10 dB"}
    scenario["other_networks"] = draw(pick([{}, {}, {"up": other, "down": other | {"direction": "down"}}]))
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


def limited_bands(scenario):
    """The edges and the duty cycle of each sub-band that has one."""
    as923 = [(915e6, 928e6, 0.01)]
    bands = {"EU868": EU868_BANDS, "AS923": as923, "AS923-3": as923, "EU433": [(433e6, 435e6, 0.01)]}
    return bands.get(scenario["network"]["region"], [])


def check_duty_cycles(scenario, frames, sender):
    rule = scenario["network"]["duty_cycle"]
    bands = limited_bands(scenario)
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
