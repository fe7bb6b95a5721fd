"""A controller's optional attributes: one that decides once is asked at time zero, and none is ignored in silence."""

import re

import pytest

import netsim
from netsim.controllers.multi_ap import Decision
from netsim.engine.run import Run
from support import every, slotted, station


class Once:
    decides_once = True

    def __init__(self, inner):
        self.inner, self.seen = inner, []

    def decide(self, seen):
        self.seen.append(seen)
        return self.inner.decide(seen)


@pytest.mark.slow
@pytest.mark.parametrize("signalling", ["ideal", "over_the_air"])
@pytest.mark.parametrize(
    "name", ["ap-outage", "noma", "two-hop-timeout", "wireless-power-channels", "multi-access"]
)
def test_it_is_shown_devices_that_have_no_data_yet(name, signalling):
    (group,) = netsim.load(name).settings.device_groups
    late = {"model": "periodic", "period": "1 s", "start": "500 ms", "phase": "0 s", "payload": "10 B"}
    overrides = {f"devices.{group}.traffic": late, "network.signalling": signalling, "duration": "1.4 s"}
    scenario = netsim.load(name, overrides)
    controller = Once(scenario.make_controller())
    summary = netsim.run(scenario, controller=controller).summary
    (seen,) = controller.seen
    assert (seen.frame, seen.time_s, summary["decisions"]) == (0, 0, 1)
    assert seen.device_index.tolist() == list(range(summary["devices"]))
    assert summary["delivered"] > 0


@pytest.mark.parametrize("signalling", ["ideal", "over_the_air"])
def test_its_decision_serves_a_late_device_from_an_access_point_that_began_down(signalling):
    class FullPower:
        def decide(self, seen):
            return Decision([0], [seen.ap_budget_w[0]])

    down_at_first = {"outages": [{"start": "0 s", "stop": "100 ms"}]}
    late = station(traffic=every("1 s", phase="300 ms"), joins_at="200 ms")
    scenario = slotted("3 s", {"signalling": signalling}, down_at_first, late=late)
    summary = netsim.run(scenario, controller=Once(FullPower())).summary
    assert (summary["generated"], summary["delivered"], summary["decisions"]) == (3, 3, 1)


def test_devices_beyond_the_places_of_wireless_power_draw_a_warning():
    scenario = netsim.load("wireless-power-channels", {"devices.sensors.count": 20})
    result = netsim.run(scenario, controller=Once(scenario.make_controller()))
    assert any("never served" in text for text in result.summary["warnings"])
    assert (result.devices["frames_scheduled"] == 0).sum() == 20 - 3 * 6


@pytest.mark.parametrize(
    ("name", "ignored"),
    [("town", ["assumes"]), ("nbiot-storm", ["assumes", "manages_rate"]), ("multi-ap", ["manages_rate"])],
)
def test_an_attribute_that_the_kind_ignores_draws_a_warning(name, ignored):
    controller = Once(None)
    controller.assumes, controller.manages_rate = "path_loss", False
    warnings = Run(netsim.load(name), controller).warnings
    assert re.findall(r"sets (\w+), which has no effect", " ".join(warnings)) == ignored
