"""The uplink direction of the slotted MAC, through the multi-access kind."""

import netsim


def group(scenario):
    return next(iter(netsim.load(scenario).settings.device_groups))


def test_a_device_radiates_no_more_than_its_battery_held():
    changes = {f"devices.{group('multi-access')}.battery": {"capacity": "0.01 mJ"}}
    summary = netsim.run("multi-access", controller="water_filling", overrides=changes).summary
    assert summary["deaths"] == summary["devices"]
    assert 0 < summary["mean_power_w"] * summary["simulated_s"] <= summary["energy_j"]


def test_data_that_was_never_reported_gets_no_grant():
    sparse = {"model": "poisson", "period": "2 s", "payload": "1 B"}
    changes = {
        f"devices.{group('multi-access')}.traffic": sparse,
        "network.signalling": "over_the_air",
        "network.report_slots": 1,
        "network.report_size": "1 B",
        "duration": "20 s",
    }

    class Counting:
        inner, asked = netsim.load("multi-access").make_controller("water_filling"), 0

        def decide(self, seen):
            self.asked += len(seen.device_index)
            return self.inner.decide(seen)

    controller = Counting()
    summary = netsim.run("multi-access", controller=controller, overrides=changes).summary
    assert 10 < summary["grants"] <= controller.asked
