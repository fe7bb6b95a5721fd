"""Reports reach the coordinator, and grants reach the devices, only through an access point."""

import pytest

import netsim
from netsim.networks.slotted.access_point import AccessPoint
from support import slotted, station


def summary():
    """Two masts 10 km apart, each with a device beside it that the other cannot hear."""
    masts = {"positions_m": [[0, 0], [10_000, 0]]}
    scenario = slotted("120 ms", {"signalling": "over_the_air"}, masts, near=station(100), far=station(9_900))
    result = netsim.run(scenario)
    return result.summary, result.devices.received.tolist()


def test_each_access_point_serves_the_device_that_it_hears():
    run, received = summary()
    assert received == [run["frames"]] * 2
    assert run["grants"] == run["reports_heard"] == run["reports"] > 0


@pytest.mark.parametrize("method", ["receive_reports", "send_grants"])
def test_a_device_is_not_served_if_its_access_point_does_not_do_its_part(monkeypatch, method):
    working = getattr(AccessPoint, method)
    monkeypatch.setattr(AccessPoint, method, lambda self, frames: self.index or working(self, frames))
    run, received = summary()
    assert received == [run["frames"], 0]
    assert run["frames"] > 0
