"""The keys of a group that a position list may give for each node, and the group's keys that choose among them."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator

from netsim.scenarios.fields.quantities import GAIN, POWER_LEVEL, SIZE, TIME, Measure
from netsim.scenarios.fields.section import WrittenAs, show

AUTO = 0
"""Stands for "auto" among the numbers of a column."""


class ColumnKey(NamedTuple):
    """A key of which each node may have its own value."""

    field: str
    """Its name in the schema, which is also its usual header."""
    measure: Measure | None
    """None for a key that is one of a few choices."""
    other_headers: tuple[str, ...] = ()
    traffic_models: tuple[str, ...] = ()
    """The models that have it, if it is a key of the group's first traffic source."""


COLUMN_KEYS = {
    "indoor_loss": ColumnKey("indoor_loss_db", GAIN),
    "antenna_gain": ColumnKey("antenna_gain_db", GAIN),
    "period": ColumnKey("period_s", TIME, (), ("periodic", "poisson")),
    "jitter": ColumnKey("jitter_s", TIME, (), ("periodic",)),
    "payload": ColumnKey("payload_bytes", SIZE, ("payload size",), ("periodic", "poisson", "alarm")),
    "spreading_factor": ColumnKey("spreading_factor", None, ("sf",)),
    "tx_power": ColumnKey("tx_power_dbm", POWER_LEVEL),
    "noise_floor": ColumnKey("noise_floor_dbm", POWER_LEVEL),
    "threshold_offset": ColumnKey("threshold_offset_db", GAIN),
}
OVERRULED_BY = {name: name for name in COLUMN_KEYS} | {
    "indoor_fraction": "indoor_loss",
    "indoor_loss_spread": "indoor_loss",
    "sensitivity_dbm": "noise_floor",
}
"""By a group's key, the column whose value a node takes instead."""


def headers_by_name(columns: Any) -> dict[str, Any]:
    """The key `columns` as a table. A name that stands for itself is found under its usual headers."""
    if isinstance(columns, dict):
        return dict(columns)
    names = [columns] if isinstance(columns, str) else columns if isinstance(columns, list) else []
    return {name: name for name in names if isinstance(name, str)}


def _columns(given: Any) -> Any:
    given = [given] if isinstance(given, str) else given
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        return list(given)
    if isinstance(given, dict) and all(
        isinstance(header, str | bool) and header != "" for header in given.values()
    ):
        return dict(given)
    forms = 'List names, like ["period"], or give each its header, like { indoor_loss = "wall" }.'
    raise ValueError(f"{show(given)} will not do. {forms}")


Columns = Annotated[Any, PlainValidator(_columns), WrittenAs(str | list[str] | dict[str, str | bool])]
"""A list of names, or a table from each name to its header, or to false if its column is left unused on purpose."""
ColumnFactors = dict[Literal["period", "jitter", "payload"], Annotated[float, Field(ge=0, le=1e6)]]
