"""The link model against published link simulations."""

import math

import pytest

from netsim.models.channel.fading import NO_FADING
from netsim.models.nbiot import link, standard

UP = link.UplinkBudget(23.0, 3.0, -105.0, (48, 24, 12, 4))
UNITS = (10, 8, 6, 5, 4, 3, 2)
SNR_DB = {
    1: (-4.3, -3.4, -1.6, -1.3, -0.2, 1.5, 4.5),
    2: (-7.4, -6.4, -5.1, -4.4, -3.4, -2.1, -0.2),
    128: (-25.4, -24.5, -23.1, -22.4, -21.4, -20.1, -18.3),
}
"""For 10% errors on 256 bits and 12 tones, by repetitions, from nb-iot-environment's tables."""


def test_the_uplink_needs_the_published_snr():
    for repetitions, row in SNR_DB.items():
        needed_db = [
            link.needed_snr_db(280, 144 * units * repetitions, link.UPLINK_GAP_DB) for units in UNITS
        ]
        assert needed_db == pytest.approx(row, abs=0.5)


@pytest.mark.parametrize(("loss_db", "length_ms"), [(144, 8), (154, 80), (164, 768)])
def test_the_shortest_uplink_is_the_published_one(loss_db, length_ms):
    assert link.uplink_format(UP, loss_db, 48, 256).length_ms == pytest.approx(length_ms, rel=0.21)


@pytest.mark.parametrize(
    ("in_band", "loss_db", "subframes"),
    [
        (False, 144, 8),
        (False, 154, 20),
        (False, 164, 256),
        (True, 144, 16),
        (True, 154, 160),
        (True, 164, 3840),
    ],
)
def test_downlinks_are_near_lena_nb(in_band, loss_db, subframes):
    found = link.downlink_format(link.DownlinkBudget(35.0 if in_band else 43.0, 5.0, in_band), loss_db, 680)
    assert 0.35 <= found.length_ms / subframes <= 1.3


def test_acknowledgements_repeat_as_in_lena_nb():
    assert [link.ack_format(UP, loss_db).repetitions for loss_db in (144, 154, 164)] == [1, 4, 64]


def test_the_downlink_table_ends_as_the_standard_s():
    assert [row[-1] for row in standard.DOWNLINK_BLOCK_BITS] == [
        *(256, 344, 424, 568, 680, 680, 600, 680, 680, 616, 680, 584, 680)
    ]
    assert [len(row) for row in standard.DOWNLINK_BLOCK_BITS] == [8, 8, 8, 8, 8, 7, 6, 6, 5, 4, 4, 3, 3]


def test_no_format_beats_shannon_or_the_tables():
    for loss_db in range(100, 172, 3):
        for width in standard.UNIT_MS:
            for bits in 88, 256, 1000:
                found = link.uplink_format(UP, loss_db, width, bits)
                snr = 10 ** ((found.power_dbm - found.reach_db - link.noise_dbm(width, 3.0)) / 10)
                assert bits <= found.bits < found.length_ms * width * 3.75 * math.log2(1 + snr)
                column = standard.UNITS.index(found.length_ms // found.repetitions // standard.UNIT_MS[width])
                rows = standard.UPLINK_BLOCK_BITS[: 11 if width <= 4 else 13]
                assert found.bits in [row[column] for row in rows if column < len(row)]


def share_lost(margin_db, k_factor=NO_FADING, gathered=0.0):
    return (
        sum(not link.decode(7, count, k_factor, margin_db, gathered)[0] for count in range(20_000)) / 20_000
    )


def test_errors_follow_the_waterfall_and_copies_add_up():
    assert share_lost(0.0) == pytest.approx(0.1, abs=0.007)
    assert share_lost(-0.55) == pytest.approx(0.5, abs=0.015)
    assert share_lost(-3.0103, gathered=0.5) == pytest.approx(0.1, abs=0.007)
    # Rayleigh outage, below the point of 50%.
    assert share_lost(9.45, k_factor=0.0) == pytest.approx(1 - math.exp(-0.1), abs=0.007)
