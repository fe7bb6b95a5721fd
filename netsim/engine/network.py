"""What the engine asks of a network kind."""

import abc
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import simpy

from netsim.engine.control import Control
from netsim.engine.ledger import Ledger
from netsim.models.arrays import Bools
from netsim.scenarios.loading import Scenario


class Network(abc.ABC):
    """The nodes and the medium of one run. Building one simulates nothing."""

    ledger: Ledger
    warnings: list[str]
    """What a user should know before trusting the results."""
    grain_ns: int = 1
    """The default timeline step is a multiple of this, so that rows do not beat against frames or traffic."""
    attachment_names: ClassVar[tuple[str, ...]] = ()
    """Text files of the kind's own in a result folder."""

    @abc.abstractmethod
    def __init__(self, scenario: Scenario, control: Control, trace_path: Path | None) -> None: ...

    @abc.abstractmethod
    def describe(self) -> dict[str, pd.DataFrame]:
        """Titled tables of ranges, airtime and load, for `netsim check`."""

    def why_no_fleet(self) -> str | None:
        """What keeps this network from the compiled fleet path, if anything."""
        return "only LoRaWAN has a fleet path"

    def start_fleet(self, env: simpy.Environment) -> None:
        """Like `start`, with one process for all the nodes."""
        raise NotImplementedError

    @abc.abstractmethod
    def start(self, env: simpy.Environment) -> None:
        """Start the process of every node, and the frame clock."""

    def catch_up(self, now_ns: int) -> None:
        """Bring the books up to just before now, for the recorder."""
        self.ledger.catch_up(now_ns)

    @abc.abstractmethod
    def counts(self) -> dict[str, Any]:
        """Totals so far, with `transmissions`, `received` and `lost` by cause, for timeline and summary."""

    def levels(self) -> dict[str, Any]:
        """Further timeline columns. It is called once for each row, at the end of its interval."""
        return {}

    def summary(self, now_ns: int) -> dict[str, Any]:
        """Further fields for the summary. It changes nothing, since the end of a warm-up calls it too.

        A mean should be a `books.ratio` of two running sums. See `warm_up` for other fields.
        """
        return {}

    def numbers(self, now_ns: int) -> dict[str, Any]:
        """All that the summary says of the network so far."""
        self.catch_up(now_ns)
        return self.ledger.flow.totals() | self.counts() | self.ledger.energy_totals() | self.summary(now_ns)

    @abc.abstractmethod
    def device_columns(self) -> dict[str, Any]: ...

    @abc.abstractmethod
    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        """Columns of `access_points.csv`, with `received`."""

    def back_off_frames(self) -> int:
        """How many frames a device that gets no answer takes to reach its slowest rate; 0 if devices keep theirs."""
        return 0

    def backing_off(self) -> Bools:
        """Which devices get no answer, and are still on their way to slower rates."""
        return np.zeros(len(self.ledger.accounts), bool)

    def attachments(self) -> dict[str, str]:
        """The text of each of `attachment_names`, at the end of a run."""
        return {}

    @abc.abstractmethod
    def close(self) -> None:
        """Finish the trace, if there is one."""
