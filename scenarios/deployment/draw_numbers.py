"""Numbers the nodes of a position list for their random draws, so that a draw follows an id and not a row."""

import collections
import re
from collections.abc import Sequence

import numpy as np

from netsim.models.arrays import Ints
from netsim.models.randomness import stream_key
from netsim.scenarios.nodes import HASHED


def draw_numbers(group: str, ids: Sequence[str]) -> Ints:
    """A distinct number for each node of a group's list, given its id or empty text.

    A node without an id is called `GROUP-ROW`, and draws under its row. A listed id of that form draws under the same
    number, so a run's own `devices.csv` gives that run's draws again. Nodes that share an id are told apart by order.
    """
    if not any(ids):
        return np.arange(len(ids))
    default_id = re.compile(re.escape(group) + r"-(0|[1-9][0-9]{0,8})")
    seen, numbers = collections.Counter[str](), np.empty(len(ids), np.int64)
    for row, given in enumerate(ids):
        name = given or f"{group}-{row}"
        if not seen[name] and (found := default_id.fullmatch(name)):
            numbers[row] = int(found[1])
        else:
            numbers[row] = HASHED + stream_key(seen[name], group, name) % HASHED
        seen[name] += 1
    return numbers
