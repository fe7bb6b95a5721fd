"""Making the result of a run, at its end or on the way: its summary, its tables and its traces."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from netsim.engine.metrics import Metrics, values
from netsim.engine.network import Network, RunContext
from netsim.engine.recorder import Recorder
from netsim.engine.records.coverage import predict_coverage
from netsim.engine.records.links import LinkSurvey, survey_links
from netsim.engine.records.messages import MessageTrace, message_files
from netsim.engine.records.node_tables import with_attributes
from netsim.engine.records.trace import Trace
from netsim.engine.records.watch import Watch
from netsim.plots.text.backlog import backlog_warnings
from netsim.results.base import stamp
from netsim.results.result import Result
from netsim.results.traces import PACKETS, WATCHED, Scratch, Traces
from netsim.scenarios.scenario import Scenario

_WHOLE_RUN = (
    "These figures cover the whole run, warm-up included. Those without it are under after_warm_up in "
    "summary.json, and compare and sweep use them."
)


def trace_files(scenario: Scenario, trace: bool) -> list[str]:
    """The files that a run streams to disk."""
    return [PACKETS, *message_files(scenario)] * trace + [WATCHED] * bool(scenario.settings.watch)


class Reporter:
    """Keeps a run's traces in `folder`, and makes its result.

    `stored_name` replaces the controller's name in the stored scenario.
    """

    def __init__(
        self,
        run: RunContext,
        network: Network,
        recorder: Recorder,
        folder: Path | None,
        step_ns: int,
        stored_name: str | None,
    ) -> None:
        self._scenario, self._network, self._recorder = run.scenario, network, recorder
        self._stored_name, self._traces = stored_name, list[Trace]()
        self._plugin_sources = run.scenario.plugin_sources()
        if run.trace_folder and network.trace:
            sources = run.scenario, network.ledger, run.callbacks, network.record_relayed
            self._traces += network.trace, MessageTrace(run.trace_folder, *sources)
        if folder and run.scenario.settings.watch:
            self._traces.append(Watch(folder, run.scenario, network.ledger, run.callbacks, step_ns))

    @functools.cached_property
    def _survey(self) -> LinkSurvey:
        return survey_links(self._scenario.layout, self._network.link_margins_db)

    @functools.cached_property
    def _coverage(self) -> pd.DataFrame | None:
        plugin = self._scenario.settings.propagation.is_own
        return predict_coverage(
            self._scenario.layout, self._network.margins_elsewhere_db, self._survey.links, plugin
        )

    @contextlib.contextmanager
    def branched(self) -> Iterator[Scratch | None]:
        """Let the block end copies of the traces, in a folder of their own, and leave the run's open."""
        scratch = Scratch() if self._traces else None
        with contextlib.ExitStack() as stack:
            for trace in self._traces:
                assert scratch is not None
                stack.enter_context(trace.branched(scratch.path))
            yield scratch

    def close(self) -> None:
        """Finish the traces' files as far as they can be, in a run that will have no result."""
        for trace in self._traces:
            with contextlib.suppress(Exception):
                trace.close()

    def result(
        self,
        facts: dict[str, Any],
        warm: Metrics | None,
        warnings: list[str],
        scratch: Scratch | None,
        ended: bool,
    ) -> Result:
        """End the traces, and make the result up to now. `warm` holds the metrics at the end of the warm-up."""
        network, settings, now_ns = self._network, self._scenario.settings, int(self._network.env.now)
        # Taken before `conclude`: lost messages that protocols still hold were pending at the end of the warm-up
        # too, and to drop them at one end alone would overcount the losses in between.
        later = None if warm is None else values(network.snapshot(now_ns), warm)
        if ended:
            network.conclude()
        devices, access_points, timeline = self._recorder.tables(now_ns)
        numbers = values(network.snapshot(now_ns))
        warnings = [*warnings, *backlog_warnings(numbers)]
        if settings.warm_up_s:
            numbers |= {"warm_up_s": settings.warm_up_s, "after_warm_up": later}
            warnings.append(_WHOLE_RUN)
        summary = {
            **stamp(),
            "name": settings.name,
            "kind": settings.network.kind,
            **facts,
            **numbers,
            "notes": list(self._scenario.notes),
            "warnings": warnings,
        }
        table, inputs = self._scenario.portable(self._plugin_sources)
        if self._stored_name:
            # A rerun from the file must not silently use another controller.
            table["controller"]["name"] = self._stored_name
        for trace in self._traces:
            trace.conclude(now_ns)
            trace.close()
        devices = with_attributes(devices.assign(**self._survey.device_columns), network.layout.devices)
        access_points = with_attributes(access_points, network.layout.access_points)
        result = Result(
            summary, devices, access_points, timeline, tomli_w.dumps(table), inputs, network.attachments()
        )
        result.links = self._survey.links.copy()
        result.coverage = None if self._coverage is None else self._coverage.copy()
        result._traces = Traces(
            {name: path for one in self._traces for name, path in one.paths.items()}, scratch
        )
        return result
