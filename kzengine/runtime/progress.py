"""Progress reports and cooperative cancellation, between threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from kzengine.runtime.arrays import Array


class Cancelled(Exception):
    """Raised at the next checkpoint after `ProgressToken.cancel`."""


class ProgressToken:
    """Lets another thread follow or cancel the work inside `with token.active()`."""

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
    """Raise `Cancelled` if any active token has been cancelled."""
    for token in _tokens.get():
        if token.cancelled:
            raise Cancelled


def report(activity: str, fraction: float, partial_result: Array | None = None) -> None:
    """Pass a checkpoint, and publish the progress of a long preparation, optionally
    with its result so far.
    """
    checkpoint()
    for token in _tokens.get():
        token.activity = activity
        token.fraction = fraction
        token.partial_result = partial_result
