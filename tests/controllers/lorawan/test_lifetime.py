import numpy as np
import pytest

import netsim
from netsim.controllers.lorawan.lifetime import Lifetime
from support import device, every, lorawan, traced

RAYLEIGH = {"fading": "rayleigh"}
CELL = {"battery": {"capacity": "10 kJ"}, "hardware": {"profile": "sx1262"}, "spreading_factor": 12}


def run(duration, controller, propagation=RAYLEIGH, **devices):
    scenario = lorawan(duration, propagation=propagation, **devices) | {"controller": {"frame": "2 h"}}
    return netsim.run(scenario, controller=controller)


def test_link_estimates_match_rayleigh_although_lost_frames_have_no_snr():
    class Listener(Lifetime):
        def decide(self, seen):
            super().decide(seen)
            self.chance = self._links.chance_by_setting(seen)

    listener = Listener()
    # 6.5 dB above SF7's sensitivity, so that a fifth of the frames are lost.
    crowd = device(
        {"model": "poisson", "period": "10 min", "payload": "8 B"}, positions_m=[[1359.36, 0]] * 30
    )
    run("4 d", listener, crowd=crowd)
    margins_db = np.array([6.5, 6.5 - 4, 6.5 + 7.5])
    found = listener.chance[:, [5, 5, 2], [0, 3, 0]].mean(axis=0)
    assert found == pytest.approx(np.exp(-(10 ** (-margins_db / 10))), abs=0.025)


def test_without_fading_it_takes_the_cheapest_setting_that_is_heard():
    # At 1 km, SF7 needs 3.5 dBm.
    devices = run("10 d", Lifetime(), None, a=device(every("15 min"), 1000, **CELL)).devices
    assert (devices.spreading_factor[0], devices.nb_trans[0], devices.delivery_ratio[0]) == (7, 1, 1)
    assert devices.tx_power_dbm[0] in (4, 6)


@pytest.mark.parametrize("target", [0.85, 0.97])
def test_the_fleet_meets_its_target_and_no_more(target):
    changes = {
        "controller.options.lifetime.delivery_target": target,
        "duration": "5 d",
        "devices.meters.count": 100,
    }
    late = netsim.run("battery-life", overrides=changes).timeline.query("time_s > 2 * 86400")
    assert late.delivered.sum() / late.generated.sum() == pytest.approx(target, abs=0.012)


def test_a_battery_reported_low_is_spared_and_its_twin_makes_up_for_it():
    twins = {
        name: device(
            every("15 min", phase=phase),
            1800,
            **CELL | {"battery": {"capacity": "10 kJ", "initial_charge": charge}},
        )
        for name, phase, charge in (("low", "0 s", 0.2), ("full", "5 min", 1.0))
    }
    low, full = run("20 d", Lifetime(delivery_target=0.9), **twins).devices.itertuples()
    assert low.energy_j < 0.7 * full.energy_j
    assert 0.68 < low.delivery_ratio < 0.9 < full.delivery_ratio


@pytest.mark.slow
def test_batteries_are_asked_for_once_a_period():
    scenario = lorawan("10 d", a=device(every("15 min"), **CELL))
    _, up, _ = traced(scenario, controller=Lifetime(battery_report_s=3 * 86400))
    assert (up.frame_bytes >= 24).sum() == 4


def test_it_outlasts_adr_at_the_same_delivery():
    def tenth_percentile_and_delivery(controller):
        changes = {"duration": "6 d", "devices.meters.count": 100}
        result = netsim.run("battery-life", controller=controller, overrides=changes)
        return 1 / result.devices.energy_j.quantile(0.9), result.summary["delivery_ratio"]

    (ours, delivered), (theirs, their_delivered) = map(tenth_percentile_and_delivery, ("lifetime", "adr"))
    assert ours > 1.3 * theirs
    assert delivered > their_delivered - 0.02
