"""What the engine asks of a network kind."""

import abc
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import simpy

from netsim.engine.control import Control
from netsim.engine.energy_book import EnergyBook
from netsim.engine.ledger import Ledger
from netsim.engine.metrics import Mean, Metrics
from netsim.engine.nodes.availability import Availability
from netsim.engine.nodes.positions import Positions
from netsim.engine.protocols.custody import Custody
from netsim.engine.records.trace import TRACE_ROWS, Trace
from netsim.models.arrays import Bools, Floats
from netsim.models.jit.callbacks import Callbacks
from netsim.scenarios.scenario import Scenario


class SimulationCost(NamedTuple):
    """The work of simulating a network, from which a lifetime study plans its runs.

    The unit is one message of a LoRaWAN device that runs as a process. Nothing is timed, so that every machine
    makes the same plan.
    """

    message_work: float
    frame_work_per_s: float = 0.0
    """The work in each simulated second that is done whether or not any message is sent."""
    frame_s: float = 0.0
    """The length of a frame, if messages can be sent only once in each."""


class Update(NamedTuple):
    """The timetable of a firmware update, which costs some devices much in each of a few rounds."""

    name: str
    groups: tuple[str, ...]
    start_s: float
    """When the first round begins."""
    per_year: float | None
    """None if there is only one round."""
    length_s: float
    """The most that a round takes."""
    session_after_s: float
    session_s: float
    """For how long the devices listen, from `session_after_s` into a round. Nearly all its cost falls there."""
    work: float
    """The effort of simulating one round, in the unit of SimulationCost."""


class RunContext(NamedTuple):
    """What a network is built from."""

    env: simpy.Environment
    scenario: Scenario
    control: Control
    callbacks: Callbacks
    trace_folder: Path | None
    """Where to write the traces of frames and messages, if the run has them."""
    uplink_log: BinaryIO | None = None
    """Where a kind that `logs_uplinks` is to write its network server's log."""

    @property
    def trace_rows(self) -> int:
        """The size of a trace's buffer, which is 0 if the run has none."""
        return TRACE_ROWS if self.trace_folder else 0


class Network(abc.ABC):
    """The nodes and the medium of one run, which each network kind subclasses.

    Building one simulates nothing. The constructor raises KeyProblem for a scenario that cannot be built.
    """

    ledger: Ledger
    access_point_energy: EnergyBook | None = None
    """The access points' accounts, in a kind that keeps them."""
    custody: Custody | None = None
    """The messages that protocols hold, in a run that has any protocol."""
    trace: Trace | None = None
    grain_ns: int = 1
    """The default timeline step is a multiple of this, so that rows do not beat against frames or traffic."""
    has_fleet_path: ClassVar[bool] = False
    logs_uplinks: ClassVar[bool] = False
    joins_at_boundaries: ClassVar[bool] = False
    """Whether the network reads `availability.present` at frame boundaries. A change then only wakes the device."""
    attachment_names: ClassVar[tuple[str, ...]] = ()
    """Text files of the kind's own in a result folder."""
    setting_columns: ClassVar[tuple[str, ...]] = ()
    """The columns of `devices.csv` that hold radio settings, which a lifetime study watches for changes."""

    def __init__(self, run: RunContext) -> None:
        self.env, self.control = run.env, run.control
        self.settings, self.layout = run.scenario.settings, run.scenario.layout
        self._callbacks = run.callbacks  # kept alive for as long as the tables that hold their addresses
        self.availability, self.positions = Availability(self.layout), Positions(self.layout)

    @abc.abstractmethod
    def describe(self) -> dict[str, pd.DataFrame]:
        """Titled tables of ranges, airtime and load, for `netsim check`."""

    @abc.abstractmethod
    def warnings(self) -> list[str]:
        """What a user should know before trusting the results. It is asked before the run."""

    @abc.abstractmethod
    def link_margins_db(self, rows: slice, gain_db: Floats) -> Floats:
        """How far some devices' mean gains to each access point exceed the least that works. NaN bars a link."""

    def margins_elsewhere_db(self, row: int, gain_db: Floats, ground_m: Floats) -> Floats:
        """As `link_margins_db` for one device at many places, given the gains and distances from each of them."""
        return self.link_margins_db(slice(row, row + 1), gain_db)

    @abc.abstractmethod
    def cost(self, engine: str) -> SimulationCost:
        """The work of simulating this network on the "process" or the "fleet" engine."""

    def protocol_work(self) -> float | None:
        """The work so far that protocols have caused beyond `cost`, as with beacons; None if they can cause none."""
        return None

    @abc.abstractmethod
    def start(self) -> None:
        """Start the process of every node."""

    def why_no_fleet(self) -> str | None:
        """What keeps this network from the compiled fleet path, or None if nothing does."""
        return "this kind of network has none"

    def start_fleet(self) -> None:
        """Start one process that advances all the nodes in compiled code."""
        raise NotImplementedError

    @abc.abstractmethod
    def interrupt_device(self, row: int, cause: int) -> None:
        """Make a device drop what it is doing, since it is about to be failed or restored, or to leave or join.

        A frame under way is lost for `cause`. Nodes may be steered before `start`, when none has a process yet.
        """

    def wake_device(self, row: int) -> None:  # noqa: B027
        """Show a device a new message in its queue, or another change, if it would otherwise sleep through it."""

    def switch_access_point(self, row: int, working: bool) -> None:  # noqa: B027
        """Act on the failure or restoration of an access point, which `availability` already shows."""

    def prepare_move(self, row: int) -> None:  # noqa: B027
        """Get ready for a device to be put somewhere else. Raises InputError if it cannot be."""

    def device_moved(self, row: int) -> None:  # noqa: B027
        """Act on a device's having been put somewhere else, which `positions` already shows."""

    @abc.abstractmethod
    def check_payload(self, row: int, payload_bytes: int) -> None:
        """Raise InputError if a device could never send a message of this size."""

    def catch_up(self, now_ns: int) -> None:
        """Bring all that is worked out lazily up to just before now, so that it can be read."""
        self.ledger.catch_up(now_ns)

    def lazy_tables(self) -> list[Any]:
        """The arrays in which `catch_up` changes what a later event might read."""
        tables = self.ledger.tables
        return [tables.accounts, tables.queues, tables.sources]

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[None]:
        """Undo any `catch_up` at the end of the block, so that the run's sums are rounded as if it were not read."""
        saved = [(array, array.copy()) for array in self.lazy_tables()]
        try:
            yield
        finally:
            for array, before in saved:
                array[:] = before

    def conclude(self) -> None:
        """As the run ends, let go of the messages that protocols have sent, still hold and will not repeat."""
        if self.custody:
            self.custody.conclude()

    def record_relayed(self) -> None:
        """Add to the record of messages those that relays or protocols hold, as pending."""
        if self.custody:
            self.custody.record_pending()

    @abc.abstractmethod
    def counts(self) -> Metrics:
        """The metrics for both the summary and the timeline, with `transmissions`, `received` and `lost`."""

    @abc.abstractmethod
    def summary_metrics(self, now_ns: int) -> Metrics:
        """The kind's own metrics for the summary alone. Reading metrics changes nothing."""

    @abc.abstractmethod
    def timeline_metrics(self) -> Metrics:
        """The kind's own metrics for the timeline alone."""

    def snapshot(self, now_ns: int) -> Metrics:
        """Every metric of the summary, from time zero until now."""
        self.catch_up(now_ns)
        ledger = self.ledger
        return {
            **ledger.flow.metrics(now_ns),
            **self.counts(),
            **ledger.energy_metrics(),
            **self.summary_metrics(now_ns),
            **self.recorded_metrics(),
        }

    def recorded_metrics(self) -> Metrics:
        """The metrics of the user's own, for both the summary and the timeline."""
        return {"recorded": {name: Mean(*sums) for name, sums in self.control.recorded.sums.items()}}

    @abc.abstractmethod
    def device_columns(self) -> dict[str, Any]:
        """The kind's own columns of `devices.csv`."""

    @abc.abstractmethod
    def access_point_columns(self, now_ns: int) -> dict[str, Any]:
        """The columns of `access_points.csv`, with `received`."""

    def back_off_frames(self) -> int:
        """How many messages a device may need to find its final settings by itself; 0 if it keeps its first."""
        return 0

    def start_up_s(self) -> float:
        """How long devices may take to reach their usual way of working, however often they send."""
        return 0.0

    def periods_s(self) -> tuple[float, ...]:
        """The periods in which devices spend energy whatever their traffic, as on beacons."""
        return ()

    def listens_in_pulses(self) -> Bools:
        """Which devices draw their listening as a mean, and yet lose in the cell's resistance what its pulses would."""
        return np.zeros(len(self.ledger.accounts), bool)

    def updates(self) -> list[Update]:
        """The timetable of each of the settings' `updates`."""
        return []

    def update_outcome(self, name: str) -> tuple[Floats, Bools]:
        """What an update has cost each device so far, in joules at its supply, and who completed its latest round."""
        raise NotImplementedError

    def backing_off(self) -> Bools:
        """Which devices are still changing their own settings, so that their drain is not yet steady."""
        return np.zeros(len(self.ledger.accounts), bool)

    def attachments(self) -> dict[str, str]:
        """The text of each of `attachment_names`, at the end of a run."""
        return {}
