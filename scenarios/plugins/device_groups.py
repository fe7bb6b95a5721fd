"""What a traffic or harvester model is told of the devices that it serves, and how it is asked."""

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
    return np.broadcast_to(values, values.shape)


@dataclasses.dataclass(frozen=True)
class Device:
    index: int
    """Within its group."""
    id: str
    position_m: Floats
    height_m: float
    _key: int

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """Its own random numbers, fixed by seed, purpose, group and id."""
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
        """Random numbers for what its devices share, such as an event or the weather."""
        return _generator(stream_key(self.seed, self._purpose, self._nodes.table, self.name, "shared"))


def device_keys(group: Group) -> Ints:
    return group._nodes.keys(group._purpose)[group._rows]


def ask(model: Model, key: str, group: Group, check: Callable[[Any, bool], A]) -> Iterator[tuple[slice, A]]:
    """A model returns one answer for a whole group, or yields or lists one for each device.

    This gives each answer with its rows of the group, after `check(answer, is_for_all)`. Raises InputError.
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
