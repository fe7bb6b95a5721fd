"""`to_geojson`, for every result that has positions, and the file that it writes."""

import json
import os
from pathlib import Path
from typing import Any, BinaryIO, overload

import pandas as pd

from netsim.results.exports.features import Json, features
from netsim.results.storage.side_file import SideFile
from netsim.scenarios.errors import InputError

_HEAD = {"type": "FeatureCollection", "generator": "netsim"}
_OPENING = json.dumps(_HEAD).removesuffix("}")
"""What tells an export from a user's own GeoJSON, such as a list of positions, which is never replaced."""

Origin = tuple[float, float]
MapTables = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]
"""The devices, the access points and, if there are any, the links."""


class Mappable:
    """A result whose nodes have positions."""

    def _map_tables(self) -> MapTables:
        raise NotImplementedError

    @overload
    def to_geojson(self, path: None = None, *, origin: Origin | None = None) -> Json: ...

    @overload
    def to_geojson(
        self, path: str | os.PathLike[str], *, origin: Origin | None = None, overwrite: bool = False
    ) -> None: ...

    def to_geojson(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        origin: Origin | None = None,
        overwrite: bool = False,
    ) -> Json | None:
        """Write the nodes and their links as a GeoJSON file, or without a `path` return them as a dict.

        Results in metres alone need the `origin`, the latitude and longitude of (0, 0). An earlier export is replaced
        only with `overwrite`. See docs/guides/running/export.md.
        """
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"path: {path!r:.60} is not a file's name. Give one, and any origin as origin=.")
        collection: Json = {**_HEAD, "features": features(*self._map_tables(), origin)}
        if path is None:
            return collection
        write_geojson(collection, Path(path), overwrite)
        return None


def write_geojson(collection: Json, path: Path, overwrite: bool) -> None:
    """Write what `to_geojson` has returned, with a line for each feature. The file appears whole or not at all."""
    with _GeoJsonFile(path, overwrite) as file:
        file.write(collection["features"])


class _GeoJsonFile(SideFile):
    _option, _noun, _sort = "--out", "export", "GeoJSON file that netsim wrote"

    def write(self, found: list[Any]) -> None:
        with self._finishing(), self._draft.open("w", encoding="utf-8", newline="\n") as stream:
            stream.write(f'{_OPENING}, "features": [')
            for place, feature in enumerate(found):
                text = json.dumps(feature, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
                stream.write(f"{',' * bool(place)}\n{text}")
            stream.write("\n]}\n")

    def _is_of_this_sort(self, stream: BinaryIO) -> bool:
        return stream.read(len(_OPENING)) == _OPENING.encode()
