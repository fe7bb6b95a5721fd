"""Checks the metrics that a user chose, each as early as it can be known.

A network declares its own before it runs. What a user's code records shows only in the runs.
"""

import copy
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from netsim.engine.metrics import values
from netsim.engine.recorder import flatten
from netsim.engine.run import Run
from netsim.experiments.cases import Case, Outcome, Task
from netsim.experiments.grid import is_list
from netsim.experiments.run_table import metric_names
from netsim.models.traffic.causes import CAUSES
from netsim.plots.text import update_metrics
from netsim.plots.text.wording import RECORDED
from netsim.scenarios.errors import InputError, printable, suggest

_OF_THE_RUN = "simulated_s", "cpu_s", "controller_cpu_s", "decisions", "devices", "access_points"
_RECORDED_NAME = re.compile(f"{RECORDED}[A-Za-z][A-Za-z0-9_]*")
_COUNT_BY_CAUSE = re.compile(rf"(?!{RECORDED})((?:.+_)?(?:lost|dropped))_(?:{'|'.join(CAUSES)})")
_MOST_OFFERED = 5


def checked_names(given: Any) -> list[str]:
    """The argument `metrics` as a list without repeats. Raises InputError unless it holds one or more names."""
    names = [given] if isinstance(given, str) else list(given) if is_list(given) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"metrics: {given!r:.60} is not a list of names. Name at least one, like delivery_ratio."
        )
    return list(dict.fromkeys(map(_column, names)))


def _column(name: str) -> str:
    """The column of a metric that may be given by its dotted path in the summary. An update's name keeps its dots."""
    flat = name.replace(".", "_")
    if found := update_metrics.split(flat):
        start = len("firmware_updates_")
        return f"firmware_updates_{name[start : start + len(found[0])]}_{found[1]}"
    return flat if name.startswith(("class_b.", "downlink_messages.")) else name


def check_declared(names: Iterable[str], cases: Iterable[Case]) -> None:
    """Raise InputError for a name that no case's network declares, and that no user's code could record."""
    unknown = [name for name in names if not _RECORDED_NAME.fullmatch(name)]
    declared: dict[str, None] = {}
    for case in cases:
        if not unknown:
            return
        declared |= dict.fromkeys(declared_metrics(case))
        unknown = _unknown(unknown, declared)
    if unknown:
        own = f"One that your code records is named {RECORDED}NAME."
        raise InputError(f"{_no_such_metric(unknown[0], declared)} {own}")


def declared_metrics(case: Case) -> Iterator[str]:
    """The metrics that every run of a case has, found without running it."""
    network = Run(case.scenario.with_seed(case.scenario.seed), copy.deepcopy(case.controller)).network
    # This builds the nodes, whose counters the metrics read. No event is processed.
    network.start()
    yield from _OF_THE_RUN
    if case.scenario.settings.warm_up_s:
        yield "warm_up_s"
    for name, value in flatten(values(network.snapshot(0))).items():
        if not isinstance(value, str | bool):
            yield name


def absence_message(names: Iterable[str], runs: pd.DataFrame) -> str | None:
    """A message about the first name that no run has; None if there is none, or if no run completed."""
    known = metric_names(runs)
    unknown = _unknown(names, known)
    return _no_such_metric(unknown[0], known) if unknown and not runs["failed"].all() else None


def only(names: Sequence[str], runs: pd.DataFrame) -> pd.DataFrame:
    """The table of runs with just these metrics. One that no run has is empty, or 0 if it counts a cause of loss."""
    kept = runs.drop(columns=metric_names(runs))
    return pd.concat([kept, runs.reindex(columns=list(names))], axis=1).assign(
        **{name: 0 for name in names if name not in runs and _COUNT_BY_CAUSE.fullmatch(name)}
    )


class RecordedWatch:
    """Warns once if every case has completed a run, and still none has recorded a chosen name.

    The runs go on, since a later seed may record it. `kept` are the runs of an earlier attempt.
    """

    def __init__(
        self,
        names: Iterable[str],
        cases: int,
        kept: Mapping[Task, Outcome],
        warn: Callable[[Iterable[str]], None],
    ) -> None:
        self._awaited = [name for name in names if name.startswith(RECORDED)]
        self._silent_cases, self._seen, self._warn = set(range(cases)), dict[str, None](), warn
        for task in kept:
            if not self._awaited:
                break
            self._note(task, kept[task])

    def see(self, task: Task, outcome: Outcome) -> None:
        """Take in a run that has just ended."""
        if self._awaited:
            self._note(task, outcome)
        if self._awaited and not self._silent_cases:
            name, self._awaited = self._awaited[0], []
            remedy = _remedy(name, self._seen)
            self._warn([f'metrics: no run so far has "{name}". {remedy} The runs go on, and are kept.'])

    def _note(self, task: Task, outcome: Outcome) -> None:
        if not outcome.error:
            self._silent_cases.discard(task.case)
            self._seen |= dict.fromkeys(RECORDED + name for name in outcome.numbers.get("recorded", ()))
            self._awaited = [name for name in self._awaited if name not in self._seen]


def _unknown(names: Iterable[str], known: Collection[str]) -> list[str]:
    """The names that are not known. A rare cause of loss is, though a run names it only once it has occurred."""

    def counted_by(name: str) -> str | None:
        return found[1] if (found := _COUNT_BY_CAUSE.fullmatch(name)) else None

    counts = set(map(counted_by, known)) - {None}
    return [name for name in names if name not in known and counted_by(name) not in counts]


def _no_such_metric(name: str, known: Collection[str]) -> str:
    return printable(f'metrics: no run has "{name:.100}". {_remedy(name, known)}')


def _remedy(name: str, known: Collection[str]) -> str:
    if name.startswith(RECORDED):
        recorded = [one for one in known if one.startswith(RECORDED)]
        if not recorded:
            return "Nothing was recorded. Call record(name, value) in a controller or a protocol."
        return f"The runs recorded {', '.join(recorded[:20])}{' and more' * (len(recorded) > 20)}."
    # A word such as "latency" stands for several metrics, of which the nearest spelling may be the least useful.
    longer = [one for one in known if one == RECORDED + name or one.startswith(name.lower())]
    if name and longer:
        return "Did you mean " + " or ".join(f'"{one}"' for one in longer[:_MOST_OFFERED]) + "?"
    return suggest(name, known)
