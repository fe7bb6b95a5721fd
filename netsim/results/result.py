"""The result of one run."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.plots.text.run_wording import run_headlines
from netsim.plots.text.wording import duration
from netsim.results.base import BaseResult, planned_files, read_result
from netsim.results.explanation import Explanation, explain
from netsim.results.exports.geojson import Mappable, MapTables
from netsim.results.exports.run_plots import RunPlots
from netsim.results.storage.contents import CONTENTS
from netsim.results.storage.folder import OutputFolder
from netsim.results.storage.stored import StoredFolder
from netsim.results.traces import (
    ANY_WINDOW,
    DOWNLINK_MESSAGES,
    MESSAGES,
    PACKETS,
    TRACE_FILES,
    WATCHED,
    Traces,
    Window,
)
from netsim.scenarios.errors import InputError
from netsim.scenarios.scenario import Inputs

LINKS, COVERAGE = "links.csv", "coverage.csv"


@dataclasses.dataclass(eq=False, repr=False)
class Result(BaseResult, RunPlots, Mappable):
    """A run's summary and tables. docs/reference/results/run.md describes every field.

    `attachments` are further text files by name, such as a two-hop network's graph.
    """

    TABLES = ("devices", "access_points", "timeline")

    summary: dict[str, Any]
    devices: pd.DataFrame
    access_points: pd.DataFrame
    timeline: pd.DataFrame
    scenario_toml: str
    inputs: Inputs
    attachments: Mapping[str, str] | None = None
    links: pd.DataFrame | None = dataclasses.field(default=None, init=False)
    """Each device's best links; None in a folder that was stored without them."""
    coverage: pd.DataFrame | None = dataclasses.field(default=None, init=False)
    """The predicted link margin on a grid; None in a folder that was stored without it."""
    _traces: Traces = dataclasses.field(default_factory=Traces, init=False)

    def __repr__(self) -> str:
        return self._repr_of("name", "controller", "seed", "complete", "delivery_ratio")

    def _repr_html_(self) -> str:
        summary = self.summary
        title = f"Result of {summary['name']} under {summary['controller']}, seed {summary['seed']}"
        tables = [
            *self.TABLES,
            *(Path(one).stem for one in self._surveys()),
            *(Path(one).stem for one in self._traces.names),
        ]
        return self._html_of(
            f"{title}, after {duration(summary['simulated_s'])}",
            run_headlines(summary, self.devices, self.access_points, self.scenario_toml),
            tables,
        )

    @property
    def packets(self) -> pd.DataFrame | None:
        """A row for each frame, read on first use; None unless the run was traced."""
        return self._traces.get(PACKETS)

    @property
    def messages(self) -> pd.DataFrame | None:
        """A row for each message, read on first use; None unless the run was traced."""
        return self._traces.get(MESSAGES)

    @property
    def downlink_messages(self) -> pd.DataFrame | None:
        """As `messages`, for the traffic under `downlink`; None if there is none."""
        return self._traces.get(DOWNLINK_MESSAGES)

    @property
    def watched(self) -> pd.DataFrame | None:
        """The states, stored energy and queues of the devices under `watch` over time; None if there are none."""
        return self._traces.get(WATCHED)

    def explain(self, row: Any) -> Explanation:
        """Say what became of a frame and why, and list the frames that overlapped it.

        `row` is a row of `packets`, or its label in their index.
        """
        if (packets := self.packets) is None:
            raise InputError("explain: the run kept no frames. Run it again with trace=True, or --trace.")
        return explain(packets, self.messages, self.downlink_messages, row)

    def _surveys(self) -> dict[str, pd.DataFrame]:
        """The tables of links and coverage that the result has, by file name."""
        tables = {LINKS: self.links, COVERAGE: self.coverage}
        return {name: table for name, table in tables.items() if table is not None}

    def _extra_files(self) -> list[str]:
        return [*(self.attachments or {}), *self._surveys(), *self._traces.names]

    def _write_extra_files(self, output: OutputFolder) -> None:
        for name, text in (self.attachments or {}).items():
            (output.staging / name).write_text(text, encoding="utf-8")
        for name, table in self._surveys().items():
            output.add_table(name, table)
        self._traces.write(output.staging)

    def _attach(self, folder: Path, files: list[str]) -> None:
        super()._attach(folder, files)
        self._traces = Traces({name: folder.absolute() / name for name in TRACE_FILES if name in files})

    def _map_tables(self) -> MapTables:
        return self.devices, self.access_points, self.links

    def _report(self, window: Window = ANY_WINDOW) -> str:
        from netsim.results.run_report import draw_run

        tables = self.devices, self.access_points, self.timeline, self.links, self.coverage
        return draw_run(self.summary, *tables, self.scenario_toml, self._traces, window)


def file_names(others: Iterable[str], report: bool) -> list[str]:
    """The files that a run will write besides its summary. `others` are its inputs, attachments and traces."""
    return planned_files(Result, [*others, LINKS, COVERAGE], report)


def load_run(folder: Path) -> Result:
    """Open a run's folder. A trace is read only when it is asked for."""
    stored = StoredFolder(folder, "run its scenario again")
    result = read_result(Result, stored)
    result.links, result.coverage = (
        stored.table(one) if one in stored.files else None for one in (LINKS, COVERAGE)
    )
    attached = set(stored.files) - set(file_names([CONTENTS, *TRACE_FILES], report=True))
    result.attachments = {
        path.name: stored.text(path.name) for path in folder.iterdir() if path.name in attached
    }
    return result
