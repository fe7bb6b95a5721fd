"""The result of a sweep."""

from netsim.results.comparison import Comparison


class Sweep(Comparison):
    """A comparison at each point of a grid. Its tables have a column for each varied key.

    See docs/guides/running/sweeps.md.
    """

    EXPERIMENT = "sweep"
