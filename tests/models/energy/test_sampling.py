"""How often the timeline is sampled changes no other result, in any kind and on any store."""

import tomllib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.engine.recorder import flatten

pick = st.sampled_from
WORK = [{"current": "9 mA", "duration": "0.7 s"}, {"current": "1 mA", "duration": "2 s"}]
RADIO = {"profile": "sx1276"}
# A bundled scenario, the seconds to run it for, the joules that a device may use in them, and its hardware.
KINDS = {
    "lorawan": ("channel-access", 600, 1.0, RADIO | {"before_send": WORK, "after_send": WORK}),
    "nbiot": ("nbiot-storm", 300, 0.5, {}),
    "multi_ap": ("multi-ap", 0.3, 0.01, RADIO),
    "noma": ("noma", 0.3, 0.01, RADIO),
    "multi_access": ("multi-access", 0.2, 0.5, RADIO),
    "two_hop": ("two-hop-timeout", 0.6, 0.005, RADIO),
    "wireless_power": ("wireless-power", 1.5, 0.1, RADIO),
}


def stores(energy_j, duration_s):
    ideal = {"capacity": f"{energy_j} J"}
    kibam = ideal | {"model": "kibam", "available_fraction": 0.3, "recovery_time": f"{duration_s / 20} s"}
    capacitor = {"model": "supercapacitor", "capacitance": f"{energy_j / 4} F", "voltage": "3 V"}
    capacitor |= {"off_voltage": "1 V", "on_voltage": "1.5 V", "leakage": f"{energy_j / duration_s / 30} A"}
    return [ideal, ideal | {"preset": "Li-ion"}, kibam, kibam | {"charge_efficiency": 0.9}, capacitor]


def harvesters(power_w, step_s):
    chain = {"model": "markov", "step": f"{step_s} s", "transitions": [[0.8, 0.2], [0.3, 0.7]]}
    return [
        {},
        {"harvester": {"model": "constant", "power": f"{power_w} W", "half_duplex": True}},
        {"harvester": chain | {"levels": ["0 W", f"{3 * power_w} W"]}},
    ]


@st.composite
def scenarios(draw, kind):
    name, duration_s, energy_j, hardware = KINDS[kind]
    table = tomllib.loads(netsim.load(name).to_toml())
    table |= {"duration": f"{duration_s} s", "seed": draw(st.integers(0, 999))}
    (group,) = table["devices"].values()
    for key in "harvester", "protocol", "protocol_options":
        group.pop(key, None)
    energy_j *= draw(pick([0.2, 1, 5]))
    group |= draw(pick(harvesters(energy_j / duration_s, 0.01 if duration_s < 10 else 7)))
    battery = draw(pick(stores(energy_j, duration_s))) | {"initial_charge": draw(pick([0.2, 1]))}
    pulse = {"current": "1 mA", "duration": f"{duration_s / 500} s", "period": f"{duration_s / 10} s"}
    group |= {"count": 4, "battery": battery}
    group["hardware"] = (hardware or group["hardware"]) | {"loads": draw(pick([[], [pulse]]))}
    if kind == "lorawan":
        group["traffic"] = {"model": "poisson", "period": "40 s", "payload": "8 B"}
        group |= draw(
            pick([{}, {"confirmed": True}, {"protocol": "listen_before_talk"}, {"device_class": "C"}])
        )
        return table
    if kind == "two_hop":
        group["placement"]["side"] = "600 m"
    if kind == "nbiot":
        return table
    table["network"]["signalling"] = draw(pick(["ideal", "over_the_air"]))
    table["controller"]["delay_frames"] = draw(pick([0, 1]))
    group |= draw(pick([{}, {"churn": {"present": f"{duration_s / 3} s", "absent": f"{duration_s / 9} s"}}]))
    if kind == "wireless_power":
        table["controller"].pop("power_step")
    else:
        table["network"]["idle_slots"] = draw(pick([0, 7]))
    if draw(st.booleans()) or kind == "two_hop":
        group["traffic"] = {"model": "poisson", "period": f"{duration_s / 20} s", "payload": "30 B"}
    return table


@pytest.mark.slow
@pytest.mark.parametrize("kind", list(KINDS))
@settings(max_examples=12)
@given(st.data())
def test_the_timeline_step_changes_nothing_else(kind, data):
    table, duration_s = data.draw(scenarios(kind)), KINDS[kind][1]
    steps_s = duration_s, duration_s / data.draw(pick([100, 137.3]))
    rare, often = (netsim.run(table | {"timeline_step": f"{step_s} s"}, trace=True) for step_s in steps_s)
    # Sums are rounded in another order, which can move a death by a nanosecond.
    for name in "devices", "access_points", "packets":
        tables = (getattr(result, name).astype(object).infer_objects() for result in (rare, often))
        pd.testing.assert_frame_equal(*tables, check_exact=False, rtol=1e-6, atol=2e-8)
    numbers = [
        {
            name: value
            for name, value in flatten(result.summary).items()
            if "cpu" not in name and isinstance(value, int | float)
        }
        for result in (rare, often)
    ]
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-6, abs=2e-8)
