from collections.abc import Callable
from typing import Any


class Event:
    """Qt's signal, for a model that has no Qt."""

    def __init__(self) -> None:
        self._listeners: list[Callable[..., Any]] = []

    def connect(self, listener: Callable[..., Any]) -> None:
        self._listeners.append(listener)

    def emit(self, *values: object) -> None:
        for listener in self._listeners:
            listener(*values)
