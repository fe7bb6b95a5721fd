"""Tables by a node's place in the scenario, which grow as a controller meets new nodes."""

import numpy as np

from netsim.models.arrays import Floats, Ints


def with_room(table: Floats, *indices: Ints) -> Floats:
    """Return a table whose first axes are long enough for these indices, with zeros in what is new."""
    for axis, each in enumerate(indices):
        size = table.shape[axis]
        if (missing := max(each.tolist()) + 1 - size) > 0:
            # At least doubled, so that nodes that appear one by one do not each cost a copy.
            more = np.zeros((*table.shape[:axis], max(missing, size), *table.shape[axis + 1 :]))
            table = np.concatenate((table, more), axis)
    return table
