"""A scenario as a Gymnasium environment: a step is a call of the controller, and the action its decision."""

import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from netsim.controllers.contract import BaseObservation
from netsim.live.simulation import Simulation
from netsim.live.stepping import SteppedRun
from netsim.models.clock import NEVER, NS_PER_S
from netsim.results.result import Result
from netsim.rl.adapters import Features, adapter_for
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import ScenarioSource, load
from netsim.scenarios.registry import KINDS

_SEEDS = 2**63


class NetworkEnv(gymnasium.Env[Features, Any]):
    """An episode is one run of the scenario, and is truncated at its end. See docs/guides/extending/gymnasium.md.

    `scenario`, `overrides` and `engine` are as for `netsim.run`. `reward` turns a step's info into a number.
    `fields` are those of a LoRaWAN or NB-IoT decision that an action holds. Raises InputError.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        overrides: Mapping[str, Any] | None = None,
        reward: Callable[[dict[str, Any]], float] | None = None,
        fields: Sequence[str] | None = None,
        engine: str = "auto",
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError("render_mode: there is none. Save an episode's result for its report.")
        if reward is not None and not callable(reward):
            raise InputError(f"reward: {reward!r:.60} cannot be called. Pass a function of a step's info.")
        self._scenario, self._engine = load(scenario, overrides), engine
        self._adapter = adapter_for(self._scenario, fields)
        self._reward = reward or self._adapter.reward
        self._decision_type = KINDS[self._scenario.settings.network.kind].part("controllers").Decision
        self.action_space = self._adapter.action_space
        self.observation_space = gymnasium.spaces.Dict(dict(self._adapter.boxes))
        self.seen: BaseObservation | None = None
        """What a controller would be given now."""
        self.result: Result | None = None
        """Of the episode, once it has been truncated."""
        self.simulation: Simulation | None = None
        """Of the episode. Between two steps its nodes may be read and steered, and processes may be added."""
        self._run: SteppedRun | None = None
        self._ended: Result | None = None
        self._before: dict[str, Any] = {}
        self._end_run: Callable[[], Any] | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        """With a seed, the run is `netsim.run`'s under it. Without, the seed follows from the last one given."""
        if options:
            raise InputError("options: reset takes none. Pass overrides to a new NetworkEnv.")
        if isinstance(seed, np.integer):
            seed = int(seed)
        if seed is not None and (type(seed) is not int or not 0 <= seed < _SEEDS):
            raise InputError(f"seed: {seed!r} will not do. Give a whole number from 0 to 2^63 - 1.")
        super().reset(seed=seed)
        self.close()
        self.seen = self.result = self._ended = None
        self._before = {}
        if seed is None:
            seed = int(self.np_random.integers(_SEEDS))
        self._run = run = SteppedRun(self._scenario.with_seed(seed), self._engine)
        self.simulation = run.simulation
        self._end_run = weakref.finalize(self, run.close)
        self._advance(run, None)
        return self._adapter.observe(self.seen), {"seed": seed}

    def step(self, action: Any) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        """`action` is from `action_space`, and is projected onto the limits; or a Decision, or None.

        A Decision that breaks a limit ends the episode with RunError.
        """
        run = self._run
        if run is None:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset first.")
        decision, projected = action, False
        if action is not None and not isinstance(action, self._decision_type):
            decision, projected = self._adapter.decision(action, self.seen)
        if self._ended is None:
            self._advance(run, decision)
        totals = _totals(run) | self._adapter.totals(run.network)
        info = {name: total - self._before.get(name, 0) for name, total in totals.items()}
        info |= {"time_s": run.now_ns / NS_PER_S, "projected": projected}
        info["alive"] = run.network.ledger.accounts["died_ns"] == NEVER
        self._before, self.result = totals, self._ended
        if self.result is not None:
            self.close()
        reward = float(self._reward(info))
        if not math.isfinite(reward):
            raise ValueError(f"reward: it is {reward} at {info['time_s']:g} s. Return a finite number.")
        return self._adapter.observe(self.seen), reward, False, self.result is not None, info

    def _advance(self, run: SteppedRun, decision: Any) -> None:
        try:
            reply = run.advance(decision)
        except BaseException:
            self.close()
            raise
        if isinstance(reply, Result):
            self._ended = reply
        else:
            self.seen = reply

    def close(self) -> None:
        if self._end_run is not None:
            self._end_run()
        self._run = self._end_run = None


def _totals(run: SteppedRun) -> dict[str, Any]:
    """Each device's counts so far. Reading them changes nothing in the run."""
    ledger, now_ns = run.network.ledger, run.now_ns
    ledger.admit_arrivals(now_ns)
    queues = ledger.flow.queues
    return {
        "span_s": now_ns / NS_PER_S,
        "generated": queues["generated"].copy(),
        "delivered": queues["delivered"].copy(),
        "dropped": queues["dropped"].sum(axis=1),
        "energy_j": ledger.used_j(now_ns),
    }
