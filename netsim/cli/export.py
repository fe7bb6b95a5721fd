"""`netsim export`: stored results as GeoJSON."""

import collections
import sys
from pathlib import Path
from typing import Annotated

import typer

from netsim.scenarios.errors import InputError


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file. Default: the folder's name with .geojson.")
    ] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Where (0, 0) lies, for results in metres alone.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier export.")] = False,
) -> None:
    """Write the nodes and links of stored results as GeoJSON, for QGIS."""
    from netsim.experiments.loading import load_result
    from netsim.plots.text.wording import counted, words
    from netsim.results.exports.features import FEATURE
    from netsim.results.exports.geojson import Mappable, write_geojson

    degrees, result = _degrees(origin), load_result(folder)
    if not isinstance(result, Mappable):
        raise InputError(
            f"{folder} holds a {type(result).__name__.lower()}, which has no positions. "
            "Name the folder of a run, a lifetime study, a plan, a risk study or a calibration."
        )
    collection, path = result.to_geojson(origin=degrees), out or Path(f"{folder.resolve().name}.geojson")
    write_geojson(collection, path, overwrite)

    found = collection["features"]
    sorts = collections.Counter(one["properties"][FEATURE] for one in found)
    seeds = len(result.devices["seed"].unique()) if result.summary.get("experiment") == "lifetime" else 1
    contents = ", ".join(counted(count // seeds, words(sort)) for sort, count in sorts.items())
    print(f"Wrote {path}: {contents}" + f", once for each of {seeds:,} seeds" * (seeds > 1))
    if unplaced := sum(one["geometry"] is None for one in found):
        reason = "since a calibration made up the positions"
        print(
            f"Warning: {unplaced:,} of the {len(found):,} features have no geometry, {reason}.",
            file=sys.stderr,
        )
    if not result.summary["complete"]:
        print(f"Warning: the results in {folder} are incomplete.", file=sys.stderr)


def _degrees(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--origin {text}: write LAT,LON in degrees, like --origin 47.37,8.54.") from None
    return latitude, longitude
