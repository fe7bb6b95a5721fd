"""The least total power at which pairs that share several channels all get their rate.

The problem and the published methods are from Zhai et al., "Optimization Algorithms for Multi-Access Green
Communications in Internet of Things". Numbers of equations refer to it. Rates are in nats.
"""

from netsim.controllers.multi_access.problem import Decision, Observation

__all__ = ["Decision", "Observation"]

CONTROLLERS: dict[str, str] = {
    "high_sinr": f"{__name__}.high_sinr:HighSinr",
    "spectral_radius": f"{__name__}.spectral_radius:SpectralRadius",
    "water_filling": f"{__name__}.water_filling:WaterFilling",
    "branch_and_bound": f"{__name__}.branch_and_bound:BranchAndBound",
    "priced_water_filling": f"{__name__}.priced:PricedWaterFilling",
}
