"""The description of a paper that `netsim reproduce` can run."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence

from netsim.papers.experiment import Experiment
from netsim.papers.findings import Finding
from netsim.papers.runs import Runs


@dataclasses.dataclass(frozen=True)
class Paper:
    """A published paper: the experiments to run for it, and the function that reads findings from their runs."""

    authors: str
    title: str
    experiments: Sequence[Experiment]
    findings: Callable[[Runs], Iterable[Finding]]
    """Yields claims, rows and figures. The report groups the last two by `source`, in order of first appearance.

    After Ctrl-C or a failure some estimates are NaN and some samples empty, and it must still get through.
    """
    notes: Sequence[str] = ()
    """How the paper was read, and what a reader must know before the numbers."""
    tolerance: float = 0.05
    """The relative gap up to which a number counts as reproduced."""
