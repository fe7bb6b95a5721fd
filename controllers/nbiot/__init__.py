"""NB-IoT schedulers, which may also set a cell's random access and barring."""

from netsim.controllers.nbiot.problem import Access, Decision, Observation, Request

__all__ = ["Access", "Decision", "Observation", "Request"]

CONTROLLERS = {
    "fifo": "netsim.controllers.nbiot.schedulers:Fifo",
    "round_robin": "netsim.controllers.nbiot.schedulers:RoundRobin",
}
