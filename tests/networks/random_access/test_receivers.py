"""The three receivers and cancellation, against brute force, closed forms and another program's figures."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.models.slotted import contention
from support import reference
from support.random_access import (
    PROTOCOLS,
    REFERENCE_FRAMES,
    REFERENCE_LOSS,
    aloha_age,
    cell,
    crowd,
    losses_by_frame,
    sender,
)


def decoded_one_by_one(replicas, receiver, cancellation, rng):
    """The replicas that can be decoded, found by picking any one at a time. Each is (owner, place, power, need)."""
    found, on_air = set(), set(range(len(replicas)))

    def decodable(one):
        _, place, power, need = replicas[one]
        others = [replicas[other][2] for other in on_air - {one} if replicas[other][1] == place]
        return power / (1 + sum(others)) >= need and (receiver != "collision" or max(others, default=0) < 1)

    while ready := [one for one in range(len(replicas)) if one not in found and decodable(one)]:
        found.add(one := rng.choice(ready))
        if receiver == "sic":
            on_air.discard(one)
        if cancellation:
            on_air -= {other for other, twin in enumerate(replicas) if twin[0] == replicas[one][0]} - {one}
    return found


@pytest.mark.parametrize("cancellation", [False, True])
@pytest.mark.parametrize("receiver", contention.RECEIVERS)
@settings(max_examples=50)
@given(seed=st.integers(0, 2**32), devices=st.integers(1, 12), places=st.integers(1, 8))
def test_decoding_equals_brute_force_in_any_order(receiver, cancellation, seed, devices, places):
    rng = np.random.default_rng(seed)
    degrees, needs = rng.integers(1, min(places, 3) + 1, devices), rng.choice([0.3, 1.0, 4.0], devices)
    replicas = [
        (owner, place, 10 ** rng.uniform(-1, 3), needs[owner])
        for owner in range(devices)
        for place in rng.choice(places, degrees[owner], replace=False)
    ]
    _, *columns = map(np.array, zip(*replicas, strict=True))
    rules = 1.0, contention.RECEIVERS.index(receiver), cancellation
    decoded = contention.decode(np.append(0, degrees.cumsum()), *columns, *rules)[0]
    assert set(np.flatnonzero(decoded)) == decoded_one_by_one(replicas, receiver, cancellation, rng)


def fixed(*slots, channel=0):
    class Fixed:
        def run(self, radio):
            while True:
                yield radio.send((yield radio.next_message()), slots, channel)

    return Fixed


@pytest.mark.parametrize(
    ("receiver", "cancellation", "served"),
    [
        ("collision", False, "a"),
        ("collision", True, "abc"),
        ("capture", False, "ad"),
        ("capture", True, "abcd"),
        ("sic", False, "ade"),
        ("sic", True, "abcde"),
    ],
)
def test_each_receiver_decodes_what_it_should_of_one_frame(receiver, cancellation, served):
    # a, b and c form a chain of equal signals. d is 9 dB above e. Each needs 3 dB.
    groups = {"a": sender(100, fixed(0, 1)), "b": sender(100, fixed(1, 2)), "c": sender(100, fixed(2))}
    groups |= {"d": sender(50, fixed(3)), "e": sender(100, fixed(3))}
    network = {"data_slots": 5, "receiver": receiver, "cancellation": cancellation, "min_sinr": "3 dB"}
    result = netsim.run(cell("5 ms", network, **groups))
    assert "".join(result.devices.group[result.devices.delivered == 1]) == served
    assert result.summary["lost"]["interference"] == 5 - len(served) == 5 - result.summary["mean_served"]
    assert result.summary["dropped"]["interference"] == 5 - len(served)


def test_channels_do_not_meet_and_a_signal_below_the_noise_is_no_collision():
    groups = {"a": sender(100, fixed(0)), "b": sender(100, fixed(0, channel=1)), "c": sender(2000, fixed(0))}
    result = netsim.run(cell("1 ms", {"data_slots": 1, "channels": 2}, **groups), trace=True)
    assert result.packets.outcome.tolist() == ["received", "received", "too_weak"]
    snr = 10**2.4
    expected = [snr / (1 + snr / 8000), snr, snr / 8000 / (1 + snr)]
    np.testing.assert_allclose(10 ** (result.packets.sinr_db / 10), expected)


@pytest.mark.parametrize(("payload", "delivered"), [(99, 1), (100, 0)])
def test_a_payload_sets_the_sinr_that_it_needs(payload, delivered):
    # 24 dB carry log2(1 + 251.2) = 7.98 bit/s/Hz, which is 99.7 B in a slot.
    one = sender(traffic={"model": "saturated", "payload": f"{payload} B"})
    summary = netsim.run(cell("10 ms", a=one)).summary
    assert (summary["delivered"], summary["out_of_reach"]) == (delivered, 1 - delivered)


def test_a_message_that_two_access_points_decode_counts_once():
    sites = {"positions_m": [[0, 0], [150, 0]]}
    result = netsim.run(cell("100 ms", access_point=sites, a=sender()), trace=True)
    assert (result.summary["delivered"], result.summary["received"], result.summary["mean_served"]) == (
        10,
        10,
        1,
    )
    assert result.access_points.received.tolist() == [10, 10]
    assert set(result.packets.access_point) == {"mast-1"}


@pytest.mark.slow
@pytest.mark.parametrize("fading", [{}, {"coherence_time": "0.1 ms"}], ids=["blocks", "in time"])
@pytest.mark.parametrize(("receiver", "devices"), [("capture", 4), ("sic", 2)])
def test_capture_and_sic_under_rayleigh_fading_meet_their_closed_forms(receiver, devices, fading):
    need, snr, frames = 10**0.1, 10**2.4 / 27, 1500
    # One of n exponential powers exceeds `need` times the noise and the rest. With SIC the other then stands alone.
    expected = devices * math.exp(-need / snr) / (1 + need) ** (devices - 1)
    if receiver == "sic":
        expected *= 1 + math.exp(-need * (1 + need) / snr)
    network = {"data_slots": 1, "receiver": receiver, "min_sinr": "1 dB"}
    scenario = cell(
        f"{frames} ms", network, propagation={"fading": "rayleigh"} | fading, a=crowd(devices, x_m=300)
    )
    deviation = 0.47 if receiver == "capture" else 0.83
    served = netsim.run(scenario).summary["mean_served"]
    assert served == pytest.approx(expected, abs=3.5 * deviation / math.sqrt(frames))


@pytest.mark.slow
def test_replicas_fade_apart_only_if_the_channel_changes_within_a_frame():
    missed = -math.expm1(-(2**0.8 - 1) / (10**2.4 / 216))
    for keys, expected in ({}, missed), ({"coherence_time": "0.1 ms"}, missed**2):
        scenario = cell(
            "2 s", {"data_slots": 2}, propagation={"fading": "rayleigh"} | keys, a=sender(600, "crdsa")
        )
        assert netsim.run(scenario).summary["packet_loss"] == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("devices", "name"), list(itertools.product(REFERENCE_LOSS, PROTOCOLS)))
def test_packet_loss_agrees_with_the_reference(devices, name):
    frames, (expected, interval) = 30, REFERENCE_LOSS[devices][list(PROTOCOLS).index(name)]
    # The reference's interval, which is rounded, gives the deviation of one frame. Rare losses come several at once.
    error = 1.15 * interval / 1.96 * math.sqrt(REFERENCE_FRAMES / frames)
    allowed = max(3.5 * error, 2.5 / devices / frames)
    assert losses_by_frame(name, devices, frames).mean() == pytest.approx(expected, abs=allowed)


@pytest.mark.slow
def test_aloha_on_several_channels_meets_its_closed_form():
    summary = netsim.run(cell("2 s", {"data_slots": 5, "channels": 4}, a=crowd(20))).summary
    assert (summary["load"], summary["throughput"]) == (1, pytest.approx(0.95**19, abs=0.02))


@pytest.mark.slow
def test_the_mean_age_of_slotted_aloha_meets_its_closed_form():
    simulated, expected = aloha_age(3, 0.3, 6000)
    assert simulated == pytest.approx(expected, rel=0.06)
    assert aloha_age(1, 1.0, 50) == pytest.approx((1.5, 1.5))


@pytest.mark.slow
def test_the_reference_scenario_of_irsa_serves_what_it_states():
    summary = netsim.run(reference("acceptance/irsa.toml"), overrides={"duration": "20 s"}).summary
    assert summary["mean_served"] == pytest.approx(153.6, abs=5)
    assert (summary["mean_scheduled"], summary["mean_waiting"]) == (160, 160)
    assert summary["replicas"] / summary["transmissions"] == pytest.approx(3.6, abs=0.05)
