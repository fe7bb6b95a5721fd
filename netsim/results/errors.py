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
