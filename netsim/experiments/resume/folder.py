"""A plan's folder: finding the one that it left off in, and claiming it without mixing or losing runs."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netsim.console import Display
from netsim.experiments.plan import ExperimentPlan
from netsim.experiments.resume import input_files
from netsim.experiments.resume.journal import JOURNAL, NEXT_JOURNAL, Journal, promote_journal
from netsim.results.comparison import UNFINISHED, file_names
from netsim.results.result import stage_scenario
from netsim.results.storage.folder import OutputFolder, fresh_folder, read_summary, tidy
from netsim.scenarios.errors import InputError


def default_folder(plan: ExperimentPlan, display: Display) -> Path:
    """Among results/NAME-sweep, NAME-sweep-2 and so on: one that the plan can carry on in, or a new one."""
    fresh = fresh_folder(f"{plan.scenario.name}-{plan.experiment}")
    pattern = re.escape(re.sub(r"-\d+$", "", fresh.name)) + r"(-\d+)?"
    folders = [
        path.parent for path in fresh.parent.glob(f"*/{JOURNAL}") if re.fullmatch(pattern, path.parent.name)
    ]
    folders.sort(key=lambda folder: (len(folder.name), folder.name), reverse=True)
    for folder in folders:
        if (read_summary(folder) or {}).get("fingerprint") == plan.fingerprint and not _outgrown(
            folder, plan
        ):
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


def _outgrown(folder: Path, plan: ExperimentPlan) -> bool:
    """Whether a larger plan has begun to add to the folder's runs."""
    with contextlib.suppress(InputError), Journal(folder) as journal:
        return journal.record is not None and plan.objection(journal.record) is not None
    return False


def _belongs(journal: Journal, folder: Path) -> bool:
    """False if other results have replaced the journal's own."""
    summary = read_summary(folder)
    return summary is None or summary.get("fingerprint") in (journal.record or {}).get("served", [])


def _identity(summary: Mapping[str, Any] | None) -> str:
    """A digest that identifies stored results, whether or not their report has been drawn."""
    return input_files.digest(json.dumps({**(summary or {}), "files": None}).encode())


class Claim(NamedTuple):
    journal: Journal
    """It holds the runs that the plan need not make."""
    output: OutputFolder
    """Where the tables go."""
    inputs: dict[str, Path]
    """Copies of the data files, as they were at the start."""


@contextlib.contextmanager
def claimed(
    plan: ExperimentPlan,
    folder: Path,
    summary: dict[str, Any],
    scenario: tuple[str, dict[str, Path]],
    *,
    report: bool,
    overwrite: bool,
    retry_failed: bool,
) -> Iterator[Claim]:
    """Take a folder for a plan's runs, or raise InputError having changed nothing. The block must commit the output.

    Earlier tables stay until then, and so does their journal if they are to be overwritten. Where there are none,
    the scenario, its inputs and a provisional summary are stored at once, so that a killed sweep can be opened.
    """
    tidy(folder)
    names = file_names(scenario[1], report)
    with contextlib.ExitStack() as stack:
        own, following = (
            stack.enter_context(Journal(folder, name)) if (folder / name).exists() else None
            for name in (JOURNAL, NEXT_JOURNAL)
        )
        earlier = read_summary(folder)
        journal = None if overwrite else _to_resume(plan, folder, own, following)
        served = journal.record["served"] if journal is not None and journal.record else []
        record = plan.record() | {"served": sorted({*served, plan.fingerprint})}
        output = stack.enter_context(OutputFolder(folder, names, overwrite or bool(served)))
        stage_scenario(*scenario, output)
        if replacing := (journal is following if served else earlier is not None):
            record["replaces"] = _identity(earlier)
        if journal is None:
            journal = following if replacing else own
        if journal is None:
            journal = stack.enter_context(
                Journal.begun(folder, NEXT_JOURNAL if replacing else JOURNAL, record)
            )
        else:
            journal.begin(record, bool(served), retry_failed)
        if not replacing and (earlier is None or earlier.get("stopped_by") == UNFINISHED):
            with OutputFolder(folder, [], overwrite=True) as provisional:
                stage_scenario(*scenario, provisional)
                provisional.commit(summary)
            output.follow_provisional()
        try:
            yield Claim(journal, output, {name: output.staging / name for name in scenario[1]})
        except OSError as error:
            again = "the same command" + " without --overwrite" * overwrite
            error.add_note(f"The finished runs are kept in {folder}, and {again} resumes.")
            raise
    if replacing:
        promote_journal(folder)


def _to_resume(
    plan: ExperimentPlan, folder: Path, own: Journal | None, following: Journal | None
) -> Journal | None:
    if following is not None and following.record is not None and plan.objection(following.record) is None:
        # The user's leave to overwrite holds only for the results that were there when it was given.
        is_allowed = following.record["replaces"] == _identity(read_summary(folder))
        if is_allowed or _belongs(following, folder):
            return following
    if own is None or own.record is None or not _belongs(own, folder):
        return None
    if objection := plan.objection(own.record):
        remedy = "Choose another folder with --out, or add --overwrite to start afresh."
        raise InputError(
            f"{folder} holds earlier results that cannot be mixed with these: {objection}. {remedy}"
        )
    return own
