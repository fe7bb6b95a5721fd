"""Quantities are read in any usual spelling, and written so that they read back exactly."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.scenarios.fields import quantities
from netsim.scenarios.fields.quantities import CHARGE, CURRENT, ENERGY, FREQUENCY, LENGTH, POWER_LEVEL, TIME


@pytest.mark.parametrize(
    ("measure", "text", "value"),
    [
        (TIME, "10min", 600),
        (TIME, "10 minutes", 600),
        (TIME, "10 Minutes", 600),
        (TIME, "10\N{NO-BREAK SPACE}MIN", 600),
        (CHARGE, "2400mah", 8640),
        (FREQUENCY, "868.100 mhz", 868_100_000),
        (CURRENT, "1.5 \N{GREEK SMALL LETTER MU}A", 1.5e-6),
        (quantities.AREA, "10 cm2", 1e-3),
        (quantities.AREA, "10 cm²", 1e-3),
        (TIME, "1 year", 31_557_600),
        (TIME, "2.5 ms", 0.0025),
        (TIME, "2 days", 172_800),
        (CURRENT, "1.5 \N{MICRO SIGN}A", 1.5e-6),
        (CHARGE, "2400 mAh", 8640),
        (ENERGY, "2 Wh", 7200),
        (FREQUENCY, "868.1 MHz", 868_100_000),
        (LENGTH, "1e-1 km", 100),
        (POWER_LEVEL, "14dBm", 14),
        (POWER_LEVEL, "100 mW", 20),
    ],
)
def test_quantities(measure, text, value):
    assert measure.parse(text) == value


@given(
    st.sampled_from([m for m in vars(quantities).values() if isinstance(m, quantities.Measure)]),
    st.floats(0, 1),
)
def test_a_written_quantity_reads_back_exactly(measure, share):
    value = measure.parse(
        f"{measure.lowest + share * (measure.highest - measure.lowest):.14g} {measure.units[0]}"
    )
    assert measure.parse(measure.write(value)) == value
