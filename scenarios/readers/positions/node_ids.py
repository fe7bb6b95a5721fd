"""Finds the column of ids in a position list."""

import itertools
import re

from netsim.models.arrays import Bools
from netsim.scenarios.errors import printable
from netsim.scenarios.readers.positions.geojson import FEATURE_NUMBER
from netsim.scenarios.readers.tabular.cells import Column, Remarks, choice_note, pick_column, unescape

# Best first. Within a rank, the file's order decides.
_RANKS = (
    r"^id$",
    r"^name$",
    r"^ids (gateway|device) id$",
    r"( id|eui)$",
    r"\b(gateway|gw|device|dev|node|site|sensor)id$",
)
_OF_ONE_OBJECT = re.compile(r"^(gateway|device|end device) (?=(id|name)$)")
# Numbers of rows, and ids of what many nodes share.
_NOT_OF_A_NODE = re.compile(
    r"\b(row|line|index|tenant|org|organi[sz]ation|app|application|net|network|server|cluster"
    r"|profile|plan|region|config|owner|project|group|brand|model|band|type|vendor|join) ?(id|eui)$|\bcontact\b"
)


def read_ids(
    columns: list[Column], wanted: str | None, known: Bools, remarks: Remarks
) -> tuple[list[str], Column | None]:
    """The id of each row that `known` marks as having a position, or else empty text; and the column of the ids."""
    ranked = id_columns(columns)
    if wanted is not None and wanted.lower() == "id" and not any(one.words == ["id"] for one in columns):
        wanted = FEATURE_NUMBER if any(one.name == FEATURE_NUMBER for one in columns) else wanted
    column = next(iter(ranked), None) if wanted is None else pick_column(columns, wanted, "id_column")
    if column is None:
        remarks.notes.append("no ids")
        return [""] * int(known.sum()), None
    remarks.notes.append(choice_note("ids", column, ranked if wanted is None else []))
    given = list(itertools.compress(column.cells, known))
    ids = [printable(unescape(name)) for name in given]
    warnings = remarks.warnings
    if any(name != printable(name) for name in given):
        warnings.append(f"control characters in the ids in {column.label} were spelt out.")
    if hashed := [name for name in ids if name.startswith("#") and column.position == 1]:
        warnings.append(f'"{hashed[0]:.40}" was read as an id. To leave a row out, put a blank after the #.')
    if any(re.fullmatch(r"\d[.,]\d+E\+\d\d", name) for name in ids):
        warnings.append(f"a spreadsheet has rounded ids in {column.label} to numbers. Export them as text.")
    if len(set(ids) - {""}) < len(ids) - ids.count(""):
        warnings.append(f"the ids in {column.label} repeat. Set id_column to a column of unique ones.")
    if "" in ids and (full := [other for other in ranked if all(itertools.compress(other.cells, known))]):
        warnings.append(f"{ids.count('')} nodes have no {column.label}. Set id_column to {full[0].label}.")
    return ids, column


def id_columns(columns: list[Column]) -> list[Column]:
    """The columns that may hold ids, best first. Names decide, so that editing the rows changes no id."""
    ranks = {}
    for at, column in enumerate(columns):
        words = " ".join(column.words)
        words = _OF_ONE_OBJECT.sub("", words) if "." in column.name else words
        rank = next((rank for rank, form in enumerate(_RANKS) if re.search(form, words)), None)
        # pandas gives GeoJSON its index as the features' ids.
        if words == FEATURE_NUMBER and column.cells != [str(number - 1) for number in column.lines]:
            rank = len(_RANKS)
        if rank is not None and any(column.cells) and not _NOT_OF_A_NODE.search(words):
            ranks[at] = rank
    return [columns[at] for at in sorted(ranks, key=ranks.__getitem__)]
