"""Every kind still gives the numbers on record. `record.py` has the cases, and writes them anew."""

import tomllib

import pytest

from netsim.scenarios.registry import KINDS
from regression.record import CASES, EXPECTED, numbers


@pytest.mark.parametrize(
    ("case", "engine"),
    [(case, "process") for case in CASES] + [("lorawan", "fleet"), ("lorawan-ideal", "fleet")],
)
def test_a_run_gives_the_recorded_numbers(case, engine):
    expected, found = tomllib.loads((EXPECTED / f"{case}.toml").read_text()), numbers(case, engine)
    for table, fields in expected.items():
        # Processors round logarithms differently in the last digit.
        near = {name: pytest.approx(one, rel=1e-9) for name, one in fields.items() if isinstance(one, float)}
        assert found[table] == fields | near, table


def test_every_kind_is_on_record():
    assert set(KINDS) <= set(CASES)
