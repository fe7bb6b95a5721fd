"""Where the logged nodes stand: as the log or the user's lists say, or else at places that are made up and marked."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from netsim.calibration.evidence import Evidence
from netsim.models.arrays import Bools, Floats
from netsim.models.channel.geography import project
from netsim.scenarios.errors import InputError
from netsim.scenarios.fields.section import show
from netsim.scenarios.readers.logs.collector import id_key
from netsim.scenarios.readers.logs.uplink_logs import UplinkLog
from netsim.scenarios.readers.positions.position_lists import PositionList
from netsim.scenarios.readers.tabular.cells import Remarks, unescape

_MOVING_M = 150.0
"""A device moves if a tenth of its fixes lie farther than this from their median, which GPS noise does not do."""
_DEGREES = ["longitude", "latitude"]
_MADE_UP, GIVEN = "made up", "given"
_WRITTEN = (
    r"^(position|spreading_factor|(period|jitter)_s|payload_bytes|(tx_power|noise_floor)_dbm|threshold_\w+)$"
)
"""The columns that a calibration writes afresh."""
_GATEWAY_SPACING_M, _DEVICE_SPACING_M = 2000.0, 100.0


@dataclasses.dataclass(frozen=True)
class Places:
    """Positions in metres east and north of an origin, by the log's rows. An unknown one is NaN."""

    origin: tuple[float, float] | None
    """Longitude and latitude, if the positions are geographic."""
    devices_m: Floats
    gateways_m: Floats
    moving: Bools
    """Whether each device moves."""
    listed: dict[str, pd.DataFrame]
    """For "devices" and "gateways", the other columns of the user's list, such as a street."""

    def with_listed(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A table of those nodes, followed by their list's columns. One whose name is taken gets `listed_` first."""
        listed = self.listed[name].reindex(table.index, fill_value="")
        return table.join(listed.rename(columns=lambda one: f"listed_{one}" if one.lower() in table else one))

    def fixes_m(self, frames: pd.DataFrame) -> Floats:
        """Where the log says that some frames were sent."""
        if self.origin is None:
            return np.full((len(frames), 2), np.nan)
        return _project(self.origin, frames[_DEGREES].to_numpy(float))

    def tables(self, evidence: Evidence) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The coordinates of every device and gateway, with a column `position` that marks the made-up ones.

        A node without a position is put near those that it shares receptions with.
        """
        device, gateway = evidence.devices[evidence.heard_frames], evidence.gateways
        gateways_m = _filled(self.gateways_m, gateway, self.devices_m[device], _GATEWAY_SPACING_M)
        devices_m = _filled(self.devices_m, device, gateways_m[gateway], _DEVICE_SPACING_M)
        return self._table(devices_m, self.devices_m), self._table(gateways_m, self.gateways_m)

    def _table(self, points_m: Floats, known_m: Floats) -> pd.DataFrame:
        if self.origin is None:
            table = pd.DataFrame(points_m.round(1), columns=["x_m", "y_m"])
        else:
            degrees = _project(self.origin, points_m, inverse=True).round(6)
            table = pd.DataFrame(degrees, columns=_DEGREES)[_DEGREES[::-1]]
        return table.assign(position=np.where(np.isnan(known_m[:, 0]), _MADE_UP, GIVEN))


def find_places(log: UplinkLog, lists: Mapping[str, PositionList], remarks: Remarks) -> Places:
    """The positions in a log, overruled by the lists of "devices" and "gateways". Raises InputError."""
    in_metres = [name for name, one in lists.items() if not one.geographic]
    if in_metres and len(in_metres) < len(lists):
        raise InputError(
            f"--{in_metres[0]}: it is in metres, and the other list in degrees. Give both alike."
        )
    points, listed = {}, {"devices": pd.DataFrame(), "gateways": pd.DataFrame()}
    for name, nodes in ("devices", log.devices), ("gateways", log.gateways):
        points[name] = nodes[_DEGREES].to_numpy(float, copy=True)
        if in_metres:
            if name not in lists and not np.isnan(points[name]).all():
                remedy = f"Give it in degrees, or add --{name} in metres too."
                raise InputError(
                    f"--{in_metres[0]}: it is in metres, and the log's {name} in degrees. {remedy}"
                )
            points[name][:] = np.nan
        if name in lists:
            rows = _rows_in(lists[name], nodes, name, remarks)
            coordinates, others = _without_made_up(lists[name], remarks)
            placed = (rows >= 0) & ~np.isnan(coordinates[rows, 0])
            points[name][placed] = coordinates[rows[placed]]
            listed[name] = others.reindex(rows, fill_value="").reset_index(drop=True)
    known = pd.DataFrame(np.concatenate([points["gateways"], points["devices"]])).dropna()
    if in_metres or known.empty:
        return Places(None, points["devices"], points["gateways"], _moving(log), listed)
    origin = _middle(known.to_numpy())
    devices_m, gateways_m = (_project(origin, points[name]) for name in ("devices", "gateways"))
    return Places(origin, devices_m, gateways_m, _moving(log), listed)


def _without_made_up(listed: PositionList, remarks: Remarks) -> tuple[Floats, pd.DataFrame]:
    """A list's coordinates, less those that an earlier calibration made up; and its heights and other columns."""
    others = pd.DataFrame({one.name: list(map(unescape, one.cells)) for one in listed.others if one.name})
    coordinates = listed.coordinates
    if "position" in others and (made_up := (others["position"] == _MADE_UP).to_numpy()).any():
        coordinates = np.where(made_up[:, None], np.nan, coordinates)
        remarks.warnings.append(
            f'{listed.path.name}: the positions that are marked "{_MADE_UP}" stay unknown ({made_up.sum():,} in all). '
            f'Write "{GIVEN}" beside each that you have corrected.'
        )
    if "position" in others and others["position"].isin((_MADE_UP, GIVEN)).all():
        others = others.drop(columns=others.filter(regex=_WRITTEN).columns)
    if not np.isnan(listed.heights_m).all():
        others = others.assign(height_m=["" if np.isnan(one) else f"{one:g}" for one in listed.heights_m])
    return coordinates, others


def _middle(degrees: Floats) -> tuple[float, float]:
    """A median that is one of the points' own coordinates, and so also serves across the 180th meridian."""
    longitude, latitude = np.sort(degrees, axis=0)[len(degrees) // 2]
    return float(longitude), float(latitude)


def _rows_in(listed: PositionList, nodes: pd.DataFrame, name: str, remarks: Remarks) -> np.ndarray:
    """The row of each logged node in a list, by its id or name in any spelling, or -1."""
    if len(nodes) == len(listed.ids) == 1:
        return np.zeros(1, np.int64)
    by_id = {id_key(id_): row for row, id_ in enumerate(listed.ids) if id_}
    pairs = zip(map(id_key, nodes["id"]), map(id_key, nodes["name"]), strict=True)
    rows = np.array([by_id.get(id_, by_id.get(label, -1)) for id_, label in pairs], np.int64)
    file = listed.path.name
    if (rows < 0).all():
        remedy = f"Give it a column id with the log's ids, such as {show(nodes['id'].iloc[0])}."
        raise InputError(f"--{name}: {file} names none of the log's {name}. {remedy}")
    if unheard := len(listed.ids) - len(set(rows[rows >= 0].tolist())):
        harm = " If they do send, every share of delivery here is too high." * (name == "devices")
        remarks.warnings.append(
            f"{file}: the log lacks {unheard:,} of its {len(listed.ids):,} {name}, so the scenario does too.{harm}"
        )
    return rows


def _moving(log: UplinkLog) -> Bools:
    fixes, moving = log.uplinks[["device", *_DEGREES]].dropna(), np.zeros(len(log.devices), bool)
    if len(fixes):
        import pyproj

        middles = fixes.groupby("device")[_DEGREES].transform("median")
        ends = [*fixes[_DEGREES].to_numpy().T.tolist(), *middles.to_numpy().T.tolist()]
        away_m = pd.Series(pyproj.Geod(ellps="WGS84").inv(*ends)[2], fixes.index)
        reach_m = away_m.groupby(fixes["device"]).quantile(0.9)
        moving[reach_m.index] = reach_m > _MOVING_M
    return moving


def _project(origin: tuple[float, float], points: Floats, inverse: bool = False) -> Floats:
    """Project the points that are known, and leave the others NaN."""
    known, projected = ~np.isnan(points).any(axis=1), np.full(points.shape, np.nan)
    if known.any():
        projected[known] = project(origin, points[known], inverse)
    return projected


def _filled(points_m: Floats, rows: np.ndarray, partners_m: Floats, spacing_m: float) -> Floats:
    """Positions with each gap filled: the median of the node's partners, and a step along a spiral to part them."""
    unknown = np.flatnonzero(np.isnan(points_m[:, 0]))
    centres_m = pd.DataFrame(partners_m).groupby(rows).median().reindex(unknown).fillna(0.0)
    turn = centres_m.groupby([0, 1]).cumcount().to_numpy() + 1
    # By the golden angle, so that the spiral is filled evenly.
    steps_m = spacing_m * np.sqrt(turn / np.pi) * np.exp(2.39996j * turn)
    filled_m = points_m.copy()
    filled_m[unknown] = centres_m.to_numpy() + np.column_stack([steps_m.real, steps_m.imag])
    return filled_m
