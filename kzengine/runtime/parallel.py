"""A thread pool for the engine, and the limit on BLAS's own threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from kzengine.runtime.progress import checkpoint

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


_inside_pool: ContextVar[bool] = ContextVar("inside_pool", default=False)


def thread_count() -> int:
    """Return KZ_THREADS if it is set, or else the number of cores available."""
    asked = os.environ.get("KZ_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )


def parallel_map(
    function: Callable[[Item], Outcome], items: Sequence[Item]
) -> list[Outcome]:
    """Apply `function` to each item on all cores, with a checkpoint before each."""

    def checked(item: Item) -> Outcome:
        checkpoint()
        return function(item)

    def pooled(item: Item) -> Outcome:
        # Nested calls run serially, since waiting for the pool from inside it could
        # deadlock.
        _inside_pool.set(True)
        return checked(item)

    with serial_blas:
        if len(items) < 2 or thread_count() == 1 or _inside_pool.get():
            return [checked(item) for item in items]
        futures = [
            _pool(thread_count(), os.getpid()).submit(copy_context().run, pooled, item)
            for item in items
        ]
        try:
            return [future.result() for future in futures]
        finally:
            wait([future for future in futures if not future.cancel()])


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Return a thread pool. `process` is only a cache key, since a forked child
    inherits its parent's pool but not the threads.
    """
    return ThreadPoolExecutor(threads, "kzengine")


class _SerialBlas:
    """A context that limits BLAS to one thread, so that it does not oversubscribe the
    cores, and results do not depend on the number of threads.

    The limit is global to the process, so overlapping entries are counted.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._holders:
                with self._no_limit():
                    self._limit = self._controller.limit(limits=1, user_api="blas")
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                with self._no_limit():
                    self._limit.restore_original_limits()

    def _no_limit(self) -> Any:
        """Return a threadpoolctl context that limits no library.

        threadpoolctl accepts changes from one thread only, until that thread leaves a
        context. Leaving this one lets any other thread set or restore the limit.
        """
        return self._controller.select(user_api=[]).limit()


serial_blas = _SerialBlas()


def spans(length: int, most: int, multiple: int = 1) -> list[slice]:
    """Split 0 to `length` into nearly equal slices of about `most` or less, whose
    boundaries are multiples of `multiple`.
    """
    units = -(-length // multiple)
    count = -(-units // max(1, most // multiple))
    cuts = np.linspace(0, units, count + 1).round().astype(int) * multiple
    return [slice(int(start), int(min(stop, length))) for start, stop in pairwise(cuts)]
