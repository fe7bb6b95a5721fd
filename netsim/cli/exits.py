"""How a command ends: its exit status, and what it says after a failure or Ctrl-C."""

import sys
from collections.abc import Callable
from typing import Any

FAILED, BAD_INPUT, INTERRUPTED, TERMINATED = 1, 2, 130, 143


def result_and_status(work: Callable[[], Any], kept: str, resume_command: str = "") -> tuple[Any, int]:
    """Call `work`, and return its result and the exit status, even after a failed run or Ctrl-C.

    In those two cases, standard error says in which folder `kept` are, and how `resume_command` goes on from there.
    """
    from netsim.results.errors import Interrupted, RunError

    result: Any
    try:
        return work(), 0
    except RunError as error:
        result, status = error.result, FAILED
        advice = f"{kept} are in {result.folder}."
        if resume_command:
            stopped = result.summary["stopped_by"]
            action = "resumes" if stopped else "repeats the failed ones if you add --retry-failed"
            if not stopped and result.summary.get("runs_failed") == 0:
                action = "shows them with other --metrics, and makes none again"
            advice = f"The runs are listed in {result.folder / 'runs.csv'}. {resume_command} {action}."
        message = f"Error: {error} {advice}"
    except Interrupted as interrupt:
        result, status = interrupt.result, INTERRUPTED
        message = f"Interrupted. {kept} are in {result.folder}, marked incomplete."
        message += f" {resume_command} resumes." if resume_command else ""
    print(message, file=sys.stderr)
    return result, status
