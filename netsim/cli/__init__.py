"""The command line. Internal: commands import what they need when they run, so that help is instant."""

import sys

from netsim.cli.commands import app
from netsim.scenarios.errors import InputError

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def main() -> None:
    try:
        app(prog_name="netsim")
    except InputError as error:
        _leave(str(error), BAD_INPUT)
    except OSError as error:
        _leave(f"{error}. Check the disk's free space and the folder's permissions.", FAILED)
    except MemoryError:
        _leave("out of memory. Use fewer nodes or shorter queues.", FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _leave(message: str, status: int) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
