"""Spreading work over the cores."""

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
    asked = os.environ.get("KZ_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )


def parallel_map(
    job: Callable[[Item], Outcome], items: Sequence[Item]
) -> list[Outcome]:
    """Apply `job` to each item on all cores, with a checkpoint before each."""

    def checked(item: Item) -> Outcome:
        checkpoint()
        return job(item)

    def pooled(item: Item) -> Outcome:
        # A nested call must not wait for the threads that it occupies.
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
    """Return this process's own pool, since a forked child inherits a pool but not its
    threads.
    """
    return ThreadPoolExecutor(threads, "kzengine")


class _SerialBlas:
    """Holds BLAS to one thread, so that it neither fights our threads nor lets their
    number change a result.

    The limit is global to the process, so overlapping users are counted.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._users:
                with self._briefly():
                    self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                with self._briefly():
                    self._limit.restore_original_limits()

    def _briefly(self) -> Any:
        """Return a block that limits nothing. threadpoolctl heeds one thread alone,
        until that one leaves such a block.
        """
        return self._controller.select(user_api=[]).limit()


serial_blas = _SerialBlas()


def spans(length: int, most: int, multiple: int = 1) -> list[slice]:
    """Cut 0 to `length` into nearly equal pieces of about `most` or less, at multiples
    of `multiple`.
    """
    units = -(-length // multiple)
    cuts = (
        np.linspace(0, units, -(-units // max(1, most // multiple)) + 1)
        .round()
        .astype(int)
        * multiple
    )
    return [slice(int(start), int(min(stop, length))) for start, stop in pairwise(cuts)]
