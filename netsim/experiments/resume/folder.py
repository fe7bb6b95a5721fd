"""An experiment's folder: finding the one that it left off in, and opening it without mixing or losing runs."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netsim.console import Display
from netsim.experiments import input_files
from netsim.experiments.plan import ExperimentPlan
from netsim.experiments.resume.journal import JOURNAL, NEXT_JOURNAL, UNFINISHED, Journal, promote_journal
from netsim.results.base import planned_files, stage_scenario
from netsim.results.comparison import Comparison
from netsim.results.storage.folder import OutputFolder, clean_up, fresh_folder, read_summary
from netsim.scenarios.errors import InputError
from netsim.scenarios.scenario import Inputs


def default_folder(plan: ExperimentPlan, display: Display) -> Path:
    """The folder among results/NAME-sweep, NAME-sweep-2 and so on that the plan can resume in, or else a new one."""
    fresh = fresh_folder(f"{plan.scenario.name}-{plan.experiment}")
    pattern = re.escape(re.sub(r"-\d+$", "", fresh.name)) + r"(-\d+)?"
    folders = [
        path.parent for path in fresh.parent.glob(f"*/{JOURNAL}") if re.fullmatch(pattern, path.parent.name)
    ]
    folders.sort(key=lambda folder: (len(folder.name), folder.name), reverse=True)
    for folder in folders:
        if (read_summary(folder) or {}).get("fingerprint") == plan.fingerprint and not _has_larger_plan(
            folder, plan
        ):
            return folder
    obstacles = []
    for folder in folders:
        with contextlib.suppress(InputError), Journal(folder) as journal:
            if journal.record is not None and _matches_results(journal, folder):
                if (obstacle := plan.resume_obstacle(journal.record)) is None:
                    return folder
                obstacles.append(f"The runs in {folder} cannot be used: {obstacle}. Starting in {fresh}.")
    if obstacles:
        display.say(obstacles[0])
    return fresh


def _has_larger_plan(folder: Path, plan: ExperimentPlan) -> bool:
    """Whether a larger plan has begun to add to the folder's runs."""
    with contextlib.suppress(InputError), Journal(folder) as journal:
        return journal.record is not None and plan.resume_obstacle(journal.record) is not None
    return False


def _matches_results(journal: Journal, folder: Path) -> bool:
    """Whether a journal is that of the folder's results, and not of ones that have since been replaced."""
    summary = read_summary(folder)
    return summary is None or summary.get("fingerprint") in (journal.record or {}).get("served", [])


def _summary_digest(summary: Mapping[str, Any] | None) -> str:
    """A digest that identifies stored results, whether or not their report has been drawn."""
    return input_files.digest(json.dumps({**(summary or {}), "files": None}).encode())


class ExperimentFolder(NamedTuple):
    """A folder that is open for an experiment's runs."""

    journal: Journal
    """The journal, which holds the runs that the plan need not make."""
    output: OutputFolder
    """Where the tables go."""
    inputs: dict[str, Path]
    """Copies of the data files and plug-ins, as they were at the start."""


@contextlib.contextmanager
def open_folder(
    plan: ExperimentPlan,
    folder: Path,
    summary: dict[str, Any],
    scenario: tuple[str, Inputs],
    *,
    report: bool,
    overwrite: bool,
    retry_failed: bool,
) -> Iterator[ExperimentFolder]:
    """Open a folder for a plan's runs, or raise InputError having changed nothing. The block must commit the output.

    Earlier tables stay until then, and so does their journal if they are to be overwritten. Where there are
    none, the scenario, its inputs and a provisional summary are stored at once, so that a killed sweep can be
    opened.
    """
    clean_up(folder)
    names = planned_files(Comparison, scenario[1], report)
    with contextlib.ExitStack() as stack:
        own, upcoming = (
            stack.enter_context(Journal(folder, name)) if (folder / name).exists() else None
            for name in (JOURNAL, NEXT_JOURNAL)
        )
        earlier = read_summary(folder)
        journal = None if overwrite else _journal_to_resume(plan, folder, own, upcoming)
        # The fingerprints of all the plans that have added runs to this journal.
        served = journal.record["served"] if journal is not None and journal.record else []
        record = plan.record() | {"served": sorted({*served, plan.fingerprint})}
        output = stack.enter_context(OutputFolder(folder, names, overwrite or bool(served)))
        stage_scenario(*scenario, output)
        if replacing := (journal is upcoming if served else earlier is not None):
            record["replaces"] = _summary_digest(earlier)
        if journal is None:
            journal = upcoming if replacing else own
        if journal is None:
            journal = stack.enter_context(
                Journal.create(folder, NEXT_JOURNAL if replacing else JOURNAL, record)
            )
        else:
            journal.begin(record, bool(served), retry_failed)
        if not replacing and (earlier is None or earlier.get("stopped_by") == UNFINISHED):
            with OutputFolder(folder, [], overwrite=True) as provisional:
                stage_scenario(*scenario, provisional)
                provisional.commit(summary)
            output.allow_replacing_provisional()
        try:
            yield ExperimentFolder(journal, output, {name: output.staging / name for name in scenario[1]})
        except OSError as error:
            again = "the same command" + " without --overwrite" * overwrite
            error.add_note(f"The finished runs are kept in {folder}, and {again} resumes.")
            raise
    if replacing:
        promote_journal(folder)


def _journal_to_resume(
    plan: ExperimentPlan, folder: Path, own: Journal | None, upcoming: Journal | None
) -> Journal | None:
    """The journal whose runs the plan can keep, if any: the folder's own, or that of an unfinished overwrite.

    Raises InputError if the folder's own runs cannot be mixed with the plan's.
    """
    if upcoming is not None and upcoming.record is not None and plan.resume_obstacle(upcoming.record) is None:
        # The user's permission to overwrite holds only for the results that were there when it was given.
        is_allowed = upcoming.record["replaces"] == _summary_digest(read_summary(folder))
        if is_allowed or _matches_results(upcoming, folder):
            return upcoming
    if own is None or own.record is None or not _matches_results(own, folder):
        return None
    if obstacle := plan.resume_obstacle(own.record):
        remedy = "Choose another folder with --out, or add --overwrite to start afresh."
        raise InputError(
            f"{folder} holds earlier results that cannot be mixed with these: {obstacle}. {remedy}"
        )
    return own
