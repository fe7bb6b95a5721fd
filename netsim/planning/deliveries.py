"""A run that is made for each device's delivery, on any seed and in any process."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from netsim.engine.clock import READING, PriorityTimeout
from netsim.engine.ledger import ratios
from netsim.engine.run import Run, object_name
from netsim.experiments.cases import Case
from netsim.experiments.input_files import FileSnapshot, named_files
from netsim.models.arrays import Floats, Ints
from netsim.models.clock import to_ns
from netsim.models.traffic.causes import CAUSES
from netsim.scenarios.scenario import Scenario

LOSSES = (*CAUSES, "pending")
"""Why a message counts against its device."""


class Deliveries(NamedTuple):
    """By device, the messages that were delivered after any warm-up, and those lost for each of `LOSSES`."""

    delivered: Ints
    lost: Ints

    @property
    def messages(self) -> Ints:
        """The messages by which each device is judged."""
        return np.asarray(self.delivered + self.lost.sum(axis=1))

    @property
    def shares(self) -> Floats:
        """Each device's delivery, or NaN if it had no message."""
        return ratios(self.delivered, self.messages)


@dataclasses.dataclass(frozen=True)
class DeliveryCase(Case):
    """A scenario whose numbers are those of `Run.measure`, with its `Deliveries` under "deliveries"."""

    @classmethod
    def of(cls, scenario: Scenario, **fields: Any) -> Self:
        """Make the case of a scenario under its own controller."""
        name, method = scenario.name, object_name(scenario.make_controller())
        code = FileSnapshot().code_digests(named_files(scenario))
        # A copy, without any layout that has been cached.
        return cls(
            {"controller": name},
            scenario.with_seed(scenario.seed),
            None,
            method,
            name,
            (),
            code=code,
            **fields,
        )

    def measure(self, simulation: Run, watch: Callable[[float], None]) -> Mapping[str, Any]:
        network, settings = simulation.network, simulation.scenario.settings
        flow = network.ledger.flow
        delivered, dropped = np.zeros_like(flow.queues["delivered"]), np.zeros_like(flow.queues["dropped"])

        def end_warm_up(_: object) -> None:
            network.catch_up(simulation.now_ns)
            delivered[:], dropped[:] = flow.queues["delivered"], flow.queues["dropped"]

        if warm_up_ns := to_ns(settings.warm_up_s or 0):
            PriorityTimeout(simulation.env, warm_up_ns, READING).callbacks.append(end_warm_up)
        numbers = simulation.measure(watch)
        network.conclude()
        delivered, dropped = flow.queues["delivered"] - delivered, flow.queues["dropped"] - dropped
        # One pending message may simply be on its way. More are a backlog, which the delivery ratio would hide.
        behind = np.maximum(flow.columns(simulation.now_ns)["pending"] - 1, 0)
        # A saturated device makes a message only as it is served, so one that never is would seem to have had none.
        always_waiting = network.layout.devices.spread(
            [
                bool(group.saturated_bytes) and group.is_present_throughout(0, settings.duration_s)
                for group in settings.device_groups.values()
            ]
        )
        behind[always_waiting & (delivered + dropped.sum(axis=1) + behind == 0)] = 1
        return numbers | {"deliveries": Deliveries(delivered, np.column_stack([dropped, behind]))}
