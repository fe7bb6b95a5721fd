"""The exceptions of a run, a comparison or a study that ended early. Each holds the results up to then."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netsim.results.comparison import Comparison
    from netsim.results.lifetime import Lifetime
    from netsim.results.plan import Plan
    from netsim.results.result import Result
    from netsim.results.risk import Risk


class RunError(RuntimeError):
    """Raised when a run has failed. `result` holds the run up to then, or the whole comparison, marked incomplete."""

    def __init__(self, message: str, result: "Result | Comparison | Lifetime | Plan | Risk") -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


class Interrupted(KeyboardInterrupt):
    """Raised on Ctrl-C or SIGTERM. `result` holds the run or the comparison up to then, marked incomplete."""

    def __init__(self, result: "Result | Comparison | Lifetime | Plan | Risk") -> None:
        super().__init__()
        self.result = result


def raise_if_stopped(result: "Lifetime | Plan | Risk", interrupted: bool, failure: str | None) -> None:
    """Raise Interrupted after Ctrl-C, or else RunError if `failure` says why a study ended early."""
    if interrupted:
        raise Interrupted(result)
    if failure is not None:
        raise RunError(failure, result)
