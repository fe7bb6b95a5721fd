"""The top-level keys that the scenarios of all network kinds have in common."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, cast

from pydantic import Field

from netsim.models.clock import to_ns
from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import TIME, Period, Seconds
from netsim.scenarios.fields.section import Section, cross_check, key
from netsim.scenarios.schema.groups import NodeGroup
from netsim.scenarios.schema.measured_links import MeasuredLinkKeys
from netsim.scenarios.schema.powered import PoweredDevices, PoweredNodes
from netsim.scenarios.schema.propagation import Propagation

MAX_TIMELINE_ROWS = 100_000
MAX_WATCHED = 1_000


class Origin(Section):
    """The `origin` table: where the position (0, 0) lies, in degrees on WGS 84."""

    latitude: Annotated[float, Field(ge=-90, le=90)]
    """The latitude of the origin in degrees on WGS 84, negative in the south."""
    longitude: Annotated[float, Field(ge=-180, le=180)]
    """The longitude of the origin in degrees on WGS 84, negative in the west."""


class NetworkSection(Section):
    """The keys of the `network` table that every kind has."""

    kind: str
    """The kind of network. It decides which other keys and tables the scenario takes."""
    signalling: Literal["over_the_air", "ideal"] = "over_the_air"
    """How the controller's reports and decisions travel. With `"over_the_air"` they are transmitted, and cost time
    and energy. With `"ideal"` they are free and instant.
    """


class ControllerSection(Section):
    """The `controller` table: the controller to run, and options by controller name."""

    class_keys: ClassVar[tuple[str, ...]] = ("name",)
    """The keys that may name a user's class, which then has its table in `options`."""

    name: str
    """The [controller](docs/guides/extending/controllers.md), which makes the network's decisions. Give a built-in
    name, your own class as `"file.py:Class"` or `"package.module:Class"`, or the name of an installed entry point.
    """
    options: dict[str, dict[str, Any]] = {}
    """The options of controllers, in one table for each controller, such as `[controller.options.adr]`. The manual's
    pages on the models list the options of the built-in controllers.
    """


class Settings(Section):
    """A validated scenario file. Each network kind narrows the tables and adds its access points."""

    access_points_key: ClassVar[str]
    """The name of the table of access points."""
    updates_key: ClassVar[str | None] = None
    """The name of the table of firmware updates, in a kind that has them."""
    tables_across_groups: ClassVar[tuple[str, ...]] = ()
    """The tables that may not be valid with only one of the groups of devices."""
    default_controller: ClassVar[str]
    default_frequency_hz: ClassVar[float] = 900e6

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """The name of the scenario. It is the title of the report and the name of the result folder.

    Default: the name of the scenario file.
    """
    duration_s: Period = key("duration")
    """The simulated time. A run covers time zero up to, but not including, this time."""
    warm_up_s: Seconds | None = key("warm_up", None)
    """A time at the start of the run that is [left out of the
    statistics](docs/guides/running/sweeps.md#leaving-out-a-warm-up).
    """
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The seed that fixes all randomness."""
    placement_seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """The seed for the drawn positions alone. Set it to keep the nodes in place while `seed` varies everything else.

    Default: the value of `seed`.
    """
    timeline_step_s: Period | None = key("timeline_step", None)
    """The time that one row of `timeline.csv` covers.

    Default: a round step that gives at most 120 rows.
    """
    watch: Annotated[list[str], Field(max_length=MAX_WATCHED)] = []
    """The ids of the devices whose states, charge and queue are recorded in
    [`watched.parquet`](docs/reference/results/traces.md#watchedparquet).
    """
    origin: Origin | None = None
    """Where the position (0, 0) lies on the Earth, such as `{ latitude = 47.37, longitude = 8.54 }`.

    Default: the median of the [positions that files list](docs/reference/data-files.md#the-origin).
    """
    network: NetworkSection
    """The kind of network, and the settings that hold for all its nodes."""
    propagation: Propagation
    """The [model of path loss, shadowing and fading](docs/models/propagation.md)."""
    measured_links: MeasuredLinkKeys | None = None
    """A file of [links whose loss is known](docs/models/measured-links.md). For those links it replaces the loss
    from `[propagation]`.
    """
    controller: ControllerSection
    """The controller and its options."""

    if TYPE_CHECKING:
        # Every kind declares this key itself, which fixes its place in the resolved scenario.
        devices: Mapping[str, PoweredDevices]
        """The groups of devices. Each group is a table `[devices.NAME]`, with a name of your choice."""

    @classmethod
    def with_defaults(cls, table: dict[str, Any]) -> dict[str, Any]:
        given = table.get("controller", {})
        return table | {
            "controller": {"name": cls.default_controller} | given if isinstance(given, dict) else given
        }

    @cross_check
    def _timeline_is_bounded(self) -> None:
        least_s = self.duration_s / MAX_TIMELINE_ROWS
        # The allowance is for rounding, both of the quotient and of the value that is suggested.
        if self.timeline_step_s and self.timeline_step_s < least_s * (1 - 1e-11):
            least = TIME.write(float(f"{least_s:.13g}"))
            raise KeyProblem(
                "timeline_step", f"it gives over {MAX_TIMELINE_ROWS:,} rows. Use {least} or more."
            )

    @cross_check
    def _warm_up_ends_in_time(self) -> None:
        if self.warm_up_s and to_ns(self.warm_up_s) >= to_ns(self.duration_s):
            problem = f"it leaves nothing of the duration, {TIME.write(self.duration_s)}"
            raise KeyProblem("warm_up", f"{problem}. Shorten it, or run for longer.")

    @property
    def access_point_groups(self) -> Mapping[str, NodeGroup]:
        """The groups of access points by name, whatever the kind calls their table."""
        return cast(Mapping[str, NodeGroup], getattr(self, self.access_points_key))

    @property
    def device_groups(self) -> Mapping[str, PoweredDevices]:
        """The groups of devices by name."""
        return self.devices

    @property
    def updates(self) -> Mapping[str, Section]:
        """The firmware updates by name. Each has the keys `devices`, `start`, `size` and `per_year`."""
        return cast(Mapping[str, Section], getattr(self, self.updates_key)) if self.updates_key else {}

    @property
    def node_tables(self) -> list[tuple[str, Mapping[str, NodeGroup]]]:
        """The scenario's key and the groups of the devices, and then of the access points."""
        return [("devices", self.device_groups), (self.access_points_key, self.access_point_groups)]

    @property
    def powered_groups(self) -> dict[tuple[str, str], PoweredNodes]:
        """The groups that may have batteries, by table and name: the devices, and slotted access points."""
        return {
            (table, name): group
            for table, groups in self.node_tables
            for name, group in groups.items()
            if isinstance(group, PoweredNodes)
        }

    @property
    def frequency_hz(self) -> float:
        """The carrier frequency for path loss."""
        return self.propagation.frequency_hz or self.default_frequency_hz

    @property
    def controller_frame_s(self) -> float | None:
        """The time between the controller's decisions, where `controller.frame` sets it."""
        return None

    @property
    def measurable_channels_hz(self) -> set[int] | None:
        """The frequencies on which frames are sent; None in a kind that takes only a measured link's mean loss."""
        return None

    def history_sizes(self, devices: int) -> dict[str, int]:
        """How many grants of earlier frames a run must keep, by the key that asks for them."""
        return {}
