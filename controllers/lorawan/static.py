"""The LoRaWAN baseline controller, which changes no setting."""

from netsim.controllers.contract import Controller
from netsim.controllers.lorawan.problem import Decision, Observation


class Static(Controller[Observation, Decision]):
    """Leave each device as the scenario sets it."""

    decides_once = True
    manages_rate = False

    def decide(self, observation: Observation) -> None:
        return None
