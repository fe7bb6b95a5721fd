"""The candidate sites of a plan: their group, their costs, which of them stand, and the scenario with some built."""

import collections
import dataclasses
import itertools
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from netsim.models.arrays import Bools, Floats
from netsim.scenarios.errors import InputError, naming_file, suggest
from netsim.scenarios.loading import load
from netsim.scenarios.nodes import unknown_id
from netsim.scenarios.readers.tabular.cells import pick_column
from netsim.scenarios.scenario import Scenario
from netsim.scenarios.schema.placement import Scatter

_NO_CHOICE = {
    "noma": "a noma network has exactly one base station",
    "multi_access": "each multi_access device has a receiver of its own",
}


class Candidates:
    """The access points of one group, among which a plan chooses. Raises InputError if they cannot be planned."""

    def __init__(self, scenario: Scenario, group: str, standing: Iterable[str], cost: str | None) -> None:
        self.scenario, self.table = scenario, scenario.settings.access_points_key
        self.group = self._named(str(group))
        self.key = f"{self.table}.{self.group}"
        self._check_kind()
        nodes = scenario.layout.access_points
        self.rows = nodes.spans[self.group]
        """Their rows among all access points."""
        self.ids = nodes.ids[self.rows]
        repeated, times = collections.Counter(self.ids).most_common(1)[0]
        if times > 1:
            raise InputError(
                f'{scenario.label}: {self.key}: {times} sites have the id "{repeated}", and a plan names sites by '
                "their ids. Set id_column to a column of unique ones."
            )
        self.standing = self._standing(standing)
        self.costs = np.where(self.standing, 0.0, 1.0 if cost is None else self._costs(str(cost)))

    def _named(self, name: str) -> str:
        scenario, groups = self.scenario, self.scenario.settings.access_point_groups
        if why := _NO_CHOICE.get(scenario.settings.network.kind):
            raise InputError(
                f"{scenario.label}: {why}, so there are no sites to choose among. Try positions with netsim sweep."
            )
        for one in name, name.removeprefix(f"{self.table}."):
            if one in groups:
                return one
        raise InputError(
            f'candidates: {scenario.label} has no group "{name}" with any {self.table.replace("_", " ")}. '
            + suggest(name.removeprefix(f"{self.table}."), groups)
        )

    def _check_kind(self) -> None:
        roles = {
            name: getattr(one, "role", "") for name, one in self.scenario.settings.access_point_groups.items()
        }
        self.are_relays = roles[self.group] == "aggregator"
        if "aggregator" in roles.values() and not self.are_relays:
            raise InputError(
                f"{self.scenario.label}: {self.key}: aggregators need these base stations for their backhaul, which "
                "coverage leaves out. Plan the base stations without the aggregators, and then the aggregators."
            )

    def _standing(self, ids: Iterable[str]) -> Bools:
        wanted = [ids] if isinstance(ids, str) else [str(one) for one in ids]
        if unknown := [one for one in wanted if one not in self.ids]:
            raise InputError(f"standing: {self.key}: {unknown_id(unknown[0], self.ids)}")
        return np.isin(self.ids, wanted)

    def _costs(self, name: str) -> Floats:
        listed = self.scenario.lists.get((self.table, self.group))
        if listed is None:
            raise InputError(
                f'cost: {self.key} has no file to take "{name}" from. List its sites in one, with a column of costs.'
            )
        numbers = self.scenario.layout.access_points.numbers_in(self.group)
        for_sale = np.isin(np.arange(len(listed.ids)), numbers[~self.standing])
        with naming_file(listed.path.name, []):
            column = pick_column(listed.columns, name, "--cost").only(for_sale)
            found = column.numbers()
            column.refuse(np.isnan(found), f"is no cost. Give one in {column.label}, or exclude the site.")
            column.refuse(found < 0, "is a negative cost. Give 0 or more.")
        costs = np.zeros(len(self.ids))
        costs[~self.standing] = found
        return costs

    def _excluding(self, kept: Bools) -> list[str]:
        already = self.scenario.settings.access_point_groups[self.group].exclude
        return [*already, *itertools.compress(self.ids, (~kept).tolist())]

    def only(self, kept: Bools) -> Scenario:
        """The scenario with at least one of the sites, made without reading any file again."""
        scenario = self.scenario
        if kept.all():
            return scenario
        groups = scenario.settings.access_point_groups
        fewer = {self.group: groups[self.group].model_copy(update={"exclude": self._excluding(kept)})}
        settings = scenario.settings.model_copy(update={self.table: {**groups, **fewer}})
        written = scenario.all_groups and scenario.all_groups | {
            self.table: {**scenario.all_groups[self.table], **fewer}
        }
        return dataclasses.replace(scenario, settings=settings, all_groups=written)

    def built(self, chosen: Bools) -> Scenario:
        """The scenario with the chosen and the standing sites. Drawn sites stay where they are on every seed."""
        settings = self.scenario.settings
        changes: dict[str, Any] = {
            f"{self.table}.{json.dumps(self.group, ensure_ascii=False)}.exclude": self._excluding(
                chosen | self.standing
            )
        }
        drawn = any(isinstance(one.placement, Scatter) for one in settings.access_point_groups.values())
        if drawn and settings.placement_seed is None:
            changes["placement_seed"] = settings.seed
        return load(self.scenario, changes)
