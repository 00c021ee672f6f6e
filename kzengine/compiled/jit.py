"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, event

from kzengine.compiled import preparing

# Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning,
# so divergence still shows.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


class _CompileListener(event.Listener):
    depth = 0

    def on_start(self, event: Any) -> None:
        self.depth += 1
        preparing.set()

    def on_end(self, event: Any) -> None:
        self.depth -= 1
        if not self.depth:
            preparing.clear()


event.register("numba:compile", _CompileListener())


class _ForgivingCache(caching.FunctionCache):
    """A cache that is damaged or cannot be written only costs time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a cut pickle raises all kinds
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    if function.__name__.startswith("_"):
        # Only other kernels call it, so it needs no way in from Python and no cache,
        # which shortens compiling.
        options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
        return numba.njit(**options)(function)
    dispatcher = numba.njit(**_OPTIONS)(function)
    # Raised if neither the install folder nor the user's cache can be written.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher
