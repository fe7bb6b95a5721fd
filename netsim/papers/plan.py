"""What a paper declares: the runs to make, and how to read rows and figures from them."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from netsim.papers.findings import Finding
from netsim.scenarios.loading import Scenario, load

if TYPE_CHECKING:
    from netsim.papers.runs import Runs

Overrides = Mapping[str, Any]
"""Dotted scenario keys and their values, as `--set` takes them."""
Point = float | str
"""A swept value, or the name of a setting."""


class Method(NamedTuple):
    """A controller's name, with the options or other keys that set it apart."""

    controller: str
    overrides: Overrides = MappingProxyType({})


def named(*controllers: str) -> dict[str, Method]:
    """Controllers as they come, each labelled with its own name."""
    return {name: Method(name) for name in controllers}


@dataclasses.dataclass(frozen=True, eq=False)
class Experiment:
    """Every method at every point, on the seeds from 1 upward."""

    name: str
    scenario: str | Mapping[str, Any]
    """A bundled name, or a dict with the keys of a file."""
    methods: Mapping[str, Method]
    """By label."""
    seeds: int
    """How many, unless the user asks for another number."""
    overrides: Overrides = dataclasses.field(default_factory=dict)
    points: Mapping[Any, Overrides] = dataclasses.field(default_factory=lambda: {"": {}})
    """By `Point`. A method's overrides win over a point's, and those over the experiment's."""

    def scenario_for(self, method: str, at: Point = "") -> Scenario:
        controller, own = self.methods[method]
        changes = {**self.overrides, **self.points[at], **own, "controller.name": controller}
        return load(self.scenario, changes)


@dataclasses.dataclass(frozen=True)
class Paper:
    authors: str
    title: str
    experiments: Sequence[Experiment]
    findings: Callable[["Runs"], Iterable[Finding]]
    """Yields rows and figures, which the report groups by their `source` in order of first appearance.

    After Ctrl-C or a failure some estimates are NaN and some samples empty, and it must still get through.
    """
    notes: Sequence[str] = ()
    """How the paper was read, and what a reader must know before the numbers."""
    tolerance: float = 0.05
    """The relative gap up to which a number counts as reproduced."""
