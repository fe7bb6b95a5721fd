"""Class B's timing and windows, against the vectors of ChirpStack, The Things Stack and Semtech's two stacks."""

import itertools

import pytest

from netsim.models.lorawan import beacon_timing
from netsim.models.lorawan.beacon_timing import PERIOD_NS
from netsim.models.lorawan.class_b import windows
from netsim.models.lorawan.regions import REGIONS

S, SF9_NS = 10**9, 4_096_000


@pytest.mark.parametrize(
    ("time_s", "address", "periodicity", "offset", "first_s"),
    [
        (0, 0, 7, 2406, 74.30),
        (128, 0, 7, 1850, 57.62),
        (0, 0, 6, 358, 12.86),
        (0xFF42, 0x004200FF, 7, 3994, None),
        (1_280_000_000, 0x26011BDA, 3, 138, 6.26),
    ],
)
def test_ping_offsets(time_s, address, periodicity, offset, first_s):
    assert beacon_timing.ping_offset(time_s, address, periodicity) == offset
    if first_s:
        assert beacon_timing.next_ping_slot_ns(address, periodicity, time_s * S) == time_s * S + round(
            first_s * S
        )


def test_us915_hops_by_time_and_address():
    channels_hz = REGIONS["US915"].beacon.channels_hz
    assert beacon_timing.hop_hz(channels_hz, 1_280_000_000 * S, 0x26011BDA) == 924_500_000
    assert [beacon_timing.hop_hz(channels_hz, n * PERIOD_NS) for n in (0, 1, 8)] == [
        923.3e6,
        923.9e6,
        923.3e6,
    ]


@pytest.mark.parametrize("periodicity", [0, 4, 7])
def test_the_next_slot_is_the_first_of_all_slots_that_is_not_past(periodicity):
    slots_ns = [
        period * PERIOD_NS + 2_120_000_000 + 30_000_000 * slot
        for period in range(3)
        for slot in range(beacon_timing.ping_offset(128 * period, 9, periodicity), 4096, 32 << periodicity)
    ]
    for slot_ns, next_ns in itertools.pairwise(slots_ns):
        assert beacon_timing.next_ping_slot_ns(9, periodicity, slot_ns) == slot_ns
        assert beacon_timing.next_ping_slot_ns(9, periodicity, slot_ns + 1) == next_ns


@pytest.mark.parametrize(
    ("region", "airtime_ms"), [("EU868", 152.576), ("AS923", 152.576), ("US915", 305.152), ("AU915", 305.152)]
)
def test_beacon_airtimes(region, airtime_ms):
    assert beacon_timing.beacon_airtime_ns(REGIONS[region]) == round(airtime_ms * 1e6)


@pytest.mark.parametrize(("tolerance", "symbols"), [(10e-6, [6, 12, 40]), (30e-6, [8, 24, 110])])
def test_windows_widen_with_drift_as_basics_modem_has_it(tolerance, symbols):
    assert [windows.drift_symbols(SF9_NS, tolerance, time_s * S) for time_s in (128, 1280, 7168)] == symbols


def test_windows_have_a_least_length_and_a_cap():
    assert windows.drift_symbols(1_024_000, 0.0, 0) == 16
    assert windows.drift_symbols(SF9_NS, 1e-3, 7168 * S) == 248


def test_windows_double_as_loramac_node_has_it():
    times_ns = [(1 + missed) * PERIOD_NS for missed in range(7)]
    assert [windows.doubled_symbols(one, 255) for one in times_ns] == [8, 16, 32, 64, 128, 255, 255]
    assert [windows.doubled_symbols(one, 30) for one in times_ns[:4]] == [8, 16, 30, 30]
