"""`netsim sweep`."""

import json
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsim.cli import options
from netsim.cli.experiments import Afresh, Cluster, Out, RetryFailed, Seeds, concluded, names
from netsim.cli.options import Figures, Jobs, Json, NoReport, ScenarioName, Set
from netsim.cli.streams import output_kept_clear

if TYPE_CHECKING:
    from netsim.results.sweep import Sweep

_MOST_ROWS = 60


def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2",
            help="A dotted key and its values. Repeatable; the first is the figures' axis.",
        ),
    ],
    seeds: Seeds,
    controllers: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The others are set against the first. Default: the scenario's."),
    ] = None,
    out: Out = None,
    set_: Set = None,
    as_json: Json = False,
    no_report: NoReport = False,
    figures: Figures = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    overwrite: Afresh = False,
    retry_failed: RetryFailed = False,
) -> None:
    """Run a grid of values, controllers and seeds. The same command resumes it."""
    from netsim.experiments.conducting import Options, conduct
    from netsim.experiments.sweeping import sweep_grid
    from netsim.results.sweep import Sweep
    from netsim.scenarios.loading import load

    how = Options(
        out, jobs, cluster, not no_report, figures, overwrite, retry_failed, progress=True, always_store=True
    )
    with output_kept_clear(as_json):
        checked = load(scenario, options.overrides(set_))
        grid = sweep_grid(
            checked, options.varied(vary), None if controllers is None else names(controllers), seeds
        )
        result, status = concluded(lambda: conduct(Sweep, checked, grid, how), overwrite)
    if as_json:
        print(json.dumps(_means_by_point(result), indent=2, allow_nan=False))
    else:
        _print(result)
    raise typer.Exit(status)


def _means_by_point(result: "Sweep") -> list[dict[str, Any]]:
    """At each point, what `compare --json` prints."""
    keys = list(result.summary["varied"])
    points: dict[tuple[Any, ...], dict[str, Any]] = {}
    columns = result.means[["controller", "metric", "mean", "ci95", *keys]]
    for controller, metric, mean, ci95, *point in columns.itertuples(index=False, name=None):
        values = {name: one if math.isfinite(one) else None for name, one in (("mean", mean), ("ci95", ci95))}
        points.setdefault(tuple(point), {}).setdefault(controller, {})[metric] = values
    return [
        {"point": dict(zip(keys, point, strict=True)), "controllers": means}
        for point, means in points.items()
    ]


def _print(result: "Sweep") -> None:
    from netsim.cli.printing import console, print_folder, print_table
    from netsim.plots import estimates
    from netsim.plots.wording import counted

    summary, metrics = result.summary, estimates.leading(result.means)
    counts = {
        "point": math.prod(map(len, summary["varied"].values())),
        "controller": len(summary["controllers"]),
    }
    size = ", ".join(
        counted(count, noun) for noun, count in (counts | {"seed": len(summary["seeds"])}).items()
    )
    console().print(
        f"{summary['name']}: {size}{' (incomplete)' * (not summary['complete'])}",
        style="bold",
        soft_wrap=True,
    )
    against = f"Paired differences from {next(iter(summary['controllers']))} (* distinguishable from zero)"
    for title, table in ("Means, with 95% intervals", result.means), (against, result.differences):
        if metrics and len(table):
            rows = estimates.table(table, metrics, summary)
            # Whole keys would crowd out the numbers.
            rows = rows.rename(columns=_short_names(list(summary["varied"])))
            if counts["controller"] == 1:
                rows = rows.drop(columns="Controller")
            print_table(title, rows[:_MOST_ROWS])
            if len(rows) > _MOST_ROWS:
                print(f"The first {_MOST_ROWS} of {len(rows):,} rows.")
    print("", *estimates.cautions(summary, result.runs, metrics), sep="\n")
    assert result.folder is not None
    print_folder(result.folder)


def _short_names(keys: list[str]) -> dict[str, str]:
    ends = [key.rpartition(".")[2] for key in keys]
    return {key: end for key, end in zip(keys, ends, strict=True) if ends.count(end) == 1 and end.islower()}
