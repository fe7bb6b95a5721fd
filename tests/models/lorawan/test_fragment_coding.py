"""The parity fragments, against ChirpStack's vectors, and the decoder, against the rank of what it was given."""

import numpy as np
import pytest

from netsim.models.lorawan.firmware.coding import Decoders, fragment_counts, parity_row


@pytest.mark.parametrize(
    ("number", "version", "chosen", "first_byte"),
    [
        (1, 1, [2, 5], 0x26),
        (1, 2, [1, 2, 3, 5, 9], 0x68),
        (2, 1, [0, 2, 4, 5, 9], 0x54),
        (2, 2, [0, 2, 4, 5, 9], 0x54),
    ],
)
def test_parity_fragments(number, version, chosen, first_byte):
    row = parity_row(number, 10, version)
    assert list(np.flatnonzero(row)) == chosen
    assert np.bitwise_xor.reduce(np.arange(100).reshape(10, 10)[row])[0] == first_byte


@pytest.mark.parametrize(
    ("fragment_bytes", "redundancy", "counts"),
    [(48, 0.1, (1042, 105)), (112, 0.1, (447, 45)), (239, 0.1, (210, 21)), (500, 0.07, (100, 7))],
)
def test_fragments_of_50_kb(fragment_bytes, redundancy, counts):
    assert fragment_counts(50_000, fragment_bytes, redundancy) == counts


def rank(rows):
    rows, found = np.array(rows), 0
    for column in range(rows.shape[1]):
        if len(pivots := found + np.flatnonzero(rows[found:, column])):
            rows[pivots[1:]] ^= rows[pivots[0]]
            rows[[found, pivots[0]]] = rows[[pivots[0], found]]
            found += 1
    return found


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("data", [1, 2, 16, 21])
def test_a_device_completes_when_its_fragments_have_full_rank(data, version):
    rng, decoders = np.random.default_rng(data), Decoders(12, data, version, data)
    rows = np.vstack([np.eye(data, dtype=bool), *(parity_row(n, data, version) for n in range(1, 25))])
    heard = rng.random((len(rows), 12)) > 0.3
    for number in range(1, len(rows) + 1):
        for _ in range(2):
            decoders.take(number, np.flatnonzero(heard[number - 1]))
        assert list(decoders.missing) == [
            data - rank(rows[:number] & heard[:number, [one]]) for one in range(12)
        ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "data", "loss", "mean", "extra_95", "extra_99", "parity_99"),
    [
        (2, 100, 0.1, 1.6, 5, 7, 23),
        (2, 1000, 0.1, 1.6, 5, 7, 143),
        (2, 1000, 0.3, 1.6, 5, 7, 492),
        (1, 1000, 0.1, 1.5, 5, 7, 141),
        (1, 100, 0.1, 2.1, 6, 10, 29),
    ],
)
def test_extra_fragments_under_loss(version, data, loss, mean, extra_95, extra_99, parity_99):
    """For a random binary matrix the mean is the Erdos-Borwein constant, 1.607."""
    devices = 2000 if data == 100 else 600
    rng, decoders, needed = (
        np.random.default_rng(1),
        Decoders(devices, data, version, data),
        np.zeros(devices),
    )
    for number in range(1, 2 * data):
        needed[decoders.take(number, np.flatnonzero(rng.random(devices) > loss))] = number - data
    extra = decoders.received - data
    assert not decoders.missing.any()
    assert extra.mean() == pytest.approx(mean, abs=0.25)
    assert np.quantile(extra, [0.95, 0.99]) == pytest.approx([extra_95, extra_99], abs=1.1)
    assert np.quantile(needed, 0.99) == pytest.approx(parity_99, rel=0.05, abs=2)


def test_a_decoder_gives_up_beyond_its_limit():
    decoders = Decoders(2, 20, 2, most_lost=2)
    for number in range(1, 60):
        decoders.take(number, np.flatnonzero([number > 2, number > 3]))
    assert list(decoders.missing) == [0, 3]
