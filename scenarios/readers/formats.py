"""Tells a data file's format from its content, and names those that cannot be read."""

import io
import re
import zipfile
import zlib

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_FILE_BYTES
from netsim.scenarios.readers.text import too_large

ZIP = b"PK\x03\x04"
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError)

_AS_TABLE = "Save it as xlsx or CSV."
_AS_POINTS = "Export it as GeoJSON, KML or CSV."
_UNPACK = "Unpack it, and name the file that it holds."
_SIGNATURES = (
    (rb"\0\0\x27\x0a\0\0", "a shapefile", _AS_POINTS),
    (rb"SQLite format 3\0.{52}GP", "a GeoPackage", _AS_POINTS),
    (rb"SQLite format 3\0", "an SQLite database", _AS_TABLE),
    (rb"PAR1\x15", "a Parquet file", _AS_TABLE),
    (rb"ARROW1\0", "an Arrow or Feather file", _AS_TABLE),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _AS_TABLE),
    (rb"\x89HDF", "an HDF5 or NetCDF file", _AS_TABLE),
    (rb"GRIB...[\x01\x02]", "a GRIB file", _AS_TABLE),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _AS_TABLE),
    (rb"\x93NUMPY", "a NumPy file", _AS_TABLE),
    (rb"%PDF-", "a PDF document", _AS_TABLE),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*", "an image", "Give the numbers as xlsx or CSV."),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY", "packed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "packed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", _UNPACK),
    (rb".{257}ustar[ \0]", "a tar archive", _UNPACK),
    (rb" \d{5} [^\n]{52}\r?\n \d{17}", "a TMY2 file", "Fetch the site as TMY3 or EPW."),
)
_ARCHIVES = (
    (r"xl/workbook\.bin", "an xlsb workbook", _AS_TABLE),
    (r"content\.xml", "an OpenDocument file, such as ods", _AS_TABLE),
    (r"word/document\.xml", "a Word document", _AS_TABLE),
    (r".*\.iwa", "a Numbers document", _AS_TABLE),
    (r".*\.shp", "a zipped shapefile", _AS_POINTS),
)
_XML_FORMATS = {
    "kml": "KML",
    "gpx": "GPX",
    "html": "an HTML page",
    "table": "an HTML table",
    "osm": "OpenStreetMap XML",
    "workbook": "an Excel 2003 XML workbook",
    "featurecollection": "GML",
}
_JSON = re.compile(r"\s*(\[\s*)?\{|\s*\[\s*[\[\]]|\s*(//|/\*).*\n\s*[\[{]")
# A table's header may start with a name such as <time>.
_XML = re.compile(r"\s*<(\?xml|!--|!doctype|(kml|gpx|html|table)\b|[\w:]+\s[^<>]*=)", re.I)


def is_json(text: str) -> bool:
    """Whether a text starts as JSON does."""
    return bool(_JSON.match(text[:1000]))


def is_xml(text: str) -> bool:
    """Whether a text starts as XML or HTML does."""
    return bool(_XML.match(text[:1000]))


def xml_format(text: str) -> str:
    """The format of an XML text, as a message would name it."""
    root = xml_root(text).rpartition(":")[2]
    return _XML_FORMATS.get(root.lower(), f"XML with the root <{root:.40}>")


def xml_root(text: str) -> str:
    """The name of an XML text's root element, with any prefix; empty if it has none."""
    found = re.search(r"<([^\W\d][\w:.-]*)", re.sub(r"(?s)<!--.*?(?:-->|$)", "", text[:100_000]))
    return found[1] if found else ""


def unsupported(name: str, remedy: str) -> InputError:
    """The error for a file in a format that is recognised but cannot be read."""
    return InputError(f"it is {name}, which cannot be read here. {remedy}")


def unpacked(data: bytes) -> bytes:
    """The KML inside a KMZ archive, or else the data as they are. Raises InputError for a known, unreadable format."""
    for signature, name, remedy in _SIGNATURES:
        if re.match(signature, data, re.S):
            raise unsupported(name, remedy)
    if not data.startswith(ZIP):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return data if "xl/workbook.xml" in archive.namelist() else _kml_in(archive)
    except ZIP_FAULTS as error:
        remedy = "Save it as xlsx or KMZ again, with no password."
        raise InputError(f"it cannot be read as a workbook or as KMZ ({error}). {remedy}") from None


def _kml_in(archive: zipfile.ZipFile) -> bytes:
    # macOS adds a hidden twin of each file.
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    found = [name for name in names if name.lower().endswith(".kml")]
    if not found:
        for pattern, format_name, remedy in _ARCHIVES:
            if any(re.fullmatch(pattern, name, re.I) for name in names):
                raise unsupported(format_name, remedy)
        raise unsupported("a zip archive", _UNPACK)
    if len(found) > 1 and "doc.kml" not in found:
        raise unsupported(f"an archive of {len(found)} KML files", "Unpack it, and name one of them.")
    part = archive.getinfo(found[0] if len(found) == 1 else "doc.kml")
    # Only these two methods unpack a bounded amount at a time.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise unsupported("a zip archive that is packed unlike KMZ", _UNPACK)
    if part.file_size > MAX_FILE_BYTES:
        raise too_large(MAX_FILE_BYTES)
    with archive.open(part) as stream:
        return stream.read(MAX_FILE_BYTES)
