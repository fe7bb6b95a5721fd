"""Users' own metrics, which a controller, a protocol or a live simulation records by name."""

import math
import numbers
import re

import numpy as np

MOST_NAMES = 100
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


class RecordedMetrics:
    """The sum and the number of the values that have been recorded under each name in one run."""

    def __init__(self) -> None:
        self.sums: dict[str, tuple[float, int]] = {}

    def add(self, name: str, value: float) -> None:
        """Record a value. Raises ValueError unless it is a finite number, and its name can head a column."""
        if not isinstance(name, str) or name not in self.sums:
            if not isinstance(name, str) or not _NAME.fullmatch(name):
                remedy = 'Use up to 64 letters, digits and underscores, a letter first, like "backlog_bits".'
                raise ValueError(f"record: {name!r:.80} cannot name a metric. {remedy}")
            if len(self.sums) == MOST_NAMES:
                remedy = "Record all devices under one name, which gives their mean."
                raise ValueError(
                    f'record: "{name}" is one more than the {MOST_NAMES} names of a run. {remedy}'
                )
        if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
            raise ValueError(f"record: {name} is {value!r:.60}. Give one finite number, or skip the call.")
        total, count = self.sums.get(name, (0.0, 0))
        self.sums[name] = total + float(value), count + 1
