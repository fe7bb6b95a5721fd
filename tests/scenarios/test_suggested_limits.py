"""A limit that a message offers is itself accepted."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import netsim
from netsim.scenarios.fields import quantities
from netsim.scenarios.plugins import validation
from support import device, lorawan


@given(st.floats(1, 1e9))
@example(3600.0)
def test_the_shortest_timeline_step(duration_s):
    scenario = lorawan(f"{duration_s!r} s", a=device([]))
    with pytest.raises(netsim.InputError, match="over 100,000 rows") as refusal:
        netsim.load(scenario, {"timeline_step": f"{duration_s / 100_001!r} s"})
    offered = re.search("Use (.*) or more", str(refusal.value))[1]
    step_s = netsim.load(scenario, {"timeline_step": offered}).settings.timeline_step_s
    assert duration_s / step_s == pytest.approx(100_000)


def test_an_hour_takes_steps_of_36_ms():
    assert netsim.load(lorawan("1 h", a=device([])), {"timeline_step": "36 ms"}).duration_s == 3600


def test_both_ends_of_every_quantity():
    found = [part for one in vars(quantities).values() for part in getattr(one, "__metadata__", [one])]
    measures = [one for one in found if isinstance(one, quantities.Measure)]
    assert len(measures) > 20
    for measure in measures:
        with pytest.raises(ValueError, match="out of range") as refusal:
            measure.parse(f"1e20 {measure.units[0]}")
        ends = re.search(r"between (.*) and (.*)\.", str(refusal.value)).groups()
        assert [measure.parse(end) for end in ends] == [measure.lowest, measure.highest]


def test_both_ends_of_a_models_answer():
    with pytest.raises(validation.InvalidAnswer) as refusal:
        validation.number("x", 1, 1 / 3, 2 / 3)
    for end in re.search(r"from (.*) to (.*)\.", str(refusal.value)).groups():
        assert validation.number("x", float(end), 1 / 3, 2 / 3) == float(end)
