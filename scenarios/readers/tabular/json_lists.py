"""Reads JSON lists of objects, such as a network server's list of gateways, as columns."""

from collections.abc import Callable, Iterator
from typing import Any

from netsim.scenarios.errors import InputError
from netsim.scenarios.limits import MAX_COLUMNS, MAX_NESTING, MAX_VALUES
from netsim.scenarios.readers.documents import TOO_DEEP
from netsim.scenarios.readers.tabular.cells import Column, Remarks

_TOTALS = ("totalcount", "total", "count")


def find_list(document: Any, fits: Callable[[list[str]], bool], remarks: Remarks) -> list[Column]:
    """The columns of the one list whose objects have the keys that `fits` asks for. Empty if there is none.

    Nested keys are joined by dots, as in antennas.0.location.latitude.
    """
    found = list(_lists(document, "", fits, 0))
    if len(found) > 1:
        raise InputError(f'it has several lists, "{found[0][0]:.60}" and "{found[1][0]:.60}". Keep one.')
    if not found:
        # One object, such as a server gives for one gateway.
        record = _flat(document) if isinstance(document, dict) else {}
        return as_columns([record], "object") if fits(list(record)) else []
    ((path, records),) = found
    if path:
        remarks.notes.append(f'the list "{path:.60}"')
    for key, total in document.items() if isinstance(document, dict) else ():
        is_total = key.lower().replace("_", "") in _TOTALS and str(total).isdecimal() and len(str(total)) < 10
        if is_total and int(total) > len(records):
            remarks.warnings.append(
                f"it lists {len(records)} of the {total} that {key} counts. Ask the server for all pages."
            )
    return as_columns(records, "object")


def _lists(
    value: Any, path: str, fits: Callable[[list[str]], bool], depth: int
) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, list) and all(isinstance(item, dict | None) for item in value):
        records = [_flat(item or {}) for item in value]
        if fits(_keys(records)):
            yield path, records
    elif isinstance(value, dict) and not _is_node(value):
        if _is_keyed(value):
            records = [{"id": key} | _flat(item) for key, item in value.items()]
            if fits(_keys(records)):
                yield path, records
                return
        for key, item in value.items():
            yield from _lists(item, f"{path}.{key}".lstrip("."), fits, depth + 1)


def _keys(records: list[dict[str, Any]]) -> list[str]:
    """Every key that any of the objects has, in order of first use."""
    return list(dict.fromkeys(name for record in records for name in record))


def _is_node(value: dict[str, Any]) -> bool:
    """Whether an object is one gateway or device of The Things Stack, whose antennas are no list of nodes."""
    return isinstance(value.get("ids"), dict)


def _is_keyed(value: dict[str, Any]) -> bool:
    """Whether an object lists others by their ids: there are several, and they share a key."""
    items = list(value.values())
    return (
        len(items) > 1 and all(isinstance(item, dict) for item in items) and bool(items[0].keys() & items[1])
    )


def _flat(value: Any, path: str = "", depth: int = 0) -> dict[str, Any]:
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if (
        isinstance(value, dict)
        and value.get("type") == "Point"
        and isinstance(value.get("coordinates"), list)
    ):
        value = dict(zip(("longitude", "latitude"), value["coordinates"], strict=False))
    elif isinstance(value, list):
        value = {str(at): item for at, item in enumerate(value) if isinstance(item, dict)}
    elif not isinstance(value, dict):
        return {path: value}
    flat: dict[str, Any] = {}
    for key, item in value.items():
        flat |= _flat(item, f"{path}.{key}" if path else key, depth + 1)
    return flat


def as_columns(
    records: list[dict[str, Any]], counted_in: str, numbers: list[int] | None = None
) -> list[Column]:
    """Turn flat records into a column for each key. Numbers stay text, since they may be ids.

    Messages count the records from 1, unless `numbers` gives the place of each.
    """
    names, numbers = _keys(records), numbers or list(range(1, len(records) + 1))
    if len(names) > MAX_COLUMNS or len(names) * len(records) > MAX_VALUES:
        raise InputError(f"its {counted_in}s have {len(names):,} properties. Keep those that are needed.")
    return [
        Column(name[:200], 0, _cells(records, name), numbers, ".", counted_in=counted_in) for name in names
    ]


def _cells(records: list[dict[str, Any]], name: str) -> list[str]:
    return ["" if (value := record.get(name)) is None else str(value).strip() for record in records]
