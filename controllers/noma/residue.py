"""The cost in power of imperfect cancellation, which leaves the share e of each higher layer as noise.

A layer with target SINR z and reach y needs the power p = z (below + e above + y). With T the total on its
subcarrier, that is p = z' (below + (y + e T) / (1 - e)), where z' = z (1 - e) / (1 + e z). So a stack is priced as
under perfect cancellation with the targets z', and its total is then divided by 1 - e G, where G is the product
of 1 + z' over its layers. Its *headroom* is (1 - e G) / (1 - e): 1 when it is empty, and 0 where no power is enough.

The total stays linear in the reaches, so each of the paper's methods carries over. The paper itself has e = 0.
"""

import math

from netsim.models.jit.kernel import kernel


@kernel
def equivalent_sinr(sinr: float, residue: float) -> float:
    """The target z' at which a layer is priced as if cancellation were perfect."""
    return sinr if residue == 0 else (1 - residue) / (1 / sinr + residue)


@kernel
def headroom_after(headroom: float, sinr: float, residue: float) -> float:
    """A stack's headroom with one more layer. This form keeps its digits where 1 - e G would lose them."""
    return 1.0 if residue == 0 else (headroom - sinr * (1 - headroom)) / (1 + residue * sinr)


@kernel
def residue_factor(headroom: float, residue: float) -> float:
    """The factor on the total power of a stack with this headroom. It is infinite if no power is enough."""
    return 1 / (headroom * (1 - residue)) if headroom > 0 else math.inf
