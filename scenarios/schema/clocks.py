"""Finds the groups in which `clock_drift` can have no effect."""

from netsim.scenarios.schema.powered import PoweredDevices
from netsim.scenarios.schema.settings import Settings
from netsim.scenarios.schema.traffic import Periodic


def _keeps_time(group: PoweredDevices) -> bool:
    """Whether a group's devices send or listen by their own clocks."""
    return group.listens_by_own_clock or any(isinstance(one, Periodic) or one.is_own for one in group.sources)


def idle_drift_warnings(settings: Settings) -> list[str]:
    """A warning for each group that has a drift, but nothing that keeps to its clock."""
    warnings = []
    for table, groups in settings.node_tables:
        for name, group in groups.items():
            timed = isinstance(group, PoweredDevices) and _keeps_time(group)
            if group.clock_drift and not timed and getattr(group, "protocol", None) is None:
                warnings.append(
                    f"{table}.{name}.clock_drift: it has no effect here. Only a protocol, class B and a device's "
                    "periodic traffic keep to a node's own clock."
                )
    return warnings
