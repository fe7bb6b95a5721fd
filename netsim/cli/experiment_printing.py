"""What `compare` and `sweep` print: tables for people, and the same means as JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from netsim.cli.printing import incomplete_mark, print_folder, print_in_parts, print_title
from netsim.plots.text import estimates
from netsim.plots.text.metrics import comparable, leading_metrics
from netsim.plots.text.wording import counted
from netsim.results.comparison import Comparison

_MOST_POINT_ROWS = 60


def print_comparison(comparison: Comparison) -> None:
    """Print the leading means and paired differences of a comparison or a sweep, and where it is stored."""
    summary = comparison.summary
    varied, metrics = summary.get("varied", {}), leading_metrics(summary, comparison.means)
    size = f"{counted(math.prod(map(len, varied.values())), 'point')}, " if varied else ""
    size += f"{counted(len(summary['controllers']), 'controller')}, {counted(len(summary['seeds']), 'seed')}"
    print_title(f"{summary['name']}: {size}{incomplete_mark(summary)}")
    against = f"Paired differences from {estimates.baseline_of(summary)} (* distinguishable from zero)"
    for title, table, shown in (
        ("Means, with 95% intervals", comparison.means, metrics),
        (against, comparison.differences, comparable(metrics)),
    ):
        if shown and len(table):
            rows = estimates.table(table, shown, summary)
            if varied:
                _print_points(title, rows, summary)
            else:
                print_in_parts(title, rows, labels=1)
    print("", *estimates.cautions(summary, comparison.runs, metrics), sep="\n")
    print_folder(comparison.folder)


def _print_points(title: str, rows: pd.DataFrame, summary: dict[str, Any]) -> None:
    """Print the first rows of a sweep's table, with the varied keys shortened where that is unambiguous."""
    # Whole keys would crowd out the numbers.
    ends = {key: key.rpartition(".")[2] for key in summary["varied"]}
    names = {key: end for key, end in ends.items() if [*ends.values()].count(end) == 1 and end.islower()}
    several = len(summary["controllers"]) > 1
    if not several:
        rows = rows.drop(columns="Controller")
    print_in_parts(title, rows.rename(columns=names)[:_MOST_POINT_ROWS], labels=len(ends) + several)
    if len(rows) > _MOST_POINT_ROWS:
        print(f"The first {_MOST_POINT_ROWS} of {len(rows):,} rows.")


def nested_means(result: Comparison) -> Any:
    """A comparison's means by controller and metric. For a sweep, a list with those of each point.

    If the user chose a baseline, each mean but the baseline's own has its paired `difference` beside it.
    """
    keys = list(result.summary.get("varied", ()))
    # A comparison names its controllers even if no run has ended.
    points: dict[tuple[Any, ...], Any] = (
        {} if keys else {(): {one: {} for one in result.summary["controllers"]}}
    )
    for point, controller, metric, estimate in _estimates(result.means, keys):
        points.setdefault(point, {}).setdefault(controller, {})[metric] = estimate
    if result.summary["baseline"]:
        for point, controller, metric, estimate in _estimates(result.differences, keys):
            points[point][controller][metric]["difference"] = estimate
    if not keys:
        return points[()]
    return [
        {"point": dict(zip(keys, point, strict=True)), "controllers": means}
        for point, means in points.items()
    ]


def _estimates(
    table: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], str, str, dict[str, Any]]]:
    """The point, controller, metric and estimate of each row, with None for a number that JSON cannot hold."""
    columns = table[["controller", "metric", "mean", "ci95", *keys]]
    for controller, metric, mean, ci95, *point in columns.itertuples(index=False, name=None):
        estimate = {
            name: one if math.isfinite(one) else None for name, one in (("mean", mean), ("ci95", ci95))
        }
        yield tuple(point), controller, metric, estimate
