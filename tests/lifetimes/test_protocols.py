"""Lifetime studies of devices whose protocols make work that no traffic source does."""

import pytest

import netsim
from netsim.lifetimes.workload import workload
from support import at, device, every, lorawan
from support.protocols import AIRTIME_S, CHANNEL_HZ, ONE_CHANNEL, node


def beaconed(period_s, **keys):
    gateway = {"protocol": "tdma", "protocol_options": {"beacon_period_s": period_s}}
    return lorawan("1 d", ONE_CHANNEL, gateway, a=device(every("6 h", "10 B"), protocol="tdma", **keys))


@pytest.mark.slow
def test_the_work_of_a_plan_grows_with_the_beacons():
    often, seldom = (workload(netsim.load(beaconed(period_s))).frame_work_per_s for period_s in (10, 100))
    assert often == pytest.approx(10 * seldom, rel=0.02)
    assert seldom > 1 / 100
    plain = lorawan(a=device(at(1), protocol="slotted_aloha"))
    assert workload(netsim.load(plain)).frame_work_per_s == 0


@pytest.mark.slow
def test_the_life_of_a_device_that_follows_beacons_is_the_sum_by_hand():
    scenario = beaconed(1000, clock_drift="0 ppm", battery={"capacity": "5 kJ"})
    study = netsim.lifetime(scenario, 1, span="10 d", reruns=False, jobs=1)
    # It wakes a guard and 10 ms before each beacon.
    listening, sending = (0.03 + AIRTIME_S) / 1000, 0.046336 / 21_600
    drain_w = 3.3 * (11.2e-3 * listening + 28e-3 * sending + 1.5e-6 * (1 - listening - sending))
    assert study.devices.years.tolist() == pytest.approx([5000 / drain_w / (365.25 * 86_400)], rel=0.005)


@pytest.mark.slow
def test_a_projection_of_a_users_protocol_says_what_it_assumes():
    def sends(radio):
        while True:
            yield radio.send((yield radio.next_message()), CHANNEL_HZ)

    scenario = lorawan(a=node(sends, traffic=every("1 h"), battery={"capacity": "5 kJ"}))
    study = netsim.lifetime(scenario, 1, span="10 d", reruns=False, jobs=1)
    assert "your own protocol is projected" in " ".join(study.summary["warnings"])
