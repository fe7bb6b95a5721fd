"""Groups of nodes: the keys that all of them have, and those of devices and of paired receivers."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from netsim.scenarios.errors import KeyProblem, suggest
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.quantities import Drift, Gain, Height, Loss, Seconds
from netsim.scenarios.fields.section import (
    OR_ONE,
    Fraction,
    Section,
    WrittenAs,
    chosen_by,
    cross_check,
    key,
    show,
)
from netsim.scenarios.limits import MAX_NODES, MAX_SPACED_NODES, MAX_TYPED_NODES
from netsim.scenarios.schema.columns import AUTO, COLUMN_KEYS, ColumnFactors, Columns, headers_by_name
from netsim.scenarios.schema.mobility import Mobility, Track, Waypoints
from netsim.scenarios.schema.placement import Disc, Hexagon, Placement, PositionPair, Scatter, Square
from netsim.scenarios.schema.presence import Churn, Outage


def _as_ids(given: Any) -> Any:
    """A list of ids, for which one id may stand alone."""
    ids = given if isinstance(given, list) else [given]
    for one in ids:
        if not isinstance(one, str):
            raise ValueError(f'{show(one)} is not an id. Write ids in quotes, like ["roofs-3", "007"].')
    return ids


_Ids = Annotated[list[str], BeforeValidator(_as_ids), WrittenAs(Annotated[list[str], OR_ONE])]


class NodeGroup(FileOptions):
    """A group of like nodes, whose positions are drawn in a shape, typed in, or read from a file."""

    position_keys: ClassVar[tuple[str, ...]] = ("placement", "positions_m", "file")
    column_names: ClassVar[tuple[str, ...]] = ("antenna_gain",)
    """The keys that `columns` may take from the file."""

    count: Annotated[int, Field(ge=1, le=MAX_NODES)] | None = None
    """The number of nodes that `placement` draws. Without a placement, it is the number of devices that follow the
    tracks of `mobility`.
    """
    placement: Placement | None = None
    """The shape in which the positions are drawn from the seed, such as `{ shape = "disc", radius = "2 km" }`. It
    needs `count`.
    """
    positions_m: Annotated[list[PositionPair], Field(min_length=1, max_length=MAX_TYPED_NODES)] | None = None
    """The position of each node, as `[[x, y], ...]` in metres east and north of the origin."""
    file: str | None = None
    """The path of a [position list](docs/reference/data-files.md#position-lists), which is a table or a GeoJSON,
    JSON, KML, KMZ or GPX file.
    """
    id_column: str | None = None
    """The column of the position list that holds the ids, as a name or, in a table, as a position from `"1"`. Set it
    if the ids are not in the usual column, as with ChirpStack's `gatewayId` beside `name`.
    """
    latitude_column: str | None = None
    """The name of the position list's column of latitudes. Set it, with `longitude_column`, if the degrees have
    unusual names, or if two columns of one coordinate differ by over 0.0001°.
    """
    longitude_column: str | None = None
    """The name of the position list's column of longitudes. It needs `latitude_column`."""
    columns: Columns = None
    """The keys for which the position list gives [each node its own
    value](docs/reference/data-files.md#each-nodes-own-values). Give a list of keys, such as
    `["spreading_factor", "period"]`, if their columns have the usual headers. Otherwise give each key its header, as
    in `{ indoor_loss = "wall" }`. A key that is set to `false` leaves its column unused.
    """
    column_factors: ColumnFactors | None = None
    """Factors that multiply columns of the position list, such as `{ period = 2 }`. They do not change the group's
    own keys.
    """
    height_m: Height = key("height", 15.0)
    """The height of the antenna above the ground."""
    antenna_gain_db: Gain = key("antenna_gain", 0.0)
    """The gain of the antenna. It holds in every direction, for transmitting and for receiving."""
    clock_drift: Drift = 0.0
    """How far each node's [clock](docs/reference/scenario-files.md#clocks) may run fast or slow. Each node draws one
    fixed skew within this limit.
    """
    outages: list[Outage] = []
    """The times at which nodes of the group are [out of
    service](docs/reference/scenario-files.md#outages-joining-and-leaving).
    """
    exclude: Annotated[_Ids, Field(max_length=MAX_TYPED_NODES)] = []
    """The ids of the nodes to [leave out](docs/reference/scenario-files.md#leaving-nodes-out) of the run."""

    @property
    def has_positions(self) -> bool:
        """Whether a key such as `placement` says where the nodes stand."""
        return any(getattr(self, name) is not None for name in self.position_keys)

    @property
    def track(self) -> Track | None:
        """The group's `mobility`, if it follows tracks. These can stand in for its positions."""
        return None

    @property
    def headers(self) -> dict[str, str]:
        """The header of each key that the file gives for every node. The key's own name stands for the usual ones."""
        given = headers_by_name(self.columns)
        return {name: name if header is True else header for name, header in given.items() if header}

    def holder_of(self, name: str) -> Section:
        """The table that has a key which a column may give. Raises KeyProblem if the group has none."""
        return self

    def number_of(self, name: str) -> float:
        """The group's value of a key that a column may give, as a column holds it. It is NaN if there is none."""
        value = getattr(self.holder_of(name), COLUMN_KEYS[name].field)
        return AUTO if value == "auto" else math.nan if value is None else float(value)

    def factor_of(self, name: str) -> float:
        """What `column_factors` multiplies a column by."""
        return next((factor for one, factor in (self.column_factors or {}).items() if one == name), 1.0)

    @property
    def gain_keys(self) -> list[str]:
        """Those of the keys for antennas and walls that are in use."""
        names = [name for name in ("antenna_gain", "indoor_loss") if name in self.column_names]
        return [name for name in names if name in self.headers or self.number_of(name)]

    @cross_check
    def _columns_are_known(self) -> None:
        for name in headers_by_name(self.columns):
            if name not in self.column_names:
                problem = f"{show(name)} is no key that a column can give in this group"
                raise KeyProblem("columns", f"{problem}. {suggest(name, self.column_names)}")
        for name in self.headers:
            self.holder_of(name)
        for name in self.column_factors or ():
            if name not in headers_by_name(self.columns):
                raise KeyProblem(
                    f"column_factors.{name}", f"no column gives it. Add it to columns, or change {name}."
                )

    @cross_check
    def _one_source_of_positions(self) -> None:
        given = [name for name in self.position_keys if getattr(self, name) is not None]
        if not given and not self.track:
            remedy = f"Add count and {', or '.join(self.position_keys)}. If it is not new, check its name."
            raise KeyProblem("", f"the group has no positions. {remedy}")
        if len(given) > 1:
            raise KeyProblem(given[1], f"{given[0]} already gives the positions. Keep only one of them.")
        if self.placement is not None and self.count is None:
            raise KeyProblem("count", "placement needs it. Add count = 100, for example.")
        if given and self.placement is None and self.count is not None:
            raise KeyProblem("count", f"{given[0]} already sets the number of nodes. Remove count.")
        for name in (
            "id_column",
            "latitude_column",
            "longitude_column",
            "columns",
            *FileOptions.model_fields,
        ):
            if getattr(self, name) is not None and self.file is None:
                remedy = "Move it into mobility." if self.track else "Remove it."
                raise KeyProblem(name, f"it goes with file. {remedy}")
        if (self.latitude_column is None) != (self.longitude_column is None):
            missing = "latitude_column" if self.latitude_column is None else "longitude_column"
            raise KeyProblem(missing, "latitude_column and longitude_column go together. Add it.")
        spaced = isinstance(self.placement, Scatter) and self.placement.min_spacing_m > 0
        if spaced and (self.count or 0) > MAX_SPACED_NODES:
            raise KeyProblem(
                "placement.min_spacing",
                f"it serves up to {MAX_SPACED_NODES:,} nodes. Remove it, or use a grid.",
            )

    @property
    def presence_changes_s(self) -> list[tuple[str, float | None]]:
        """The set times at which nodes join, leave, fail or are restored, each with its key. None means never."""
        return [("outages", at_s) for outage in self.outages for at_s in (outage.start_s, outage.stop_s)]


class DeviceGroup(NodeGroup):
    """A group of devices, which may stand indoors, move, join late, leave, or come and go."""

    column_names = (*NodeGroup.column_names, "indoor_loss")

    height_m: Height = key("height", 1.5)
    indoor_loss_db: Loss = key("indoor_loss", 0.0)
    """A further loss on the links of the devices that are indoors."""
    indoor_loss_spread_db: Annotated[Loss, Field(le=50)] = key("indoor_loss_spread", 0.0)
    """The standard deviation of the indoor loss from device to device."""
    indoor_fraction: Fraction = 1.0
    """The share of the group's devices that are indoors."""
    mobility: Mobility | None = None
    """How the devices [move](docs/reference/scenario-files.md#movement). Without this key they stand still."""
    joins_at_s: Seconds = key("joins_at", 0.0)
    """The time at which the devices join the network."""
    leaves_at_s: Seconds | None = key("leaves_at", None)
    """The time at which the devices leave the network. Without this key they never leave."""
    churn: Churn | None = None
    """Makes each device leave and rejoin the network after exponentially distributed times."""

    @property
    def track(self) -> Track | None:
        return self.mobility if isinstance(self.mobility, Track) else None

    @cross_check
    def _comes_and_goes_consistently(self) -> None:
        if isinstance(self.mobility, Waypoints) and not isinstance(self.placement, Scatter):
            raise KeyProblem(
                "mobility", "waypoints are drawn from the placement. Give one that is not a grid."
            )
        if self.leaves_at_s is not None and self.leaves_at_s <= self.joins_at_s:
            raise KeyProblem("leaves_at", "it is not after joins_at. Make it later, or remove it.")

    @property
    def presence_changes_s(self) -> list[tuple[str, float | None]]:
        return [*super().presence_changes_s, ("joins_at", self.joins_at_s), ("leaves_at", self.leaves_at_s)]

    def is_present_throughout(self, from_s: float, until_s: float) -> bool:
        """Whether every device is certain to be in the network for the whole of a span of time."""
        out = any(one.start_s < until_s and from_s < (one.stop_s or math.inf) for one in self.outages)
        here = self.joins_at_s <= from_s and until_s <= (self.leaves_at_s or math.inf)
        return here and not out and not self.churn


class PairedGroup(NodeGroup):
    """A group with one node for each device of the group of the same name. `offset` places it about that device."""

    position_keys = (*NodeGroup.position_keys, "offset")

    offset: Annotated[Disc | Square | Hexagon, chosen_by("shape", Disc | Square | Hexagon)] | None = None
    """Places each receiver at random in a `"disc"`, `"square"` or `"hexagon"` about its own transmitter, such as
    `{ shape = "disc", radius = "5 m" }`. It replaces the other keys for positions.
    """
    height_m: Height = key("height", 1.5)

    @cross_check
    def _offsets_are_not_spaced(self) -> None:
        if self.offset is not None and self.offset.min_spacing_m:
            raise KeyProblem("offset.min_spacing", "it has no meaning here. Use a disc with an inner_radius.")
