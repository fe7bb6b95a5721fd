"""The two fleets whose lives a study may count, each apart from the other: the devices and the access points."""

from typing import NamedTuple

from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.powered import PoweredNodes

DEVICES, ACCESS_POINTS = "devices", "access_points"

GroupKey = tuple[str, str]
"""A group's table in the scenario, and its name. A group of devices and one of access points may share a name."""


class Fleet(NamedTuple):
    """The devices of a scenario, or its access points."""

    table: str
    """Their table in the scenario, such as "receivers"."""
    groups: dict[str, PoweredNodes]

    @property
    def name(self) -> str:
        """Their table in the results."""
        return fleet_name(self.table)

    @property
    def noun(self) -> str:
        """What messages call one of them."""
        return "device" if self.table == DEVICES else "access point"


def fleet_name(table: str) -> str:
    """The table of the results that holds the nodes of one of a scenario's tables."""
    return DEVICES if table == DEVICES else ACCESS_POINTS


def fleets(scenario: Scenario) -> dict[str, Fleet]:
    """By name, the devices and, if any of them has a battery, the access points."""
    found: dict[str, Fleet] = {}
    for (table, name), group in scenario.settings.powered_groups.items():
        found.setdefault(fleet_name(table), Fleet(table, {})).groups[name] = group
    return {
        name: fleet
        for name, fleet in found.items()
        if name == DEVICES or any(group.battery for group in fleet.groups.values())
    }
