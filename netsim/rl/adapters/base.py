"""What the adapters of all network kinds have in common."""

import abc
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from netsim.models.arrays import Floats
from netsim.scenarios.errors import InputError, suggest

Features = dict[str, Any]


def box(lowest: float, highest: float, *shape: int) -> spaces.Box:
    """Make a space of `float32` arrays whose entries all have the same bounds."""
    return spaces.Box(lowest, highest, shape, np.float32)


def decibel_box(*shape: int) -> spaces.Box:
    """Make a space of arrays in decibels, wide enough for any real link."""
    return box(-100.0, 200.0, *shape)


def decibels(ratio: Floats) -> Floats:
    """Convert power ratios to decibels, with a finite value for zero."""
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def checked_fields(fields: Sequence[str], known: Collection[str]) -> list[str]:
    """Return the fields of a decision that a user wants in an action. Raises InputError."""
    names = list(fields)
    for name in names or [""]:
        if name not in known or names.count(name) > 1:
            raise InputError(f"fields: list fields of the Decision, each once. {suggest(name, known)}")
    return names


class GymAdapter(abc.ABC):
    """Converts between one kind's observations and decisions, and Gymnasium's spaces."""

    boxes: dict[str, spaces.Box]
    action_space: spaces.Space[Any]

    def observe(self, seen: Any) -> Features:
        """Turn an observation into arrays. What it lacks, or all if it is None, is at its lower bound."""
        features = {name: one.low.copy() for name, one in self.boxes.items()}
        if seen is not None:
            self._fill(features, seen)
        return {name: np.fmin(np.fmax(features[name], one.low), one.high) for name, one in self.boxes.items()}

    @abc.abstractmethod
    def _fill(self, features: Features, seen: Any) -> None:
        """Write an observation into arrays that start at their lower bounds."""

    def decision(self, action: Any, seen: Any) -> tuple[Any, bool]:
        """Turn an action into the nearest decision within the limits, and say whether a limit changed it.

        Raises ValueError for an action of the wrong shape.
        """
        try:
            values = np.asarray(action, float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != self.action_space.shape or np.isnan(values).any():
            wanted = f"numbers without NaN in the shape {self.action_space.shape}"
            raise ValueError(f"action: {action!r:.60} will not do. Give {wanted}, a Decision or None.")
        return (None, False) if seen is None else self._project(values, seen)

    @abc.abstractmethod
    def _project(self, values: Floats, seen: Any) -> tuple[Any, bool]:
        """Do the work of `decision` for an action of the right shape, whose entries may be infinite."""

    def totals(self, network: Any) -> dict[str, Any]:
        """Return the kind's own running totals, whose growth over a step goes into its info."""
        return {}

    @abc.abstractmethod
    def reward(self, info: Mapping[str, Any]) -> float:
        """Return the kind's usual reward for a step."""
