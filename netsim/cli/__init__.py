"""The command line. Internal: commands import what they need when they run, so that help is instant."""

import io
import os
import sys

from netsim import signals
from netsim.cli.commands import app
from netsim.cli.exits import BAD_INPUT, FAILED, INTERRUPTED, TERMINATED
from netsim.scenarios.errors import InputError, printable


def main() -> None:
    """Run the command in `sys.argv`, and exit with the status that docs/reference/commands.md gives for its outcome."""
    # A name that the terminal's encoding lacks must not end a finished run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with signals.stoppable():
        try:
            _dispatch()
        except SystemExit as leaving:
            # As a shell reports them: 128 and the signal's number.
            if leaving.code == INTERRUPTED and signals.terminated():
                sys.exit(TERMINATED)
            raise


def _dispatch() -> None:
    """Run the command, and turn each expected exception into one message and an exit status."""
    try:
        app(prog_name="netsim")
    except InputError as error:
        _exit_with_error(str(error), BAD_INPUT)
    except OSError as error:
        _exit_with_error(_failure_to_write(error), FAILED)
    except MemoryError:
        _exit_with_error("out of memory. Use fewer nodes or shorter queues.", FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _failure_to_write(error: OSError) -> str:
    cause = os.strerror(error.errno) if error.errno else str(error)
    notes = getattr(error, "__notes__", [])
    place = f"{error.filename}: " if error.filename and not notes else ""
    return " ".join([f"{place}{cause}.", *notes, "Check the disk's free space and the folder's permissions."])


def _exit_with_error(message: str, status: int) -> None:
    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
