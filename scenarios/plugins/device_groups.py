"""The view of a device group that traffic and harvester models are given, and the code that calls them with it."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from netsim.models.arrays import Floats, Ints
from netsim.models.randomness import stream_key
from netsim.scenarios.nodes import Nodes
from netsim.scenarios.plugins.base import Model
from netsim.scenarios.plugins.validation import InvalidAnswer

A = TypeVar("A")


def _generator(key: int) -> np.random.Generator:
    return np.random.default_rng(key % 2**64)


def read_only(values: Floats) -> Floats:
    """A view of an array through which a model cannot change it."""
    return np.broadcast_to(values, values.shape)


@dataclasses.dataclass(frozen=True)
class Device:
    """One device as a traffic or harvester model sees it."""

    index: int
    """Its position within its group, from 0."""
    id: str
    position_m: Floats
    height_m: float
    _key: int

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The device's own random generator, fixed by seed, purpose, group and id."""
        return _generator(self._key)


class Group:
    """The devices of one group, where they stand at time zero. Iterate over it for each Device."""

    def __init__(self, nodes: Nodes, name: str, purpose: str) -> None:
        self._nodes, self._rows, self._purpose = nodes, nodes.spans[name], purpose
        self.name = name
        self.seed = nodes.seed
        self.duration_s = nodes.duration_s
        self.positions_m = read_only(nodes.positions_m[self._rows])
        self.heights_m = read_only(nodes.heights_m[self._rows])

    def __len__(self) -> int:
        return len(self.positions_m)

    def __iter__(self) -> Iterator[Device]:
        ids, keys = self._nodes.ids[self._rows], device_keys(self).tolist()
        return map(Device, range(len(self)), ids, self.positions_m, self.heights_m.tolist(), keys)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """A random generator for what the group's devices share, such as an event or the weather."""
        return _generator(stream_key(self.seed, self._purpose, self._nodes.table, self.name, "shared"))


def device_keys(group: Group) -> Ints:
    """The random key of each device of a group, for the purpose for which the group was made."""
    return group._nodes.keys(group._purpose)[group._rows]


def call_model(
    model: Model, key: str, group: Group, check: Callable[[Any, bool], A]
) -> Iterator[tuple[slice, A]]:
    """Call a model for a group, and yield each answer with the rows of the group to which it applies.

    A model returns one answer for the whole group, or yields or lists one for each device. Each passes
    through `check(answer, is_for_all)`. Raises InputError.
    """
    with model.answering(key):
        answers = getattr(model, model.method)(group)
        if not isinstance(answers, Iterator | list):
            yield slice(0, len(group)), check(answers, True)
            return
    with model.answering(key, answers):
        count = 0
        for count, answer in enumerate(answers, start=1):
            if count > len(group):
                break
            yield slice(count - 1, count), check(answer, False)
        if count != len(group):
            found = f"over {len(group):,}" if count > len(group) else f"{count:,}"
            raise InvalidAnswer(
                f"it gave {found} answers for {len(group):,} devices. Yield one for each device."
            )
