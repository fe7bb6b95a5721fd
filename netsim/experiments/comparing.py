"""`netsim.compare`: several controllers on the same seeds. It is a sweep that varies no key."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from netsim.experiments.experiment import Options, conduct
from netsim.experiments.grid import SweepGrid
from netsim.results.comparison import Comparison
from netsim.scenarios.loading import ScenarioSource, load


def compare(
    scenario: ScenarioSource,
    controllers: Iterable[Any] | Mapping[str, Any],
    seeds: int,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    report: bool = True,
    figures: str | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    progress: bool = False,
) -> Comparison:
    """Run each controller on `seeds` seeds, from the scenario's own upward, and set them against the first.

    A controller is a name, or an object that is copied for each run; a dict gives them labels.
    The other arguments, and the exceptions, are those of `sweep`.
    """
    checked = load(scenario, overrides)
    options = Options(out, jobs, cluster, report, figures, overwrite, retry_failed, progress)
    return conduct(Comparison, checked, SweepGrid(checked, {}, controllers, seeds), options)
