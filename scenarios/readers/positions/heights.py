"""Finds the antennas' heights above ground in a position list."""

import dataclasses
import re

import numpy as np

from netsim.models.arrays import Bools, Floats
from netsim.scenarios.errors import InputError
from netsim.scenarios.readers.positions import coordinates
from netsim.scenarios.readers.tabular.cells import NEGATIVE_CODES, Column, Remarks, choice_note

_ABOVE_GROUND = re.compile(r"\b(agl|above ground( level)?)\b")
_ABOVE_THE_SEA = re.compile(r"\b(gps|gnss|a?msl|m?asl|sea|ellipsoid\w*|geoid|wgs\w*)\b")
_ANTENNA = re.compile(r"\b(antenna|ant)\b")


def read_heights_m(columns: list[Column], known: Bools, remarks: Remarks) -> Floats:
    """The height above ground of each row that `known` marks as having a position, or NaN where none is given."""
    named = [
        one for one in columns if ("height" in one.words or one.name_matches(_ABOVE_GROUND)) and one.is_filled
    ]
    fitting = [(one, plain) for one in named if (plain := _as_height(one))]
    with_unit = [(one, plain) for one, plain in fitting if coordinates.has_unit(plain)]
    # A bare "height" may well be above the sea.
    found = with_unit or [pair for pair in fitting if pair[0].name_matches(_ANTENNA, _ABOVE_GROUND)]
    found = [pair for pair in found if "height" in pair[0].words] or found
    if len(found) > 1 and with_unit:
        raise InputError(f"the height has two columns ({found[0][0].label}, {found[1][0].label}). Keep one.")
    heights_m, doubt = np.full(known.sum(), np.nan), "If it is metres above ground, name it height_m."
    if len(found) == 1:
        column, plain = found[0]
        try:
            heights_m = _heights_m(plain, known)
        except InputError as error:
            if with_unit:
                raise
            named, doubt = [column], f"At {error}"
        else:
            remarks.notes.append(choice_note("heights", column, named))
            if not with_unit:
                remarks.warnings.append(
                    f"column {column.label} has no unit, and was read as metres above ground. "
                    "Name it height_m or height_ft."
                )
            return heights_m
    if named:
        remarks.warnings.append(f"column {named[0].label} was ignored. {doubt}")
    return heights_m


def is_height(column: Column) -> bool:
    """Whether a column may be a node's height above ground."""
    return _as_height(column) is not None


def _as_height(column: Column) -> Column | None:
    """The column under the name "height" and its unit, if it may be a node's height above ground."""
    name = re.sub(r"(?i)(?<![^\W_])(agl|above[ _]ground([ _]level)?|ant)(?![^\W_])", "", column.name)
    name = re.sub(r"(?i)^altitude", "height", name) if column.name_matches(_ABOVE_GROUND) else name
    fits = coordinates.is_length(name, ("height",)) and not column.name_matches(_ABOVE_THE_SEA)
    return dataclasses.replace(column, name=name) if fits else None


def _heights_m(column: Column, known: Bools) -> Floats:
    heights, unit_m = coordinates.metres(column)
    heights_m = np.where(np.isin(heights, (*NEGATIVE_CODES, 9999)), np.nan, heights * unit_m)
    odd = known & ((heights_m < 0.1) | (heights_m > 10_000))
    column.refuse(odd, "is not a height of 0.1 to 10000 m. Mend or clear it.")
    return np.asarray(heights_m[known])
