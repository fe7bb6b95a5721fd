"""The claims that a paper makes in words, and the measurements by which each is judged."""

import dataclasses
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence

from netsim.papers.estimates import Estimate

CLAIM_RULE = (
    "A claim in words is turned into checks, whose limits are our reading of those words. It holds or fails if the "
    "95% intervals of all its checks say so, and holds partly if some hold and some fail."
)


@dataclasses.dataclass(frozen=True)
class Check:
    """A measured quantity, and the limits within which it must lie if a claim is true.

    "More than" needs `above=0`, since a difference that is zero on every seed meets `at_least=0`.
    """

    quantity: str
    measured: Estimate
    at_least: float | None = None
    at_most: float | None = None
    above: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        if not self.condition:
            raise ValueError(f'the check "{self.quantity}" has no limit, so it could not fail')

    @property
    def condition(self) -> str:
        """The limits as text, such as "> 0" or "≥ 0.9, ≤ 1.1"."""
        if self.at_least is not None and self.at_least == self.at_most:
            return f"= {self.at_least:.4g}"
        return ", ".join(f"{sign} {limit:.4g}" for sign, _, limit in self._limits())

    def verdict(self) -> str:
        """Return `holds` if the whole interval is within the limits, and `fails` if it is wholly beyond one."""
        mean, ci95, _ = self.measured
        if math.isnan(mean):
            return "not measured"
        if math.isnan(ci95):
            return "undecided"
        ends = [(meets(mean - ci95, limit), meets(mean + ci95, limit)) for _, meets, limit in self._limits()]
        if not all(map(any, ends)):
            return "fails"
        return "holds" if all(map(all, ends)) else "undecided"

    def _limits(self) -> Iterator[tuple[str, Callable[[float, float], bool], float]]:
        for sign, meets, limit in (
            ("≥", operator.ge, self.at_least),
            (">", operator.gt, self.above),
            ("≤", operator.le, self.at_most),
            ("<", operator.lt, self.below),
        ):
            if limit is not None:
                yield sign, meets, limit


def never(quantity: str, happened: Iterable[bool]) -> Check:
    """Return a check that something happens in no drop. It measures their percentage, and one such drop fails it."""
    return Check(quantity, Estimate.of(100.0 * one for one in happened)._replace(ci95=0.0), at_most=0)


@dataclasses.dataclass(frozen=True)
class Claim:
    """Something that a paper says in words, with the checks that put it to the test."""

    source: str
    """Where the paper says it, like "Section V"."""
    statement: str
    """The claim as a sentence of our own."""
    checks: Sequence[Check]
    remark: str = ""

    def __post_init__(self) -> None:
        if not self.checks:
            raise ValueError(f'the claim "{self.statement}" has no check')

    def verdict(self) -> str:
        """Return whether the claim holds, by `CLAIM_RULE`."""
        verdicts = {check.verdict() for check in self.checks}
        if {"holds", "fails"} <= verdicts:
            return "partly"
        if len(verdicts) == 1:
            return verdicts.pop()
        return "not measured" if "not measured" in verdicts else "undecided"
