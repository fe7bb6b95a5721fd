"""Channels for LoRa devices that live on harvested energy, and the tables by which each then sets its power.

The problem and the published methods are from Liu et al., "Resource Allocation in IoT networks using Wireless
Power Transfer". Numbers of equations, algorithms and definitions refer to it.
"""

from netsim.controllers.wireless_power.lora import LoRaLinks
from netsim.controllers.wireless_power.power_problem import Mdp, PowerPolicy
from netsim.controllers.wireless_power.problem import UNSERVED, Decision, Observation

__all__ = ["UNSERVED", "Decision", "LoRaLinks", "Mdp", "Observation", "PowerPolicy"]

CONTROLLERS: dict[str, str] = {
    "random": f"{__name__}.baselines:Random",
    "ecaa": f"{__name__}.ecaa:Ecaa",
    "exhaustive": f"{__name__}.baselines:Exhaustive",
    "bottleneck": f"{__name__}.max_min:Bottleneck",
    "farthest_first": f"{__name__}.max_min:FarthestFirst",
}
POWER_POLICIES: dict[str, str] = {
    "mdp": f"{__name__}.policies:FiniteHorizon",
    "offline": f"{__name__}.policies:Offline",
    "stationary": f"{__name__}.policies:Stationary",
    "greedy": f"{__name__}.policies:Greedy",
}
