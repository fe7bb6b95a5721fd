"""Subcarrier and power allocation for the NOMA downlink of one NB-IoT resource block.

The problem, the published methods and the equation numbers come from Mishra, Salaün, Sung and Chen,
"Downlink Connection Density Maximization for NB-IoT Networks using NOMA with Perfect and Partial CSI".
"""

from netsim.controllers.noma.problem import Decision, Observation

__all__ = ["Decision", "Observation"]

# Named rather than imported, so that importing the package does not load numba.
CONTROLLERS: dict[str, str] = {
    "oma": "netsim.controllers.noma.sda:Oma",
    "random": "netsim.controllers.noma.sda:RandomPairing",
    "sda": "netsim.controllers.noma.sda:Sda",
    "sda_ep": "netsim.controllers.noma.excess:SdaEp",
    "sco_ca": "netsim.controllers.noma.sco:ScoCa",
    "sda_swap": "netsim.controllers.noma.swap:SdaSwap",
    "sco_swap": "netsim.controllers.noma.swap:ScoSwap",
}
