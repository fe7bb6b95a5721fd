"""The runs that reproduce a paper, declared as experiments: each of some methods at each of some points."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario

Overrides = Mapping[str, Any]
"""Dotted scenario keys and their values, as `--set` takes them."""
Point = float | str
"""A swept value, or the name of a setting."""


class Method(NamedTuple):
    """A controller's name, with the options or other keys that set it apart."""

    controller: str
    overrides: Overrides = MappingProxyType({})


def named(*controllers: str) -> dict[str, Method]:
    """Return a method for each controller with its default options, labelled with the controller's name."""
    return {name: Method(name) for name in controllers}


@dataclasses.dataclass(frozen=True, eq=False)
class Experiment:
    """A grid of runs of one scenario: every method at every point, on the seeds from 1 upward."""

    name: str
    scenario: str | Mapping[str, Any]
    """A bundled name, or a dict with the keys of a file."""
    methods: Mapping[str, Method]
    """The methods to compare, by their labels."""
    seeds: int
    """The number of seeds, unless the user asks for another number."""
    overrides: Overrides = dataclasses.field(default_factory=dict)
    points: Mapping[Any, Overrides] = dataclasses.field(default_factory=lambda: {"": {}})
    """The overrides of each `Point`. A method's overrides win over a point's, and those over the experiment's."""

    def scenario_for(self, method: str, at: Point = "") -> Scenario:
        """Load the scenario that runs one method, given by its label, at one point."""
        controller, own = self.methods[method]
        changes = {**self.overrides, **self.points[at], **own, "controller.name": controller}
        return load(self.scenario, changes)
