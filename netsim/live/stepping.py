"""A run that stops at each decision and waits to be given it, as Gymnasium needs.

A network calls its controller from deep within an event, so the run has a thread of its own. Only one of the
two threads is ever awake, and the run is the very one that `netsim.run` makes.
"""

import queue
import threading
from typing import Any

from netsim.controllers.contract import BaseObservation
from netsim.live.simulation import Simulation
from netsim.results.result import Result
from netsim.scenarios.scenario import Scenario


class _Closed(BaseException):
    """Raised inside a run that nobody waits for any more, to unwind its thread."""

    def __str__(self) -> str:
        return "The episode was closed."


class Agent:
    """The controller of a stepped run, which hands each observation to the other thread and waits for its decision."""

    def __init__(self) -> None:
        self.observations: queue.SimpleQueue[BaseObservation | Result | BaseException] = queue.SimpleQueue()
        self.decisions: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def decide(self, observation: BaseObservation) -> Any:
        self.observations.put(observation)
        answer = self.decisions.get()
        if answer is _Closed:
            raise _Closed
        return answer


class SteppedRun:
    """A simulation that is advanced one decision at a time. Whoever starts it must close it.

    Between two calls of `advance`, `simulation` stands still, and may be read and steered.
    """

    def __init__(self, scenario: Scenario, engine: str) -> None:
        self._agent = Agent()
        self.simulation = Simulation(scenario, controller=self._agent, engine=engine)
        self._run = self.simulation._run
        self.network = self._run.network
        self._thread = threading.Thread(target=self._work, name="netsim run", daemon=True)

    @property
    def now_ns(self) -> int:
        return self._run.now_ns

    def advance(self, decision: Any = None) -> BaseObservation | Result:
        """Start the run, or answer its last observation. Returns the next one, or at the end the result.

        Raises RunError if the decision breaks a limit.
        """
        try:
            if self._thread.ident is None:
                self._thread.start()
            else:
                self._agent.decisions.put(decision)
            reply = self._agent.observations.get()
            if isinstance(reply, BaseException):
                raise reply
        except BaseException:
            self.close()
            raise
        if isinstance(reply, Result):
            self._thread.join()
        return reply

    def close(self) -> None:
        """End the run and its thread, wherever they stand."""
        if not self._run.ended:
            self._run.stepping, self._run.stopped_by = False, _Closed()
        self._agent.decisions.put(_Closed)
        # The garbage collector may call this from the run's own thread.
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    def _work(self) -> None:
        try:
            self._agent.observations.put(self.simulation.run())
        except BaseException as error:
            self._agent.observations.put(error)
