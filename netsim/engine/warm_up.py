"""Temporary."""

from typing import Any


def plain(numbers: dict[str, Any]) -> dict[str, Any]:
    """The numbers."""
    return numbers
