"""What a slot carries on LoRa links, against published payloads, airtimes and bit rates."""

import numpy as np
import pytest

from netsim.models.lorawan.airtime import airtime_ns
from netsim.models.lorawan.bursts import bursts_in


def test_400_ms_hold_the_payloads_that_lorawan_allows_under_its_dwell_limit():
    # SF7 to SF10. The regional parameters bar SF11 and SF12 there.
    assert bursts_in(400_000_000, 125_000).slot_bytes.tolist() == [242, 125, 53, 11]


def test_a_frame_of_ten_bytes_has_its_published_airtime():
    first_ns, whole_ns = bursts_in(3 * 10**9, 125_000).airtimes_ns(np.arange(6), np.full(6, 10))
    assert (first_ns / 1e6).tolist() == [61.696, 113.152, 205.824, 370.688, 823.296, 1482.752]
    assert (whole_ns == first_ns).all()


def test_a_long_slot_carries_the_nominal_bit_rate_less_preambles_and_headers():
    nominal_bps = np.array([5470, 3125, 1760, 980, 440, 250])
    payload = np.array([242, 242, 115, 51, 51, 51])
    # A frame adds 15 bytes of header and CRC, 12.25 symbols of preamble, and up to 13 of radio header and padding.
    symbol_s = 2.0 ** np.arange(7, 13) / 125e3
    most, least = (
        8 * payload / (8 * (payload + 15) / nominal_bps + extra * symbol_s) for extra in (12.25, 25.25)
    )
    rate_bps = bursts_in(3600 * 10**9, 125_000).rate_bps
    assert ((least < rate_bps) & (rate_bps < most)).all()


@pytest.mark.parametrize("bandwidth_hz", [125_000, 500_000])
def test_a_burst_fits_its_slot_and_one_more_byte_would_not(bandwidth_hz):
    def burst_ns(size, factor, most):
        sizes = [min(most, size - sent) for sent in range(0, size, most)]
        return sum(airtime_ns(13 + one, factor, bandwidth_hz) for one in sizes)

    for slot_ns in np.random.default_rng(1).integers(10**7, 6 * 10**9, 20).tolist():
        bursts = bursts_in(slot_ns, bandwidth_hz)
        sizes = [*bursts.slot_bytes.tolist(), *[0] * 6]
        for factor, most, size in zip(range(7, 13), (242, 242, 115, 51, 51, 51), sizes, strict=False):
            assert burst_ns(size, factor, most) <= slot_ns < burst_ns(size + 1, factor, most)
        assert (np.diff(bursts.rate_bps) < 0).all()
