"""A trial: the scenario with another value of one figure, and what that does to the lives."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from netsim.lifetimes import milestones
from netsim.lifetimes.what_if.changes import group_key
from netsim.scenarios.errors import InputError
from netsim.scenarios.loading import load
from netsim.scenarios.scenario import Scenario

NOTABLE_SHARE = 0.1
"""The share by which a figure must move a life to be worth a warning."""
_AGREEING_SHARE = 0.02


def flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a battery or hardware table, with those of its capacitor as `capacitor.leakage` and so on."""
    inner = {f"capacitor.{key}": value for key, value in table.get("capacitor", {}).items()}
    return {key: value for key, value in table.items() if key != "capacitor"} | inner


def with_values(
    scenario: Scenario,
    resolved: Mapping[str, Any],
    table: str,
    dotted: str,
    values: Mapping[str, Any],
    free_voltage: Collection[str] = (),
) -> Scenario | None:
    """The scenario with a key such as "battery.capacity" set in some groups, or None if their other keys forbid it.

    `resolved` has the table's groups. Each part is given whole, since to give one key may change the defaults of
    others. In the groups of `free_voltage`, the voltage follows the curve.
    """
    part, overrides = dotted.partition(".")[0], dict[str, Any]()
    for name, value in values.items():
        group = group_key(name, table)
        overrides |= {f"{group}.{part}": resolved[name][part], f"{group}.{dotted}": value}
        if name in free_voltage:
            overrides[f"{group}.{part}.voltage"] = None
    try:
        return load(scenario, overrides)
    except InputError:
        return None


@dataclasses.dataclass(frozen=True)
class Question:
    """What the ranking of inputs asks of each run: the time to 10% dead in some groups, and their share on target."""

    groups: Collection[str]
    target_years: float

    def answer(self, lives: pd.DataFrame) -> dict[str, Any]:
        """The `years` and whether they are `at_least`, and the least share that is known to `reach_target`."""
        found = milestones.run_milestones(lives[lives["group"].isin(self.groups)], self.target_years)
        years, at_least = found["p10_years"]
        return {"years": years, "at_least": at_least, "reach_target": found["reach_target"].value}


@dataclasses.dataclass
class Trial:
    """Another value of one figure, tried in some groups, and its effect on their lives."""

    about: dict[str, Any]
    """Its `key`, `groups` and the value `tried`; for an assumed figure, also its `source` and the value `assumed`."""
    scenario: Scenario
    table: str
    """The scenario's table that holds the groups."""
    method: str | None = None
    """How `effect` was found, if it was: "estimated", "direction" or "rerun"."""
    effect: dict[str, Any] | None = None
    """The `milestone` that moves most, with its `years`, its `tried_years`, and whether each is "at least"."""
    answer: dict[str, Any] | None = None
    """The answer to the study's Question, if the size of the effect is known."""

    @property
    def label(self) -> str:
        """The trial in words, for progress and error messages."""
        source = f" of {self.about['source']}" * bool(self.about["source"])
        return f"{self.about['tried']} for {self.about['key']}{source} in {self.table}"

    @property
    def needs_rerun(self) -> bool:
        """Whether the size of the effect is still unknown."""
        return self.answer is None

    def estimate(
        self, question: Question, lives: pd.DataFrame, least: pd.DataFrame, most: pd.DataFrame
    ) -> None:
        """Record the effect from the estimated lives, if the least and the most that the value can do settle it."""
        low, high = self._effect(lives, least), self._effect(lives, most)
        low_share, high_share = _relative_change(low), _relative_change(high)
        if high_share <= NOTABLE_SHARE or abs(high_share - low_share) <= _AGREEING_SHARE:
            self.method, self.effect = "estimated", low
            first, second = question.answer(least), question.answer(most)
            if abs(first["years"] - second["years"]) <= _AGREEING_SHARE * first["years"]:
                self.answer = first
        elif low_share > NOTABLE_SHARE:
            self.method, self.effect = "direction", low

    def take_rerun(self, question: Question, lives: pd.DataFrame, tried: pd.DataFrame) -> None:
        """Record the effect from the lives in a real run with the other value."""
        self.method, self.effect, self.answer = "rerun", self._effect(lives, tried), question.answer(tried)

    def _effect(self, lives: pd.DataFrame, tried: pd.DataFrame) -> dict[str, Any]:
        before, after = (
            milestones.run_milestones(one[one["group"].isin(self.about["groups"])], 0)
            for one in (lives, tried)
        )
        effects = [
            {
                "milestone": name,
                "years": before[name].value,
                "at_least": before[name].at_least,
                "tried_years": after[name].value,
                "tried_at_least": after[name].at_least,
            }
            for name in milestones.PERCENT_DEAD
        ]
        return max(effects, key=_relative_change)

    def summary(self) -> dict[str, Any]:
        """The trial's entry under `assumptions` in the study's summary."""
        moves = None if self.effect is None else bool(_relative_change(self.effect) > NOTABLE_SHARE)
        return {**self.about, "method": self.method, "moves": moves, **(self.effect or {})}


def _relative_change(effect: dict[str, Any]) -> float:
    """The share by which a milestone is known to move. A lower bound may lie anywhere above its value."""
    change = effect["tried_years"] - effect["years"]
    if effect["at_least" if change > 0 else "tried_at_least"]:
        return 0.0
    return float(abs(change) / max(effect["years"], 1e-20))
