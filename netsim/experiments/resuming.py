"""A plan's folder: finding the one that it left off in, and claiming it without mixing or losing runs."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netsim.console import Display
from netsim.experiments.journal import JOURNAL, Journal
from netsim.experiments.plan import Plan
from netsim.results.comparison import file_names
from netsim.results.folder import OutputFolder, fresh_folder, read_summary, write_summary
from netsim.results.result import stage_scenario
from netsim.scenarios.errors import InputError


def default_folder(plan: Plan, display: Display) -> Path:
    """Among results/NAME-sweep, NAME-sweep-2 and so on: one that the plan can carry on in, or a new one."""
    fresh = fresh_folder(f"{plan.scenario.name}-{plan.experiment}")
    pattern = re.escape(re.sub(r"-\d+$", "", fresh.name)) + r"(-\d+)?"
    folders = [
        path.parent for path in fresh.parent.glob(f"*/{JOURNAL}") if re.fullmatch(pattern, path.parent.name)
    ]
    folders.sort(key=lambda folder: (len(folder.name), folder.name), reverse=True)
    for folder in folders:
        if (read_summary(folder) or {}).get("fingerprint") == plan.fingerprint:
            return folder
    objections = []
    for folder in folders:
        with contextlib.suppress(InputError), Journal(folder) as journal:
            if journal.record is not None and _belongs(journal, folder):
                if (objection := plan.objection(journal.record)) is None:
                    return folder
                objections.append(f"The runs in {folder} cannot be used: {objection}. Starting in {fresh}.")
    if objections:
        display.say(objections[0])
    return fresh


def _belongs(journal: Journal, folder: Path) -> bool:
    """False if other results have replaced the journal's own."""
    summary = read_summary(folder)
    return summary is None or summary.get("fingerprint") in (journal.record or {}).get("served", [])


@contextlib.contextmanager
def claimed(
    plan: Plan,
    folder: Path,
    summary: dict[str, Any],
    scenario: tuple[str, dict[str, Path]],
    *,
    report: bool,
    overwrite: bool,
    retry_failed: bool,
) -> Iterator[Journal]:
    """The folder's journal, with the runs that the plan need not make. Raises InputError, having changed nothing.

    The scenario, its inputs and a provisional summary are stored at once, so a killed sweep can be opened.
    """
    with contextlib.ExitStack() as stack:
        journal, served = None, []
        if (folder / JOURNAL).exists():
            journal = stack.enter_context(Journal(folder))
            if journal.record is not None and not overwrite and _belongs(journal, folder):
                if objection := plan.objection(journal.record):
                    remedy = "Choose another folder with --out, or add --overwrite to start afresh."
                    raise InputError(
                        f"{folder} holds earlier results that cannot be mixed with these: {objection}. {remedy}"
                    )
                served = journal.record["served"]
        with OutputFolder(folder, file_names(scenario[1], report), overwrite or bool(served)) as output:
            stage_scenario(*scenario, output)
            if journal is None:
                journal = stack.enter_context(Journal(folder))
            record = plan.record() | {"served": sorted({*served, plan.fingerprint})}
            journal.begin(record, bool(served), retry_failed)
            output.commit(summary)
        # Listed ahead, the tables are known as ours even if the process dies as it moves them in.
        write_summary(folder, summary | {"files": sorted(file_names(scenario[1], report=False))})
        yield journal
