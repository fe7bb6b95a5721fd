"""Controllers of a slotted uplink without grants, which broadcast an access probability and a power."""

from netsim.controllers.random_access.problem import Decision, Observation

__all__ = ["Decision", "Observation"]

CONTROLLERS: dict[str, str] = {
    "static": f"{__name__}.static:Static",
    "best_load": f"{__name__}.best_load:BestLoad",
}
