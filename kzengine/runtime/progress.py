"""Letting another thread follow long work, or cancel it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from kzengine.runtime.arrays import Array


class Cancelled(Exception):
    """Raised at the next checkpoint after `ProgressToken.cancel`."""


class ProgressToken:
    """What another thread sees of the work done inside `with token.active()`."""

    def __init__(self) -> None:
        self.cancelled = False
        self.activity = ""
        self.fraction = 0.0
        self.partial_result: Array | None = None

    def cancel(self) -> None:
        self.cancelled = True

    @contextmanager
    def active(self) -> Iterator[None]:
        outer = _tokens.set((*_tokens.get(), self))
        try:
            yield
        finally:
            _tokens.reset(outer)


_tokens: ContextVar[tuple[ProgressToken, ...]] = ContextVar("tokens", default=())


def checkpoint() -> None:
    for token in _tokens.get():
        if token.cancelled:
            raise Cancelled


def report(activity: str, fraction: float, partial_result: Array | None = None) -> None:
    """Say how far a long preparation has come, perhaps with its result so far."""
    checkpoint()
    for token in _tokens.get():
        token.activity = activity
        token.fraction = fraction
        token.partial_result = partial_result
