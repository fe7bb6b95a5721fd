"""The runs behind the figures of Zhai et al. A seed is one drop.

The paper gives no positions, and its findings depend on them, so each size of network is run in three squares.
"""

from netsim.papers.experiment import Experiment, Method, named

BEST, ALGORITHM_1, OURS = "branch_and_bound", "spectral_radius", "priced_water_filling"
RECOMPUTED = "high_sinr, least powers"
HEURISTICS = named("high_sinr", ALGORITHM_1, "water_filling", OURS) | {
    RECOMPUTED: Method("high_sinr", {"controller.options.high_sinr.least_powers": True})
}
SIZES = "2x2", "4x3", "6x5"
"""Users x channels, for the three parts of Fig. 4."""

SQUARES = {
    side_m: Experiment(
        f"{side_m} m",
        "multi-access",
        HEURISTICS | named(BEST),
        40,
        {"duration": "10 ms", "propagation.fading": "none", "devices.users.placement.side": f"{side_m} m"},
        {at: {"devices.users.count": int(at[0]), "network.channels": int(at[2])} for at in SIZES},
    )
    for side_m in (20, 50, 100)
}
"""The experiment for each side, in metres, of the square in which the transmitters lie."""
