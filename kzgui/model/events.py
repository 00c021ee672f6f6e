"""The observer pattern, without Qt."""

from collections.abc import Callable
from typing import Any


class Event:
    """Like a Qt signal: `emit` calls the listeners at once, in the order of `connect`."""

    def __init__(self) -> None:
        self._listeners: list[Callable[..., Any]] = []

    def connect(self, listener: Callable[..., Any]) -> None:
        self._listeners.append(listener)

    def emit(self, *values: object) -> None:
        for listener in self._listeners:
            listener(*values)
