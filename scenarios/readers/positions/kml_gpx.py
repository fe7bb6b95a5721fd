"""Reads the points of KML and GPX files, through libraries, once the XML is known to be safe."""

import re
from typing import TYPE_CHECKING, Any
from xml.parsers import expat

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_NESTING, MAX_XML_ELEMENTS
from netsim.scenarios.readers.formats import unsupported, xml_format, xml_root
from netsim.scenarios.readers.positions.geojson import points_of
from netsim.scenarios.readers.tabular.cells import Column, Remarks

if TYPE_CHECKING:
    from xml.dom.minidom import Element

    from gpxpy.gpx import GPX

_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
_TUPLE = re.compile(rf"{_NUMBER},{_NUMBER}(?:,(?P<altitude>{_NUMBER}))?")


def read_xml_points(text: str, remarks: Remarks) -> list[Column]:
    """A KML text's placemarks or a GPX text's waypoints, as `points_of` gives them. Other XML raises InputError."""
    name = xml_format(text)
    if name not in ("KML", "GPX"):
        raise unsupported(name, "Export it as GeoJSON, KML, GPX or CSV.")
    text = safe_xml(text)
    if name == "KML":
        remarks.notes.append("positions from KML placemarks")
        return points_of(_placemarks(text, remarks.warnings), "placemark", remarks.warnings)
    remarks.notes.append("positions from GPX waypoints")
    return points_of(_waypoints(text, remarks.warnings), "waypoint", remarks.warnings)


def safe_xml(text: str) -> str:
    """Check that XML is well-formed and within the limits, and drop its declaration and its root's prefix.

    A DOCTYPE is refused. Only there can entities be defined, which expand without bound or fetch other files.
    """
    count = depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1 + len(attributes), depth + 1
        if count > MAX_XML_ELEMENTS:
            raise InputError(f"it holds over {MAX_XML_ELEMENTS:,} elements and attributes. Export it as CSV.")
        if depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep. Export it without its folders.")

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1

    def other_node(*content: str) -> None:
        start("", {})
        end("")

    def doctype(*declaration: Any) -> None:
        raise InputError("it has a DOCTYPE, which KML and GPX do not use. Remove that declaration.")

    # The text is decoded, so a declared encoding would mislead. Lines keep their numbers.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CommentHandler = parser.ProcessingInstructionHandler = other_node
    parser.StartCdataSectionHandler, parser.StartDoctypeDeclHandler = other_node, doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"this is not valid XML: {error}. Mend it there, or export it again.") from None
    prefix = xml_root(text).rpartition(":")[0]
    return re.sub(rf"(</?){re.escape(prefix)}:", r"\1", text) if prefix else text


def _placemarks(text: str, warnings: list[str]) -> list[dict[str, Any]]:
    from xml.dom import expatbuilder

    # Google Earth may use a prefix that it has not declared.
    document = expatbuilder.parseString(text, namespaces=False)
    placemarks = document.getElementsByTagName("Placemark")
    if links := len(document.getElementsByTagName("NetworkLink")):
        if not placemarks:
            raise InputError("this KML only links to other files. Export the places themselves.")
        warnings.append(f"{links} links to other KML files were not followed.")
    return [_feature(placemark, number) for number, placemark in enumerate(placemarks, start=1)]


def _feature(placemark: "Element", number: int) -> dict[str, Any]:
    import kml2geojson as kml

    heights_m = []
    for point in kml.get(placemark, "Point"):
        written = kml.val(kml.get1(point, "coordinates"))
        # The library would take the first two of 8,5,47,3.
        found = _TUPLE.fullmatch(written) if len(written) < 200 else None
        if written and not found:
            remedy = "Write longitude,latitude with decimal points."
            raise InputError(f'placemark {number}: "{written:.40}" is not a position. {remedy}')
        if found and kml.val(kml.get1(point, "altitudeMode")) == "relativeToGround":
            heights_m.append(float(found["altitude"] or 0))
    try:
        # Without a schema every field stays text, as an id must.
        feature: dict[str, Any] = kml.build_feature(placemark, {})
    except (ValueError, LookupError) as error:
        raise InputError(f"placemark {number} is not valid KML ({error!s:.80}). Mend or remove it.") from None
    # Programs number their placemarks anew at each export.
    feature.pop("id", None)
    if len(heights_m) == 1 and heights_m[0] >= 0.1:
        feature["properties"]["altitude above ground (m)"] = heights_m[0]
    return feature


def parse_gpx(text: str) -> "GPX":
    """Parse a GPX text that `safe_xml` has passed. Raises InputError."""
    import gpxpy
    from gpxpy.gpx import GPXException

    try:
        return gpxpy.parse(text)
    except (GPXException, ValueError) as error:
        raise InputError(f"it is not valid GPX ({error!s:.120}). Mend it, or export it again.") from None


def _waypoints(text: str, warnings: list[str]) -> list[dict[str, Any]]:
    document = parse_gpx(text)
    if paths := len(document.tracks) + len(document.routes):
        if not document.waypoints:
            remedy = 'Give a waypoint for each node, or move devices by mobility = { model = "track", file = ... }.'
            raise InputError(f"this GPX holds only tracks or routes. {remedy}")
        warnings.append(f"{paths} tracks or routes left out.")
    return [
        {
            "geometry": {"type": "Point", "coordinates": [point.longitude, point.latitude]},
            "properties": {"name": point.name},
        }
        for point in document.waypoints
    ]
