"""Association and power allocation for access points that share one downlink channel.

The problem and the published methods are from Tung et al., "Jointly Optimizing Power Allocation and Device
Association for Robust IoT Networks under Infeasible Circumstances". Numbers of equations refer to it.
"""

from netsim.controllers.multi_ap.problem import Decision, Observation

__all__ = ["Decision", "Observation"]

CONTROLLERS: dict[str, str] = {
    "equal_nearest": f"{__name__}.published:EqualNearest",
    "equal_coalition": f"{__name__}.published:EqualCoalition",
    "dif_nearest": f"{__name__}.published:DifNearest",
    "dif_coalition": f"{__name__}.published:DifCoalition",
    "modified_bb": f"{__name__}.modified_bb:ModifiedBB",
    "exhaustive": f"{__name__}.exhaustive:Exhaustive",
    "max_sum_rate": f"{__name__}.max_sum_rate:MaxSumRate",
    "max_sum_rate_qos": f"{__name__}.max_sum_rate:MaxSumRateQos",
    "max_served": f"{__name__}.max_served:MaxServed",
    "max_served_exact": f"{__name__}.max_served:MaxServedExact",
    "robust": f"{__name__}.robust:Robust",
    "max_weight": f"{__name__}.max_weight:MaxWeight",
}
