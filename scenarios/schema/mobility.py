"""The `mobility` table: how the devices of a group move."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Seconds, Speed
from netsim.scenarios.fields.section import Section, chosen_by, cross_check, key
from netsim.scenarios.readers.tracks.track_files import TrackKeys


class _Movement(Section):
    """The key that every `mobility` table has."""

    model: str
    """The way in which the devices move."""


class Waypoints(_Movement):
    """Random-waypoint movement: a device goes straight to a point drawn from its placement, pauses, and goes on."""

    model: Literal["random_waypoint"] = "random_waypoint"
    """A device goes straight to a point that is drawn from the group's `placement`, waits there, and draws the next
    point. The placement cannot be a grid. This model is implied if the table has no `file`.
    """
    speed_m_s: Speed = key("speed")
    """The speed at which the devices move."""
    pause_s: Seconds = key("pause", 0.0)
    """The time for which a device waits at each point."""


class Track(_Movement, TrackKeys):
    """Movement along the tracks of a file, at the file's own times or at one speed."""

    model: Literal["track"] = "track"
    """The devices follow the tracks in a file. This model is implied if the table has a `file`."""
    file: str
    """The path of a GPX file or a table with [tracks](docs/reference/data-files.md#tracks)."""
    speed_m_s: Speed | None = key("speed", None)
    """Makes the devices go through the points in the file's order at this speed, from time zero. Points without
    times need this key. Any times in the file are then ignored.
    """
    delay_s: Seconds = key("delay", 0.0)
    """A time by which every track is delayed."""
    headway_s: Seconds = key("headway", 0.0)
    """The time by which each device follows the one before it in the group, like buses on one line."""
    repeat: bool = False
    """Whether a device starts again at its first point when it reaches its last. If the track is not a loop, the
    device jumps, and a jump of over 100 m draws a warning.
    """

    @cross_check
    def _keys_go_together(self) -> None:
        if (self.latitude_column is None) != (self.longitude_column is None):
            missing = "latitude_column" if self.latitude_column is None else "longitude_column"
            raise KeyProblem(missing, "latitude_column and longitude_column go together. Add it.")
        for name in "time_column", "date_order", "time_zero":
            if self.speed_m_s is not None and getattr(self, name) is not None:
                raise KeyProblem(name, "with speed, the file's times are not read. Keep one of the two.")


def _with_model(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {"model": "track" if "file" in table else "random_waypoint"} | table


_Models = Waypoints | Track
Mobility = Annotated[_Models, chosen_by("model", _Models), BeforeValidator(_with_model)]
