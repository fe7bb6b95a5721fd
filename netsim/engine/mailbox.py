"""Passing frames from one process to another."""

import collections
from typing import Generic, TypeVar

import simpy

T = TypeVar("T")


class Mailbox(Generic[T]):
    """An unbounded queue with one reader. It costs one event a wake-up, where `simpy.Store` costs two an item."""

    def __init__(self, env: simpy.Environment) -> None:
        self.items: collections.deque[T] = collections.deque()
        self._env = env
        self._arrival: simpy.Event | None = None

    def put(self, item: T) -> None:
        """Add an item, and wake the reader if it waits."""
        self.items.append(item)
        if self._arrival is not None:
            self._arrival.succeed()
            self._arrival = None

    def arrival(self) -> simpy.Event:
        """The event of the next `put`. Empty `items` before waiting for it."""
        self._arrival = simpy.Event(self._env)
        return self._arrival
