"""Compiled routines that the controllers of several problems share."""

from netsim.models.arrays import Floats
from netsim.models.jit.kernel import kernel


@kernel
def copy_into(target: Floats, source: Floats) -> None:
    """Copy one matrix into another with loops, since numba takes seconds to compile `target[:] = source`."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
