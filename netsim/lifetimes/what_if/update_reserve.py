"""What firmware updates ask of a harvesting group's stores, for the curve of harvester against store."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.lifetimes import updates
from netsim.lifetimes.fleets import DEVICES, GroupKey, fleet_name
from netsim.lifetimes.workload import Workload
from netsim.models.energy.accounting import RECEIVE


def demands_with_updates(
    group: GroupKey, numbers: Mapping[str, Any], workload: Workload
) -> tuple[Any, str, bool]:
    """A fleet's demands with a group's updates at their own rates, a remark, and whether their cost is known.

    The dearest round is kept in reserve, since it may come at the worst moment. `numbers` are a LifetimeCase's.
    """
    demands, remarks, run_s = (
        numbers["demands"][fleet_name(group[0])].copy(),
        set[str](),
        numbers["simulated_s"],
    )
    reserve_j = np.zeros(len(demands))
    for update in (one for one in workload.updates if group[0] == DEVICES and group[1] in one.groups):
        table = numbers["updates"][update.name]
        table = table[numbers[DEVICES].loc[table.index, "group"] == group[1]]
        rows, round_j = table.index.to_numpy(), np.zeros(len(table))
        if not updates.rounds_by(update, run_s - update.session_s):
            remarks.add(f"The curve leaves out the update {update.name}, which the run did not meet.")
        elif table["cut_short"].any():
            problem = f"A store gave out before the first round of {update.name} had shown its whole cost"
            return demands, f"{problem}, so there is no curve. Give a larger store to get one.", False
        else:
            round_j = table["round_j"].to_numpy()
            remarks.add("Each store keeps the energy of one update in reserve at all times.")
        more_w = round_j / updates.period_s(update) - table["energy_j"].to_numpy() / run_s
        demands["mean_w"][rows, RECEIVE] = (demands["mean_w"][rows, RECEIVE] + more_w).clip(min=0)
        reserve_j[rows] = np.maximum(reserve_j[rows], round_j)
    demands["headroom_j"] += reserve_j
    return demands, " ".join(sorted(remarks)), True
