"""Tables II to IV of Tung et al., and Table III's brute force on a narrower channel."""

from collections.abc import Iterator, Mapping, Sequence

from netsim.papers.findings import BarPlot, Finding, TableRow, series_of
from netsim.papers.runs import Runs
from netsim.papers.tung.experiments import NARROW, OURS, PUBLISHED
from netsim.papers.tung.metrics import AXIS, QUANTITY, RATE, SERVED, mean

PublishedTable = Mapping[str, Sequence[float]]
"""A table of the paper: for each size of network, a value for each of its methods."""

_TABLE_II: dict[str, PublishedTable] = {
    SERVED: {
        "3x15": (4.7, 4.4, 0.8, 0.8, 6.7),
        "4x15": (5.5, 5.3, 1.9, 1.7, 7.4),
        "5x15": (6.3, 5.9, 2.7, 2.5, 7.8),
        "5x12": (5.9, 5.5, 3.5, 3.0, 7.8),
        "5x18": (6.3, 6.1, 2.4, 2.1, 7.8),
        "5x24": (6.6, 6.4, 1.5, 1.5, 7.8),
    },
    RATE: {
        "3x15": (5.3, 4.8, 3.5, 3.2, 3.4),
        "4x15": (6.3, 5.7, 5.1, 4.5, 3.7),
        "5x15": (7.1, 6.4, 6.6, 5.7, 3.9),
        "5x12": (6.9, 6.7, 7.1, 5.8, 3.9),
        "5x18": (7.2, 6.9, 6.3, 5.4, 3.9),
        "5x24": (7.5, 7.2, 5.6, 5.1, 3.9),
    },
}
_OPTIMISERS = ("dif_coalition", "dif_nearest", "modified_bb", "exhaustive")
_TABLE_III: dict[str, PublishedTable] = {
    SERVED: {
        "2x8": (3.7, 3.47, 5.03, 5.2),
        "3x8": (4.6, 4.3, 6.0, 6.5),
        "3x12": (5.8, 5.5, 6.5, 7.4),
        "5x15": (6.3, 5.9, 7.8),
        "5x20": (6.5, 6.2, 7.8),
        "5x25": (6.7, 6.4, 7.8),
    }
}
_TABLE_IV: dict[str, PublishedTable] = {
    SERVED: {
        "20x50": (14.4, 10.8, 19.74),
        "30x100": (22.1, 17.8, 29.3),
        "50x100": (28.7, 22.7, 47.1),
        "50x200": (35.2, 27.7, 47.2),
        "70x200": (41.7, 35.5, 67.9),
    },
    RATE: {
        "20x50": (41.4, 30.1, 19.74),
        "30x100": (57.9, 44.8, 29.3),
        "50x100": (81.4, 67.9, 47.1),
        "50x200": (93.3, 71.9, 47.2),
        "70x200": (114.1, 97.9, 67.9),
    },
}


def tables(runs: Runs) -> Iterator[Finding]:
    """Yield the rows and bars of the paper's tables."""
    usual = "Each device needs 0.5 bit/s/Hz."
    yield from _table(runs, "Table II", PUBLISHED, _TABLE_II, usual)
    beyond = "exhaustive refuses 5x15 and beyond, where the paper has no brute force either."
    yield from _table(runs, "Table III", _OPTIMISERS, _TABLE_III, f"{usual} {beyond}")
    yield from _narrow_channel(runs)
    inferred = (
        "The paper states no rate. It must be 1 bit/s/Hz, since its modified BB's total equals its count."
    )
    yield from _table(runs, "Table IV", _OPTIMISERS, _TABLE_IV, inferred)


def _table(
    runs: Runs, source: str, methods: Sequence[str], tables: Mapping[str, PublishedTable], caption: str
) -> Iterator[Finding]:
    for metric, table in tables.items():
        groups = {}
        for at, values in table.items():
            groups[at] = [
                TableRow(source, f"{at}, {QUANTITY[metric]}", method, value, mean(runs, method, metric, at))
                for method, value in (*zip(methods, values, strict=False), (OURS, None))
            ]
            yield from groups[at]
        yield BarPlot(
            source, AXIS[metric], "Access points x devices", AXIS[metric], series_of(groups), caption
        )


def _narrow_channel(runs: Runs) -> Iterator[TableRow]:
    remark = "Without shadowing and fading, which the paper has. That was chosen to match its brute force."
    for at in NARROW.points:
        stated = dict(zip(_OPTIMISERS, _TABLE_III[SERVED][at], strict=True))
        for method in NARROW.methods:
            measured = runs.mean(NARROW, method, SERVED, at)
            yield TableRow(
                "Table III, narrow channel",
                f"{at}, served",
                method,
                stated[method],
                measured,
                remark,
                "fitted",
            )
