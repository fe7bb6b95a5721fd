"""The `mobility` table: how the devices of a group move."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from netsim.scenarios.errors import KeyProblem
from netsim.scenarios.fields.quantities import Seconds, Speed
from netsim.scenarios.fields.section import Section, chosen_by, cross_check, key
from netsim.scenarios.readers.tracks.track_files import TrackKeys


class Waypoints(Section):
    """Random-waypoint movement: a device goes straight to a point drawn from its placement, pauses, and goes on."""

    model: Literal["random_waypoint"] = "random_waypoint"
    speed_m_s: Speed = key("speed")
    pause_s: Seconds = key("pause", 0.0)


class Track(TrackKeys):
    """Movement along the tracks of a file, at the file's own times or at one speed."""

    model: Literal["track"] = "track"
    file: str
    speed_m_s: Speed | None = key("speed", None)
    delay_s: Seconds = key("delay", 0.0)
    headway_s: Seconds = key("headway", 0.0)
    repeat: bool = False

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
