"""A discrete-event simulator for IoT networks and their batteries.

The public interface is the names in `__all__` here, in the packages under `netsim.controllers`, and in
`netsim.protocols`, `netsim.rl` and `netsim.scenarios.extend`.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netsim.calibration.study import calibrate
    from netsim.experiments.api import compare, sweep
    from netsim.experiments.loading import load_result
    from netsim.lifetimes.study import lifetime
    from netsim.live.simulation import Simulation
    from netsim.planning.plan import plan
    from netsim.planning.risk import risk
    from netsim.results.calibration import Calibration
    from netsim.results.comparison import Comparison
    from netsim.results.errors import Interrupted, RunError
    from netsim.results.lifetime import Lifetime
    from netsim.results.plan import Plan
    from netsim.results.result import Result
    from netsim.results.risk import Risk
    from netsim.results.sweep import Sweep
    from netsim.running import run
    from netsim.scenarios.errors import InputError
    from netsim.scenarios.loading import load
    from netsim.scenarios.scenario import Scenario

__all__ = [
    "Calibration",
    "Comparison",
    "InputError",
    "Interrupted",
    "Lifetime",
    "Plan",
    "Result",
    "Risk",
    "RunError",
    "Scenario",
    "Simulation",
    "Sweep",
    "calibrate",
    "compare",
    "lifetime",
    "load",
    "load_result",
    "plan",
    "risk",
    "run",
    "sweep",
]

# In a clone, `models` and its neighbours are links to the folders above. Where git made plain files of the links,
# as on Windows, the folders are looked up there directly.
if os.path.isfile(os.path.join(__path__[0], "models")):
    __path__.append(os.path.dirname(__path__[0]))

# Imported on first use, so that `netsim --help` does not wait for numba and pandas.
_MODULES = {
    "netsim.scenarios.errors": ("InputError",),
    "netsim.scenarios.loading": ("load",),
    "netsim.scenarios.scenario": ("Scenario",),
    "netsim.results.result": ("Result",),
    "netsim.results.comparison": ("Comparison",),
    "netsim.results.sweep": ("Sweep",),
    "netsim.experiments.api": ("compare", "sweep"),
    "netsim.results.lifetime": ("Lifetime",),
    "netsim.lifetimes.study": ("lifetime",),
    "netsim.results.calibration": ("Calibration",),
    "netsim.calibration.study": ("calibrate",),
    "netsim.results.plan": ("Plan",),
    "netsim.planning.plan": ("plan",),
    "netsim.results.risk": ("Risk",),
    "netsim.planning.risk": ("risk",),
    "netsim.experiments.loading": ("load_result",),
    "netsim.results.errors": ("Interrupted", "RunError"),
    "netsim.live.simulation": ("Simulation",),
    "netsim.running": ("run",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'netsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
