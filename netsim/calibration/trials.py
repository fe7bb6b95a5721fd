"""Runs scenarios that exist only to be measured, through the same files and engine as a user's."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import tomli_w

from netsim.engine.run import Run
from netsim.experiments.garbage import make_room
from netsim.networks.lorawan.network import LoRaWANNetwork
from netsim.results.storage.tables import write_table
from netsim.scenarios.loading import load


class Trial(NamedTuple):
    """A run's table of devices, and what each of its links detected and received."""

    devices: pd.DataFrame
    links: pd.DataFrame
    """With the row of each `device`, and the id of each `gateway`."""


def simulate(scenario: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Trial:
    """Run a scenario whose data files are `tables`, by their paths."""
    (trial,) = simulate_each(scenario, tables, [{}])
    return trial


def simulate_each(
    scenario: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], changes: Iterable[Mapping[str, Any]]
) -> Iterator[Trial]:
    """Run a scenario once under each set of overrides."""
    with tempfile.TemporaryDirectory(prefix="netsim-") as name:
        for file, table in tables.items():
            Path(name, file).parent.mkdir(exist_ok=True)
            write_table(table, Path(name, file))
        path = Path(name, "calibration.toml")
        path.write_text(tomli_w.dumps(scenario), encoding="utf-8")
        for overrides in changes:
            checked = load(path, overrides)
            make_room(checked.layout)
            yield _trial(Run(checked))


def _trial(run: Run) -> Trial:
    result = run.run()
    if run.stopped_by is not None:
        raise run.stopped_by
    assert isinstance(run.network, LoRaWANNetwork)
    links = run.network.link_counts()
    links["gateway"] = result.access_points["id"].to_numpy()[links["gateway"]]
    return Trial(result.devices, links)
