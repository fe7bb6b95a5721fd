"""Says how far lives can be projected in a network whose access points may die.

When one does, its devices move to others or go unheard, and every drain may change. No life is carried past that.
"""

from collections.abc import Mapping

import numpy as np

from netsim.lifetimes.fleets import ACCESS_POINTS, DEVICES
from netsim.lifetimes.runs.caveats import Caveat
from netsim.lifetimes.runs.fleet_monitor import FleetMonitor
from netsim.lifetimes.runs.lives import Projection
from netsim.plots.text.wording import counted, duration

_MANY_DEVICES = 0.1
"""The share of the devices whose deaths may lighten an access point's load enough for a warning."""


def limit(
    monitors: Mapping[str, FleetMonitor],
    projections: Mapping[str, Projection],
    now_s: float,
    horizon_s: float,
) -> tuple[float, list[Caveat]]:
    """The time beyond which no life is projected, and the caveats that say what this leaves unknown."""
    monitor, projection = monitors[ACCESS_POINTS], projections[ACCESS_POINTS]
    if not any(one.rows.any() for one in projections.values()):
        return horizon_s, []
    unsettled = monitor.unsettled()
    changes_s = np.where(unsettled, now_s, np.where(projection.rows, projection.ends_s, np.inf))
    row = int(changes_s.argmin())
    until_s = float(changes_s[row])
    if until_s > horizon_s:
        return horizon_s, []
    remedy = "Use --method simulate, or a --span of over twice its life."
    if not unsettled[row]:
        what = f"is projected to die after {duration(until_s)}"
    elif monitor.harvests[row]:
        what = "was neither sustained nor seen to go off and on over whole cycles of its harvest"
        remedy = "Use --method simulate, or a longer --span."
    else:
        what = "died while the drain was measured"
    name = f"{monitor.nodes.table}.{monitor.nodes.groups[row]}: {monitor.nodes.ids[row]}"
    found = []
    if unknown := _left_unknown(monitors, projections, until_s):
        text = f"{name} {what}. An access point's death may change every drain, so {unknown}. {remedy}"
        found.append(Caveat(text))
    devices = projections[DEVICES]
    sooner = float((devices.rows & (devices.ends_s < until_s)).mean())
    if sooner > _MANY_DEVICES:
        text = (
            f"{name} may last longer than projected, since {sooner:.0%} of the devices die before it does, and "
            "then send it nothing. Use --method simulate."
        )
        found.append(Caveat(text))
    return until_s, found


def _left_unknown(
    monitors: Mapping[str, FleetMonitor], projections: Mapping[str, Projection], until_s: float
) -> str:
    """A clause on the figures that hold only up to a time; empty if there are none."""
    cut = {
        monitors[name].fleet.noun: int((one.rows & (one.ends_s > until_s)).sum())
        for name, one in projections.items()
    }
    clauses = []
    if nodes := " and ".join(counted(count, noun) for noun, count in cut.items() if count):
        clauses.append(f'{nodes} got no projection beyond {duration(until_s)}, only "at least" that')
    if projections[ACCESS_POINTS].rows.any() and any(one.harvests.any() for one in monitors.values()):
        clauses.append("the harvesters' uptimes and sizes hold only while it lives")
    return ", and ".join(clauses)
