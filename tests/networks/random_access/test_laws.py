"""What holds in a random-access network under any protocol."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.lifetimes.workload import workload
from support.live import WORK, assert_books_balance
from support.random_access import cell, crowd

pick = st.sampled_from


class Erratic:
    """Takes actions at random, and keeps, repeats, forgets and remembers its messages."""

    def run(self, radio):
        rng, held = radio.rng, list(radio.memory.get("kept", []))
        while True:
            match rng.integers(9):
                case 0:
                    held += filter(None, [(yield radio.next_message(timeout_s=rng.random() / 50))])
                case 1:
                    held.append(radio.sample(int(rng.integers(1, 60))))
                case 2:
                    yield radio.sleep(rng.random() / 100)
                case 3:
                    yield radio.next_frame(skip=rng.integers(3))
                case 4:
                    held = held[1:]
                    radio.memory["kept"] = held[:1]
                case _ if held:
                    slots = rng.choice(radio.data_slots, rng.integers(1, radio.data_slots + 1), replace=False)
                    channel, power_dbm = rng.integers(radio.channels), rng.uniform(-10, 14)
                    yield radio.send(held[rng.integers(len(held))], slots, channel, power_dbm)


class Echo:
    def run(self, radio):
        while True:
            radio.announce((yield radio.next_frame()).decoded)


@st.composite
def scenarios(draw):
    network = {
        "signalling": draw(pick(["ideal", "over_the_air"])),
        "receiver": draw(pick(["collision", "capture", "sic"])),
        "data_slots": draw(pick([1, 8, 13])),
        "idle_slots": draw(pick([0, 3])),
        "channels": draw(pick([1, 2])),
        "cancellation": draw(st.booleans()),
        "acknowledgements": draw(st.booleans()),
    }
    supply = {"battery": {"capacity": "2 mJ"}, "harvester": {"model": "constant", "power": "8 mW"}}
    nodes = supply | {
        "count": 6,
        "placement": {"shape": "disc", "radius": "500 m"},
        "traffic": draw(
            pick([{"model": "poisson", "period": "30 ms", "payload": "9 B"}, {"model": "saturated"}])
        ),
        "queue_limit": 2,
        "hardware": {"profile": "sx1276"} | draw(pick([{}, WORK])),
        "churn": {"present": "200 ms", "absent": "30 ms"},
        "clock_drift": draw(pick(["0 ppm", "1000 ppm"])),
        "protocol": draw(pick([Erratic, Erratic, "slotted_aloha"])),
    }
    sites = supply | {"positions_m": [[-200, 0], [200, 0]], "idle_power": "20 mW", "protocol": Echo}
    fading = draw(pick([{}, {"fading": "rayleigh"}, {"fading": "rayleigh", "speed": "30 m/s"}]))
    controller = {"name": draw(pick(["static", "best_load"]))}
    scenario = cell("500 ms", network, access_point=sites, propagation=fading, controller=controller, a=nodes)
    return scenario | {"seed": draw(st.integers(0, 999))}


@pytest.mark.slow
@settings(max_examples=15)
@given(scenarios())
def test_messages_frames_and_joules_balance(scenario):
    result = netsim.run(scenario, trace=True)
    assert_books_balance(result)
    summary, packets = result.summary, result.packets
    firsts = packets[packets.replica == 0]
    assert (len(packets), len(firsts)) == (summary["replicas"], summary["transmissions"])
    delivered = result.messages.query("outcome == 'delivered'").message
    assert set(firsts.message[firsts.outcome == "received"]) == set(delivered)
    radiated_j = (10 ** (packets.tx_power_dbm / 10 - 3) * (packets.end_ns - packets.start_ns) / 1e9).sum()
    data_s = summary["frames"] * scenario["network"]["data_slots"] / 1000
    assert summary["mean_power_w"] * data_s == pytest.approx(radiated_j)
    assert (result.devices.transmissions <= result.devices.frames_waiting).all()
    assert (result.devices.frames_waiting <= summary["frames"]).all()
    for _, own in packets.groupby("device"):
        assert np.all(own.start_ns.to_numpy()[1:] >= own.end_ns.to_numpy()[:-1])


@pytest.mark.slow
def test_a_lifetime_study_gives_the_life_by_hand():
    board = {"voltage": "2 V", "tx_current": "30 mA", "rx_current": "10 mA", "sleep_current": "1 uA"}
    nodes = {
        "positions_m": [[100, 0]],
        "traffic": {"model": "periodic", "period": "1 min", "payload": "10 B"},
        "protocol": "crdsa",
        "hardware": board,
        "battery": {"model": "ideal", "capacity": "100 J"},
    }
    study = netsim.lifetime(
        cell("1 h", {"signalling": "over_the_air", "data_slots": 9}, a=nodes),
        seeds=1,
        jobs=1,
        span="6 h",
        reruns=False,
    )
    mean_w = 2e-6 + (2 * 60e-6 + 20e-6 - 3 * 2e-9) / 60
    assert study.devices.years[0] == pytest.approx(100 / mean_w / 86_400 / 365.25, rel=0.01)


def test_a_lifetime_study_counts_the_work_of_samples_that_no_traffic_announces():
    def work_per_s(probability):
        nodes = crowd(4, options={"probability": probability, "sample_bytes": 10}, traffic=[])
        return workload(netsim.load(cell("20 s", a=nodes))).work_per_s

    assert work_per_s(0.1) / work_per_s(0.025) == pytest.approx(4, rel=0.35)
