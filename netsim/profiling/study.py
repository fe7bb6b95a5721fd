"""Profiles a trace from its file to its result folder."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsim.profiling.airtimes import Known
from netsim.profiling.caveats import caveats
from netsim.profiling.findings import analyse
from netsim.profiling.summary import summarise
from netsim.profiling.table import as_toml, entries
from netsim.results.base import stamp
from netsim.results.storage.folder import OutputFolder
from netsim.scenarios.errors import InputError, naming_file, printable
from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.currents.trace_columns import TraceKeys
from netsim.scenarios.readers.currents.traces import CurrentTrace, read_current_trace
from netsim.scenarios.readers.tabular.cells import Remarks

TABLE, FIGURE = "hardware.toml", "trace.png"
_DPI = 130


class Request(NamedTuple):
    """A trace, how to read it, the part of it to use, what the user knows, and the group that the table is for."""

    path: Path
    keys: TraceKeys
    options: FileOptions
    known: Known
    start_s: float | None
    end_s: float | None
    group: str


def profile(request: Request, out: Path, *, figure: bool, overwrite: bool) -> dict[str, Any]:
    """Analyse a trace, store the table, the summary and the figure in `out`, and return the summary."""
    with OutputFolder(out, [TABLE, *[FIGURE] * figure], overwrite) as output:
        remarks = Remarks()
        trace = read_current_trace(request.path, request.keys, request.options, remarks)
        with naming_file(request.path, []):
            found = analyse(_part(trace, request.start_s, request.end_s), request.known)
        name, table = printable(request.path.name), entries(found)
        summary = {
            **stamp(),
            "experiment": "profile",
            "name": name,
            **summarise(found, table),
            "hardware_toml": as_toml(table, request.group, name),
            "warnings": [*remarks.warnings, *caveats(found)],
            "notes": remarks.notes,
        }
        (output.staging / TABLE).write_text(summary["hardware_toml"], encoding="utf-8")
        if figure:
            from netsim.plots.figures.current_traces import trace_figure

            drawn = trace_figure(summary, found.trace.times_s, found.trace.currents_a)
            drawn.savefig(output.staging / FIGURE, dpi=_DPI, metadata={"Software": None})
        output.commit(summary)
    return summary


def _part(trace: CurrentTrace, start_s: float | None, end_s: float | None) -> CurrentTrace:
    times_s = trace.times_s
    first = 0 if start_s is None else int(np.searchsorted(times_s, start_s))
    stop = len(times_s) if end_s is None else int(np.searchsorted(times_s, end_s, "right"))
    if stop - first < 2 or times_s[first] == times_s[stop - 1]:
        raise InputError(
            f"it runs from {times_s[0]:g} s to {times_s[-1]:g} s, and has no two samples between --start and --end. "
            "Change them."
        )
    return trace._replace(times_s=times_s[first:stop], currents_a=trace.currents_a[first:stop])
