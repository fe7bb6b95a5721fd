"""The two baseline NB-IoT schedulers: first in, first out, and round robin."""

from netsim.controllers.contract import Controller
from netsim.controllers.nbiot.barring import Barring
from netsim.controllers.nbiot.problem import Decision, Observation


class _Scheduler(Controller[Observation, Decision]):
    """The base of the built-in schedulers, which order the requests and, with `barring`, also bar classes."""

    def __init__(self, barring: bool = False) -> None:
        self._barring = Barring() if barring else None

    def order(self, observation: Observation) -> list[int] | None:
        """Return places in `observation.requests` in the order of service, or None to serve them as listed."""
        raise NotImplementedError

    def decide(self, observation: Observation) -> Decision | None:
        order = self.order(observation) if len(observation.requests) > 1 else None
        barred = self._barring.review(observation) if self._barring else None
        return None if order is None and barred is None else Decision(order=order, barred=barred)


class Fifo(_Scheduler):
    """Serve the connection that began first, so that it ends before later ones get their turn."""

    def order(self, observation: Observation) -> list[int]:
        started_s = [request.started_s for request in observation.requests]
        return sorted(range(len(started_s)), key=started_s.__getitem__)


class RoundRobin(_Scheduler):
    """Give each connection one block in turn."""

    def order(self, observation: Observation) -> None:
        # A device has one request at a time, and its next joins the end of the list.
        return None
