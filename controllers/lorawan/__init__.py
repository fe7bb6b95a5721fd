"""Controllers that set the data rate, power and repeats of LoRaWAN devices."""

from netsim.controllers.lorawan.problem import Decision, Observation

__all__ = ["Decision", "Observation"]

CONTROLLERS = {
    "static": "netsim.controllers.lorawan.static:Static",
    "adr": "netsim.controllers.lorawan.adr:Adr",
    "lifetime": "netsim.controllers.lorawan.lifetime:Lifetime",
}
